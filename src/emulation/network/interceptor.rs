//! The one place where anything is made to go wrong with a message that arrives. Faulty parties are
//! honest actors whose messages are changed on their way out, so no role knows of faults or of tests.

use std::any::Any;

use super::envelope::Stamp;
use crate::emulation::observer::truth::Confidence;
use crate::ids::Role;

pub(crate) trait Interceptor: Send + Sync {
    /// May change a message or a reply before it is counted and recorded. It runs on the sender's thread.
    fn tamper(&self, passage: Passage, body: &mut dyn Any);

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
