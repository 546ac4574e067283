//! The running actors.

use std::collections::BTreeMap;
use std::sync::Arc;

use actix::Addr;
use crossbeam_channel::Sender;

use super::controls::Controls;
use super::prepared::Run;
use super::starting_state::{Idle, StartingState};
use super::threads::Threads;
use crate::emulation::coordinator::Coordinator;
use crate::emulation::network::envelope::Stamp;
use crate::emulation::network::faults::Faults;
use crate::emulation::network::transport::{Network, panicked};
use crate::emulation::observer::actor::Observer;
use crate::emulation::observer::ledger::Ledger;
use crate::emulation::observer::truth::StoredModel;
use crate::emulation::results::feed::Signal;
use crate::emulation::scheduler::actor::{RunRound, Scheduler};
use crate::emulation::scheduler::calls::SchedulerState;
use crate::emulation::scheduler::cohorts::Cohorts;
use crate::emulation::scheduler::memory::RoundOutcome;
use crate::emulation::shells::{
    CoordinatorActor, DatabaseActor, DatabaseSecrets, UserActor, visit,
};
use crate::emulation::user::learner::Learner;
use crate::emulation::user::step::UserRole;
use crate::emulation::user::turn::Invitation;
use crate::error::Result;
use crate::ids::{DatabaseId, Role, Round, UserId};
use crate::protocol::{Commits, DatabaseState, Sent, Stores, WriteName};
use crate::scenario::Step;

pub(crate) struct Actors {
    pub scheduler: Addr<Scheduler>,
    pub observer: Addr<Observer>,
    pub network: Arc<Network>,
    pub faults: Arc<Faults>,
    pub idle: Idle,
    coordinator: Addr<CoordinatorActor>,
    databases: Vec<Addr<DatabaseActor>>,
    threads: Threads,
}

impl Actors {
    /// Hands each role the public set-up, its own randomness and its own secrets.
    pub(crate) fn start(
        run: &Run,
        controls: &Controls,
        state: StartingState,
        signals: &Sender<Signal>,
    ) -> Result<Self> {
        let StartingState { model, databases: held, mut waiting, idle, memory, traffic } = state;
        let setup = &run.setup;
        let ids = setup.databases();
        let busy = ids.len().max(setup.crowd.per_round());
        let mut threads = Threads::new(controls.threads.get().min(busy))?;
        let faults = Arc::new(Faults::new(&run.settings));
        let secrets = (!controls.taps.databases.is_empty()).then(|| signals.clone());
        let ledger = Ledger::new(setup.clone(), model, held.first());
        let observer = threads.start(Observer::new(run, ledger, secrets));
        let confidant = observer.clone().recipient();
        let network = Network::new(
            run,
            controls.taps.clone(),
            faults.clone(),
            traffic,
            confidant,
            signals.clone(),
        );

        let database = |id: DatabaseId| {
            let role = Role::Database(id);
            let stores = held.iter().find(|stores| stores[0].database == id).cloned();
            let mut database =
                DatabaseState::new(id, setup.parts.clone(), stores, setup.has_dealing());
            database.pending.sent = waiting.remove(&id).unwrap_or_default();
            let (setup, port, randomness) =
                (setup.clone(), network.port(role), run.randomness_of(role));
            threads.start(DatabaseActor {
                database,
                secrets: DatabaseSecrets { id, setup, port, randomness },
                wipes: Vec::new(),
            })
        };
        let databases = Vec::from_iter(ids.into_iter().map(database));
        let coordinator = Coordinator {
            setup: setup.clone(),
            randomness: run.randomness_of(Role::Coordinator),
            permutations: idle.permutations.clone(),
        };
        let coordinator =
            threads.start(CoordinatorActor { coordinator, port: network.port(Role::Coordinator) });
        network.directory().coordinator = Some(coordinator.clone().recipient());
        network.directory().databases = databases.iter().cloned().map(Addr::recipient).collect();

        let scheduler = threads.start(Scheduler::new(SchedulerState {
            setup: setup.clone(),
            port: network.port(Role::Scheduler),
            randomness: run.randomness_of(Role::Scheduler),
            cohorts: Cohorts::new(
                run.settings.sampling,
                setup.crowd.teams,
                setup.crowd.teams_per_round,
            ),
            one_turn_at_a_time: controls.one_turn_at_a_time,
            deadline: run.settings.network.deadline_s.unwrap_or(f64::INFINITY),
            backlog: vec![Commits::default(); databases.len()],
            memory,
        }));
        Ok(Self { scheduler, coordinator, observer, network, faults, idle, databases, threads })
    }

