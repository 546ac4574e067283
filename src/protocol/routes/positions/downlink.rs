//! Which permuted positions a returning user reads. It follows from what databases already know.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::ids::UserId;

/// The log of committed permuted positions, and how far each user has caught up with it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Downlink {
    /// How often each position has been written.
    writes: Vec<u32>,
    /// For each user that holds a copy, `writes` as of its last read of each position.
    seen: BTreeMap<UserId, Vec<u32>>,
}

impl Downlink {
    /// With no `positions`, it only tracks who holds a copy.
    pub(crate) fn new(positions: usize) -> Self {
        Self { writes: vec![0; positions], seen: BTreeMap::new() }
    }

    pub(crate) fn record_write(&mut self, positions: &[usize]) {
        for &position in positions {
            self.writes[position] = self.writes[position].wrapping_add(1);
        }
    }

    /// What `user` has missed, ascending; beyond `cap`, the most written. `None` if it has no copy.
    pub(crate) fn pending(&self, user: UserId, cap: usize) -> Option<Vec<usize>> {
        let seen = self.seen.get(&user)?;
        let missed = |position: usize| self.writes[position].wrapping_sub(seen[position]);
        // Without a branch, which could not be foreseen.
        let (mut pending, mut count) = (vec![0; seen.len()], 0);
        for position in 0..seen.len() {
            pending[count] = position;
            count += usize::from(missed(position) > 0);
        }
        pending.truncate(count);
        if cap < pending.len() {
            pending.select_nth_unstable_by_key(cap, |&at| (Reverse(missed(at)), at));
            pending.truncate(cap);
            pending.sort_unstable();
        }
        Some(pending)
    }

    /// A user's first read is whole, whatever `positions` says.
    pub(crate) fn record_read(&mut self, user: UserId, positions: &[usize]) {
        let seen = self.seen.entry(user).or_insert_with(|| self.writes.clone());
        for &position in positions {
            seen[position] = self.writes[position];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cap_takes_the_most_written_and_leaves_the_rest_pending() {
        let (mut downlink, user) = (Downlink::new(6), UserId(0));
        downlink.record_write(&[0]);
        assert_eq!(downlink.pending(user, 6), None);
        downlink.record_read(user, &[]);
        downlink.record_write(&[1, 2, 5]);
        downlink.record_write(&[3, 5]);

        assert_eq!(downlink.pending(user, 6), Some(vec![1, 2, 3, 5]));
        assert_eq!(downlink.pending(user, 2), Some(vec![1, 5]));
        downlink.record_read(user, &[1, 5]);
        assert_eq!(downlink.pending(user, 2), Some(vec![2, 3]));
    }
}
