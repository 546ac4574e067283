//! The scheduler on the network.

use actix::{ActorFutureExt, AtomicResponse, Context, Handler, Message, WrapFuture};

use super::calls::{RoundInProgress, SchedulerState};
use super::memory::RoundOutcome;
use crate::error::Result;
use crate::ids::{Round, UserId};

pub(crate) struct Scheduler {
    /// On loan to the round while one runs.
    state: Option<SchedulerState>,
}

#[derive(Message)]
#[rtype("Result<RoundOutcome>")]
pub(crate) struct RunRound(pub Round, pub Vec<UserId>);

impl Scheduler {
    pub(crate) fn new(state: SchedulerState) -> Self {
        Self { state: Some(state) }
    }

    /// Opens a round's teams. Returns the members of all that are open, team after team.
    pub(crate) fn sample(&mut self, round: Round) -> Vec<UserId> {
        let SchedulerState { cohorts, randomness, setup, memory, .. } = self.state();
        let open = &mut memory.waiting.teams;
        let drawn = cohorts.of(round, &Vec::from_iter(open.keys().copied()), randomness);
        open.extend(drawn.into_iter().map(|team| (team, round)));
        open.keys().flat_map(|&team| setup.teams.members(team)).collect()
    }

    pub(crate) fn state(&mut self) -> &mut SchedulerState {
        self.state.as_mut().expect("no message is handled during a round")
    }
}

impl Handler<RunRound> for Scheduler {
    type Result = AtomicResponse<Self, Result<RoundOutcome>>;

    fn handle(&mut self, RunRound(round, cohort): RunRound, _: &mut Context<Self>) -> Self::Result {
        let mut scheduler = self.state.take().expect("one round runs at a time");
        let running = async move {
            let outcome = RoundInProgress::new(&mut scheduler, round).run(&cohort).await;
            (scheduler, outcome)
        };
        AtomicResponse::new(Box::pin(running.into_actor(self).map(|(state, outcome), actor, _| {
            actor.state = Some(state);
            outcome
        })))
    }
}
