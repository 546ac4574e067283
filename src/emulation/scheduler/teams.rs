//! Teams: users that are sampled together, and whose writes commit all or none. So a reader sees only sums
//! over whole teams. The idea is that of So, Ali, Guler, Jiao and Avestimehr (arXiv 2106.03328).

use rand::seq::SliceRandom;

use super::memory::WAVE;
use crate::ids::UserId;
use crate::streams::{Purpose, Seed};

/// They are public, and fixed for a run. Their sizes differ by at most one.
#[derive(Clone)]
pub(crate) struct Teams {
    count: usize,
    /// Both are empty if every user is a team of its own.
    shuffled: Vec<UserId>,
    of_user: Vec<usize>,
}

impl Teams {
    pub(crate) fn new(users: usize, count: usize, seed: Seed) -> Self {
        if count == users {
            return Self { count, shuffled: Vec::new(), of_user: Vec::new() };
        }
        let mut shuffled: Vec<_> = (0..users).map(UserId).collect();
        shuffled.shuffle(&mut seed.stream(Purpose::Teams.key()));
        let mut of_user = vec![0; users];
        for (place, user) in shuffled.iter().enumerate() {
            of_user[user.0] = place % count;
        }
        Self { count, shuffled, of_user }
    }

    pub(crate) fn of(&self, user: UserId) -> usize {
        self.of_user.get(user.0).copied().unwrap_or(user.0)
    }

    pub(crate) fn members(&self, team: usize) -> impl Iterator<Item = UserId> {
        let alone = self.shuffled.is_empty().then_some(UserId(team));
        alone.into_iter().chain(self.shuffled.iter().skip(team).step_by(self.count).copied())
    }

    /// Cuts a `cohort`, which lists team after team, into waves of whole teams.
    pub(crate) fn waves<'a>(&self, cohort: &'a [UserId]) -> Vec<&'a [UserId]> {
        let mut waves = Vec::new();
        let mut start = 0;
        let mut end = 0;
        for team in cohort.chunk_by(|&a, &b| self.of(a) == self.of(b)) {
            if end > start && end - start + team.len() > WAVE {
                waves.push(&cohort[start..end]);
                start = end;
            }
            end += team.len();
        }
        waves.extend((end > start).then(|| &cohort[start..end]));
        waves
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn teams_cover_the_users_once_and_no_wave_splits_one() {
        for (users, count) in [(200, 12), (200, 200), (200, 2), (7, 1)] {
            let teams = Teams::new(users, count, Seed(1));
            let cohort = Vec::from_iter((0..count).flat_map(|team| teams.members(team)));
            assert_eq!(cohort.len(), users);
            assert!((0..count).all(|team| teams.members(team).all(|user| teams.of(user) == team)));
            let sizes = (0..count).map(|team| teams.members(team).count());
            assert!(sizes.into_iter().all(|size| size.abs_diff(users / count) <= 1));

            let waves = teams.waves(&cohort);
            assert_eq!(waves.concat(), cohort);
            assert!(
                waves
                    .windows(2)
                    .all(|pair| teams.of(*pair[0].last().unwrap()) != teams.of(pair[1][0]))
            );
            assert!(waves.iter().all(|wave| wave.len() <= WAVE.max(users.div_ceil(count))));
        }
    }
}
