//! Who takes part in each round.

use std::collections::{BTreeSet, VecDeque};

use rand::seq::{SliceRandom, index};

use crate::ids::Round;
use crate::scenario::Sampling;
use crate::streams::{Purpose, Randomness};

/// Cohorts follow from the seed and from the teams that are open, so a checkpoint need not hold any of this.
pub(crate) struct Cohorts {
    sampling: Sampling,
    teams: usize,
    per_round: usize,
    /// Those of the current pass that have not had its turn.
    waiting: VecDeque<usize>,
    /// The last round that has been drawn.
    drawn: u32,
}

impl Cohorts {
    /// Of so many `teams`, which may be single users, with `per_round` of them in each cohort.
    pub(crate) fn new(sampling: Sampling, teams: usize, per_round: usize) -> Self {
        Self { sampling, teams, per_round, waiting: VecDeque::new(), drawn: 0 }
    }

    /// The teams that `round` opens, of those that are not `open`, which ascend. Rounds must be asked for in order,
    /// though not from the first.
    pub(crate) fn of(
        &mut self,
        round: Round,
        open: &[usize],
        randomness: &Randomness,
    ) -> BTreeSet<usize> {
        let stream = |round| randomness.stream(Purpose::Cohort.key().round(round)).open();
        if self.sampling == Sampling::Uniform {
            let closed = self.teams - open.len();
            let nth_closed = |nth: usize| {
                open.iter().fold(nth, |team, &skipped| team + usize::from(skipped <= team))
            };
            return index::sample(&mut stream(round), closed, self.per_round.min(closed))
                .into_iter()
                .map(nth_closed)
                .collect();
        }
        let mut cohort = BTreeSet::new();
        while self.drawn < round.0 {
            self.drawn += 1;
            cohort = self.waiting.drain(..self.per_round.min(self.waiting.len())).collect();
            if cohort.len() < self.per_round {
                let mut pass: Vec<usize> = (0..self.teams).collect();
                pass.shuffle(&mut stream(Round(self.drawn)));
                // One that ends the last pass in this very round waits for the next.
                pass.retain(|&team| cohort.len() == self.per_round || !cohort.insert(team));
                self.waiting = pass.into();
            }
        }
        cohort.retain(|team| open.binary_search(team).is_err());
        cohort
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ids::Role;
    use crate::testing::randomness;

    #[test]
    fn no_team_is_opened_twice() {
        let drawn = |sampling| {
            Cohorts::new(sampling, 7, 7).of(Round(1), &[0, 1, 4], &randomness(Role::Scheduler))
        };
        assert_eq!(
            [Sampling::Uniform, Sampling::Passes].map(drawn),
            [[2, 3, 5, 6]; 2].map(BTreeSet::from)
        );
    }

    #[test]
    fn passes_keep_every_user_within_its_turns_and_can_be_joined_at_any_round() {
        let scheduler = randomness(Role::Scheduler);
        for (users, per_round) in [(7, 3), (7, 6), (7, 7), (50, 1), (50, 32)] {
            let fresh = || Cohorts::new(Sampling::Passes, users, per_round);
            let (mut cohorts, mut turns) = (fresh(), vec![0; users]);
            for round in 1..=60 {
                let cohort = cohorts.of(Round(round), &[], &scheduler);
                assert!(
                    cohort.len() == per_round
                        && cohort == fresh().of(Round(round), &[], &scheduler)
                );
                cohort.iter().for_each(|&user| turns[user] += 1);
                assert_eq!(turns.iter().max(), Some(&(round as usize * per_round).div_ceil(users)));
            }
        }
    }
}
