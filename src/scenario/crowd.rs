//! How many users there are, and how many of them a round takes.

/// A round by default has enough users for the rarest submodel to expect so many writers.
const WRITERS: usize = 8;
const FEWEST_PER_ROUND: usize = 32;
const MOST_PER_ROUND: usize = 256;
/// A team by default has at least so many users, if a round has.
const TEAM: usize = 16;

/// The rounds for which a team waits by default.
pub(super) const PATIENCE: u32 = 8;

/// The weight of a fresh write, where stale ones are discounted.
const GRAIN: u32 = 4;

/// Without teams, each user is one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Crowd {
    pub users: usize,
    pub teams: usize,
    pub teams_per_round: usize,
    /// For so many rounds after the one that opens it, a team may gather its writes.
    pub patience: u32,
}

impl Crowd {
    /// For teams of at least `team` users, which must be no more than all of them.
    pub(super) fn new(users: usize, per_round: usize, team: usize) -> Self {
        Self { users, teams: users / team, teams_per_round: (per_round / team).max(1), patience: 0 }
    }

    /// Where the submodel with the fewest of all `users` has `rarest` of them.
    pub(super) fn usual_per_round(users: usize, rarest: usize) -> usize {
        (WRITERS * users).div_ceil(rarest.max(1)).clamp(FEWEST_PER_ROUND, MOST_PER_ROUND).min(users)
    }

    /// It is smaller if whole teams would miss a `per_round` that `is_given` by more than a quarter.
    pub(super) fn usual_team(users: usize, per_round: usize, is_given: bool) -> usize {
        let is_near = |&team: &usize| {
            !is_given
                || 4 * Self::new(users, per_round, team).per_round().abs_diff(per_round)
                    <= per_round
        };
        (1..=per_round / (per_round / TEAM).max(1)).rfind(is_near).unwrap_or(1)
    }

    pub(crate) fn smallest_team(self) -> usize {
        self.users / self.teams
    }

    /// See [`StoredPart::grain`](crate::protocol::StoredPart::grain).
    pub(crate) fn grain(self) -> u32 {
        if self.patience > 0 { GRAIN } else { 1 }
    }

    /// Whether some users are in one team, and others in another.
    pub(crate) fn has_several_teams(self) -> bool {
        1 < self.teams && self.teams < self.users
    }

    /// The users of a round, on average.
    pub(crate) fn mean_per_round(self) -> f64 {
        self.users as f64 * self.teams_per_round as f64 / self.teams as f64
    }

    pub(crate) fn per_round(self) -> usize {
        self.mean_per_round().round() as usize
    }

    pub(crate) fn largest_team(self) -> usize {
        self.users.div_ceil(self.teams)
    }

    /// The most that any user has, if cohorts come from passes through the teams.
    pub(crate) fn turns(self, rounds: u32) -> u64 {
        (u64::from(rounds) * self.teams_per_round as u64).div_ceil(self.teams as u64)
    }

    /// The fewest rounds from one of those turns to the next.
    pub(crate) fn separation(self) -> u64 {
        (self.teams / self.teams_per_round) as u64
    }
}
