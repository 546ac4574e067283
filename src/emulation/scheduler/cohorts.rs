//! Who takes part in each round.

use std::collections::BTreeSet;

use rand::seq::{SliceRandom, index};

use crate::ids::Round;
use crate::scenario::Sampling;
use crate::streams::{Purpose, Randomness};

/// Cohorts follow from the seed and from the teams that are open, so a checkpoint need not hold any of this.
pub(crate) struct Cohorts {
    sampling: Sampling,
    teams: usize,
    per_round: usize,
    /// That of every pass, once it has been drawn. Correlated noise counts on turns that lie far apart.
    order: Vec<usize>,
}

impl Cohorts {
    /// Of so many `teams`, which may be single users, with `per_round` of them in each cohort.
    pub(crate) fn new(sampling: Sampling, teams: usize, per_round: usize) -> Self {
        Self { sampling, teams, per_round, order: Vec::new() }
    }

    /// The teams that `round` opens, of those that are not `open`, which ascend.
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
        if self.order.is_empty() {
            self.order = (0..self.teams).collect();
            self.order.shuffle(&mut stream(Round(1)));
        }
        let first = (round.0 as usize - 1) * self.per_round;
        let due = (first..first + self.per_round).map(|place| self.order[place % self.teams]);
        due.filter(|team| open.binary_search(team).is_err()).collect()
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
    fn passes_keep_turns_few_and_apart_and_can_be_joined_at_any_round() {
        let scheduler = randomness(Role::Scheduler);
        for (users, per_round) in [(7, 3), (7, 6), (7, 7), (50, 1), (50, 32)] {
            let fresh = || Cohorts::new(Sampling::Passes, users, per_round);
            let (mut cohorts, mut turns) = (fresh(), vec![0; users]);
            let mut earliest = vec![0; users];
            for round in 1..=60 {
                let cohort = cohorts.of(Round(round), &[], &scheduler);
                assert!(
                    cohort.len() == per_round
                        && cohort == fresh().of(Round(round), &[], &scheduler)
                );
                for &user in &cohort {
                    assert!(round as usize >= earliest[user]);
                    (turns[user], earliest[user]) =
                        (turns[user] + 1, round as usize + users / per_round);
                }
                assert_eq!(turns.iter().max(), Some(&(round as usize * per_round).div_ceil(users)));
            }
        }
    }
}
