//! The scheduler on the network.

use actix::{
    Actor, ActorFutureExt, AtomicResponse, Context, Handler, Message, MessageResult, WrapFuture,
};

use super::calls::{RoundInProgress, SchedulerState};
use super::memory::{RoundOutcome, SchedulerMemory};
use crate::error::Result;
use crate::ids::{Round, UserId};

pub(crate) struct Scheduler {
    /// On loan to the round while one runs.
    state: Option<SchedulerState>,
}

/// Who takes part in a round, team after team.
#[derive(Message)]
#[rtype("Vec<UserId>")]
pub(crate) struct Sample(pub Round);

#[derive(Message)]
#[rtype("Result<RoundOutcome>")]
pub(crate) struct RunRound(pub Round, pub Vec<UserId>);

/// From outside the protocol: what it remembers, for a checkpoint.
#[derive(Message)]
#[rtype("SchedulerMemory")]
pub(crate) struct Recall;

impl Scheduler {
    pub(crate) fn new(state: SchedulerState) -> Self {
        Self { state: Some(state) }
    }

    fn state(&mut self) -> &mut SchedulerState {
        self.state.as_mut().expect("no message is handled during a round")
    }
}

impl Actor for Scheduler {
    type Context = Context<Self>;
}

impl Handler<Sample> for Scheduler {
    type Result = MessageResult<Sample>;

    fn handle(&mut self, Sample(round): Sample, _: &mut Context<Self>) -> Self::Result {
        let SchedulerState { cohorts, randomness, setup, .. } = self.state();
        let teams = cohorts.of(round, randomness).into_iter();
        MessageResult(teams.flat_map(|team| setup.teams.members(team)).collect())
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

impl Handler<Recall> for Scheduler {
    type Result = MessageResult<Recall>;

    fn handle(&mut self, _: Recall, _: &mut Context<Self>) -> Self::Result {
        MessageResult(self.state().memory.clone())
    }
}