    /// Starts the run from this `model`.
    pub(crate) async fn deal(&self, model: StoredModel) -> Result<()> {
        let deal = |own: &mut CoordinatorActor| {
            own.port.post_all(Stamp::new(Round::SETUP, Step::Start), own.coordinator.deal(model));
        };
        visit(&self.coordinator, Role::Coordinator, deal).await
    }

    /// Wakes the round's users, lets the scheduler run it, and parks them again.
    pub(crate) async fn play(&mut self, run: &Run, round: Round) -> Result<RoundOutcome> {
        self.threads.keep_awake();
        for (id, step) in self.faults.wipes(round) {
            visit(&self.databases[id.0], Role::Database(id), move |own| own.wipes.push(step))
                .await?;
        }
        let cohort = visit(&self.scheduler, Role::Scheduler, move |own| own.sample(round)).await?;
        let users = Vec::from_iter(cohort.iter().map(|&user| (user, self.wake(run, user, round))));
        self.network.directory().users =
            users.iter().map(|(id, own)| (*id, own.clone().recipient())).collect();

        let outcome = self.scheduler.send(RunRound(round, cohort)).await;
        let outcome = outcome.map_err(|_| panicked(Role::Scheduler))??;

        self.network.directory().users.clear();
        // One that was out of reach has had no message to strike at.
        for (id, _) in self.faults.wipes(round) {
            visit(&self.databases[id.0], Role::Database(id), |own| own.reach(Step::Commit)).await?;
        }
        let park = |own: &mut UserActor| {
            let state = own.user.park();
            own.confide();
            state
        };
        let parkings = users.iter().map(|(id, own)| (*id, visit(own, Role::User(*id), park)));
        for (id, parking) in Vec::from_iter(parkings) {
            let state = parking.await?;
            self.idle.users.extend((!state.is_empty()).then_some((id, state)));
        }
        Ok(outcome)
    }

    fn wake(&mut self, run: &Run, user: UserId, round: Round) -> Addr<UserActor> {
        let role = UserRole::new(invite(run, &mut self.idle, user, round));
        self.threads.start(UserActor::new(
            role,
            self.network.port(Role::User(user)),
            self.faults.departure(user, round),
        ))
    }

    /// What each database holds of the writes with these `names`.
    pub(crate) async fn waiting_writes(
        &self,
        names: Arc<[WriteName]>,
    ) -> Result<BTreeMap<DatabaseId, Sent>> {
        let mut all = BTreeMap::new();
        for (id, database) in (0..).map(DatabaseId).zip(&self.databases) {
            let mut sent =
                visit(database, Role::Database(id), |own| own.database.pending.sent.clone())
                    .await?;
            sent.retain(&names);
            all.insert(id, sent);
        }
        Ok(all)
    }

    /// The stores that exist, each as it will be once its database has heard of its `backlog`.
    pub(crate) async fn stores(&self, backlog: &[Commits]) -> Result<Vec<Stores>> {
        let inspect = |(index, database): (usize, &Addr<DatabaseActor>)| {
            let committed = backlog.get(index).cloned().unwrap_or_default();
            let preview = move |own: &mut DatabaseActor| own.database.preview(&committed);
            visit(database, Role::Database(DatabaseId(index)), preview)
        };
        let mut stores = Vec::new();
        for inspection in Vec::from_iter(self.databases.iter().enumerate().map(inspect)) {
            stores.extend(inspection.await?);
        }
        Ok(stores)
    }
}

/// Hands `user` its own secrets, and what it has kept.
pub(crate) fn invite(run: &Run, idle: &mut Idle, user: UserId, round: Round) -> Invitation {
    let learner = Learner {
        setup: run.setup.clone(),
        user,
        round,
        listing: run.federation.users[user.0],
        randomness: run.randomness_of(Role::User(user)),
        trainer: run.hostiles.attacker_of(user).unwrap_or_else(|| run.trainer.clone()),
        limits: run.limits_of(user),
        first_local: idle.first_local.clone(),
    };
    let state = idle.users.remove(&user).unwrap_or_default();
    // A user with a copy was sent the permutations before its first read.
    let permutations = if state.has_copy() { idle.permutations.clone() } else { Arc::default() };
    Invitation { learner, state, permutations }
}
