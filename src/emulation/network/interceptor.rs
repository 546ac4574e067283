//! The one place where anything is made to go wrong with a message that arrives. Faulty parties are
//! honest actors whose messages are changed on their way out, so no role knows of faults or of tests.

use super::envelope::Stamp;
use crate::emulation::observer::truth::Confidence;
use crate::ids::Role;
use crate::protocol::{Message, Reply};

pub(crate) trait Interceptor: Send + Sync {
    /// May change a message before it is counted and recorded. It runs on the sender's thread.
    fn tamper(&self, _passage: Passage, _message: &mut Message) {}

    /// The same for a reply to the scheduler.
    fn tamper_with_reply(&self, _passage: Passage, _reply: &mut Reply) {}

    /// Virtual seconds for which it holds a message up.
    fn delay(&self, _passage: Passage) -> f64 {
        0.0
    }

    /// Hears what a role tells the observer, as a faulty party knows its own secrets.
    fn overhear(&self, _confidence: &Confidence) {}
}

/// Where and when a message travels.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Passage {
    pub from: Role,
    pub to: Role,
    pub stamp: Stamp,
}
