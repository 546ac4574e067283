//! How many users there are, and how many of them a round takes.

/// Without `users.team`, each user is a team.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Crowd {
    pub users: usize,
    pub teams: usize,
    pub teams_per_round: usize,
}

impl Crowd {
    /// For teams of at least `team` users, which must be no more than all of them.
    pub(super) fn new(users: usize, per_round: usize, team: usize) -> Self {
        Self { users, teams: users / team, teams_per_round: (per_round / team).max(1) }
    }

    /// The users of a round, on average.
    pub(crate) fn per_round(self) -> usize {
        (self.users as f64 * self.teams_per_round as f64 / self.teams as f64).round() as usize
    }

    pub(crate) fn largest_team(self) -> usize {
        self.users.div_ceil(self.teams)
    }

    /// The most that any user has, if cohorts come from passes through the teams.
    pub(crate) fn turns(self, rounds: u32) -> u64 {
        (u64::from(rounds) * self.teams_per_round as u64).div_ceil(self.teams as u64)
    }
}
