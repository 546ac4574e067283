//! The teams that are open, and the writes that they have gathered so far.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::ids::{DatabaseId, Round, UserId};
use crate::protocol::{Acknowledgement, Bundle, WriteName, serving};

/// A write is given up once one of its databases has begun so many rounds in a row absent.
const LONG_ABSENCE: u32 = 2;

/// Without patience, it is empty between rounds.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Waiting {
    /// Each with the round that opened it.
    pub(super) teams: BTreeMap<usize, Round>,
    pub(super) writes: BTreeMap<UserId, Held>,
}

/// A write that has been accepted, and stays staged at its databases.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Held {
    pub name: WriteName,
    pub positions: Bundle<Arc<[usize]>>,
    /// The rounds that have changed the model since its read.
    pub age: u32,
    /// In virtual seconds since this round's invitations. Its messages were played at once, however slow its user.
    pub arrival: f64,
    absences: u32,
}

impl Waiting {
    pub(super) fn hold(
        &mut self,
        Acknowledgement { name, positions, .. }: Acknowledgement,
        arrival: f64,
    ) {
        self.writes
            .insert(name.access.user, Held { name, positions, age: 0, arrival, absences: 0 });
    }

    pub(crate) fn names(&self) -> Arc<[WriteName]> {
        self.writes.values().map(|write| write.name.clone()).collect()
    }

    /// Gives up the writes of `users`, who are then invited again. Returns how many there were.
    pub(super) fn give_up(&mut self, users: &[UserId]) -> u64 {
        users.iter().filter_map(|user| self.writes.remove(user)).count() as u64
    }

    /// Notes which databases are `present` as a round begins. Returns the users that have waited too long for one.
    pub(super) fn note_absences(&mut self, present: &[DatabaseId]) -> Vec<UserId> {
        let stranded = self.writes.iter_mut().filter_map(|(&user, write)| {
            write.absences = if write.is_served_by(present) { 0 } else { write.absences + 1 };
            (write.absences >= LONG_ABSENCE).then_some(user)
        });
        stranded.collect()
    }

    /// Once a round of so many `seconds` is over.
    pub(super) fn grow_older(&mut self, seconds: f64, has_model_changed: bool) {
        for write in self.writes.values_mut() {
            write.arrival -= seconds;
            write.age += u32::from(has_model_changed);
        }
    }
}

impl Held {
    pub(super) fn is_served_by(&self, present: &[DatabaseId]) -> bool {
        serving(&self.name.agreements).iter().all(|server| present.contains(server))
    }
}

/// What each of a team's writes with these `ages` is multiplied by: one `grain` over the root of 1 + their mean age, as nearly as
/// a whole number can be. All have the same, since a weight of its own would mark an update in the sum.
pub(super) fn weight(ages: &[u32], grain: u32) -> u32 {
    let mean_age = ages.iter().copied().map(f64::from).sum::<f64>() / ages.len() as f64;
    (f64::from(grain) / (1.0 + mean_age).sqrt()).round().max(1.0) as u32
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_sum_is_too_old_to_count() {
        assert_eq!([0, 1, 3, 15, 1000].map(|age| super::weight(&[age], 4)), [4, 3, 2, 1, 1]);
    }
}
