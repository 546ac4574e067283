//! Samples users, opens and closes the phases of a round, and decides what commits.
//! It sees no share and no secret.

mod reads;
mod repairs;
mod round;
mod writes;

use std::collections::BTreeSet;
use std::sync::Arc;

use actix::{
    Actor, ActorFutureExt, AtomicResponse, Context, Handler, Message, MessageResult, WrapFuture,
};
use serde::{Deserialize, Serialize};

pub(crate) use round::{Outcome, WAVE};
pub(crate) use writes::{CommitRule, all_agree};

use self::round::RoundInProgress;
use super::coordinator::Coordinator;
use super::database::Database;
use super::user::User;
use crate::emulation::messages::WriteName;
use crate::emulation::network::{Peer, Port};
use crate::emulation::setup::Setup;
use crate::error::Result;
use crate::ids::{DatabaseId, Round, UserId};
use crate::protocol::{Downlink, Layout, Positions};
use crate::streams::Purpose;

pub(crate) struct Scheduler {
    /// On loan to the round while one runs.
    scheduler: Option<SchedulerState>,
}

struct SchedulerState {
    setup: Arc<Setup>,
    port: Port,
    databases: Arc<[Peer<Database>]>,
    coordinator: Peer<Coordinator>,
    logbook: SchedulerMemory,
    /// For each database, the committed writes that it has not confirmed applying.
    backlog: Vec<Vec<WriteName>>,
}

/// What the scheduler remembers from round to round.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct SchedulerMemory {
    pub counts: Counts,
    downlink: Downlink,
    /// Wiped or caught lying, and left out until repaired.
    awaiting_repair: BTreeSet<DatabaseId>,
}

/// Totals since the start of the run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Counts {
    pub whole_reads: u64,
    pub sparse_reads: u64,
    /// Dropped because their answers disagreed.
    pub wrong_reads: u64,
    pub writes_attempted: u64,
    pub writes_committed: u64,
    /// Attempts after the first.
    pub retries: u64,
    pub vanished: u64,
    pub stragglers: u64,
    /// Permuted positions in the sparse reads.
    pub positions_read: u64,
    /// The paper's formula for the agreement of each access, summed over the accesses.
    pub whole_read_formula: f64,
    pub sparse_read_formula: f64,
    pub write_formula: f64,
}

/// Who takes part in a round.
pub(crate) struct Sample(pub Round);

impl Message for Sample {
    type Result = Vec<UserId>;
}

pub(crate) struct RunRound {
    pub round: Round,
    pub cohort: Vec<(UserId, Peer<User>)>,
}

impl Message for RunRound {
    type Result = Result<Outcome>;
}

/// From outside the protocol: the logbook, for a checkpoint.
pub(crate) struct Recall;

impl Message for Recall {
    type Result = SchedulerMemory;
}

impl SchedulerMemory {
    pub(crate) fn new(layout: &Layout) -> Self {
        let positions = layout.segments_with(Positions::Permuted).map_or(0, |_| layout.periods);
        let downlink = Downlink::new(positions);
        Self { counts: Counts::default(), downlink, awaiting_repair: BTreeSet::new() }
    }
}

impl Counts {
    pub(crate) fn reads(&self) -> u64 {
        self.whole_reads + self.sparse_reads
    }
}

impl Scheduler {
    pub(crate) fn new(
        setup: Arc<Setup>,
        port: Port,
        databases: Arc<[Peer<Database>]>,
        coordinator: Peer<Coordinator>,
        logbook: SchedulerMemory,
    ) -> Self {
        let backlog = vec![Vec::new(); databases.len()];
        Self {
            scheduler: Some(SchedulerState {
                setup,
                port,
                databases,
                coordinator,
                logbook,
                backlog,
            }),
        }
    }

    fn scheduler(&self) -> &SchedulerState {
        self.scheduler.as_ref().expect("no message is handled during a round")
    }
}

impl Actor for Scheduler {
    type Context = Context<Self>;
}

impl Handler<Sample> for Scheduler {
    type Result = MessageResult<Sample>;

    fn handle(&mut self, Sample(round): Sample, _: &mut Context<Self>) -> Self::Result {
        let setup = &self.scheduler().setup;
        let mut stream = setup.settings.seed.stream(Purpose::Cohort.key().round(round));
        let sample = rand::seq::index::sample(&mut stream, setup.users, setup.training.per_round);
        let mut cohort: Vec<UserId> = sample.into_iter().map(UserId).collect();
        cohort.sort_unstable();
        MessageResult(cohort)
    }
}

impl Handler<RunRound> for Scheduler {
    type Result = AtomicResponse<Self, Result<Outcome>>;

    fn handle(
        &mut self,
        RunRound { round, cohort }: RunRound,
        _: &mut Context<Self>,
    ) -> Self::Result {
        let mut scheduler = self.scheduler.take().expect("one round runs at a time");
        let running = async move {
            let outcome = RoundInProgress::new(&mut scheduler, round).run(cohort).await;
            (scheduler, outcome)
        };
        AtomicResponse::new(Box::pin(running.into_actor(self).map(|(state, outcome), actor, _| {
            actor.scheduler = Some(state);
            outcome
        })))
    }
}

impl Handler<Recall> for Scheduler {
    type Result = MessageResult<Recall>;

    fn handle(&mut self, _: Recall, _: &mut Context<Self>) -> Self::Result {
        MessageResult(self.scheduler().logbook.clone())
    }
}
