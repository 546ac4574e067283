//! What a lying database does to its answers and to its sums in a repair.

use std::sync::Arc;

use super::faults::Faults;
use super::interceptor::{Interceptor, Passage};
use crate::field::{Fq, add};
use crate::ids::{PartId, by_part};
use crate::protocol::{Message, Parts, Shares, ToDatabase, ToUser};
use crate::streams::{Entropy, Purpose, StreamKey};

pub(crate) struct Lies {
    pub faults: Arc<Faults>,
    pub parts: Parts,
}

impl Interceptor for Lies {
    fn tamper(&self, Passage { from, stamp, .. }: Passage, message: &mut Message) {
        let Some(liar) = from.database().filter(|&id| self.faults.is_lying(id, stamp.round)) else {
            return;
        };
        let key = |part: PartId| self.parts[part].layout.key(Purpose::Lie).database(liar);
        if let Message::User(user, ToUser::Answer(_, symbols)) = message {
            for (part, answer) in by_part(symbols) {
                let key = key(part).access(stamp.access(*user));
                answer.iter_mut().for_each(|answer| self.falsify(key, answer));
            }
        }
        if let Message::Database(lost, ToDatabase::Sums(_, sums)) = message {
            for (part, sum) in by_part(sums) {
                self.falsify(key(part).round(stamp.round).lost(*lost), sum);
            }
        }
    }
}

impl Lies {
    fn falsify(&self, key: StreamKey, Shares(symbols): &mut Shares) {
        let mut errors = vec![Fq::ZERO; symbols.len()];
        self.faults.seed.uniform(key, &mut errors);
        add(symbols, &errors);
    }
}
