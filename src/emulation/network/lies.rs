//! What a lying database does to its answers and to its sums in a repair.

use std::any::Any;
use std::sync::Arc;

use super::faults::Faults;
use super::interceptor::{Interceptor, Passage};
use super::messages::{Answer, Sums};
use crate::field::{Fq, add};
use crate::ids::{PartId, Role, by_part};
use crate::protocol::{Shares, StoredPart};
use crate::streams::{Entropy, Purpose, StreamKey};

pub(crate) struct Lies {
    pub faults: Arc<Faults>,
    pub parts: Arc<[StoredPart]>,
}

impl Interceptor for Lies {
    fn tamper(&self, Passage { from, to, stamp }: Passage, body: &mut dyn Any) {
        let Some(liar) = from.database().filter(|&id| self.faults.is_lying(id, stamp.round)) else {
            return;
        };
        let key = |part: PartId| self.parts[part].layout.key(Purpose::Lie).database(liar);
        if let (Some(Answer { symbols, .. }), Role::User(user)) = (body.downcast_mut(), to) {
            for (part, answer) in by_part(symbols) {
                let key = key(part).access(stamp.access(user));
                answer.iter_mut().for_each(|answer| self.falsify(key, answer));
            }
        }
        if let (Some(Sums(sums)), Role::Database(lost)) = (body.downcast_mut(), to) {
            for (part, sum) in by_part(sums) {
                self.falsify(key(part).round(stamp.round).lost(lost), sum);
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
