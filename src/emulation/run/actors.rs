//! The running actors.

use std::sync::Arc;

use actix::{Actor, Addr, Context, Handler, Message};
use crossbeam_channel::Sender;

use super::controls::Controls;
use super::prepared::Run;
use super::starting_state::{Idle, StartingState};
use super::threads::Threads;
use crate::emulation::coordinator::Coordinator;
use crate::emulation::database::actor::{DatabaseActor, Visit};
use crate::emulation::network::envelope::Peer;
use crate::emulation::network::faults::Faults;
use crate::emulation::network::line::{Line, Remote};
use crate::emulation::network::transport::{Network, panicked};
use crate::emulation::observer::actor::Observer;
use crate::emulation::results::feed::Signal;
use crate::emulation::scheduler::actor::{RunRound, Sample, Scheduler};
use crate::emulation::scheduler::calls::SchedulerState;
use crate::emulation::scheduler::cohorts::Cohorts;
use crate::emulation::scheduler::memory::RoundOutcome;
use crate::emulation::user::actor::{Contacts, Park, UserActor};
use crate::emulation::user::learner::Learner;
use crate::emulation::user::turn::Invitation;
use crate::error::Result;
use crate::ids::{DatabaseId, Role, Round, UserId};
use crate::protocol::{Commits, DatabaseState, Stores};

pub(crate) struct Actors {
    pub scheduler: Addr<Scheduler>,
    pub coordinator: Addr<Coordinator>,
    pub observer: Addr<Observer>,
    pub network: Arc<Network>,
    pub faults: Arc<Faults>,
    pub idle: Idle,
    databases: Arc<[Peer<DatabaseActor>]>,
    contacts: Arc<Contacts>,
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
        let StartingState { model, databases: held, idle, memory, traffic } = state;
        let setup = &run.setup;
        let ids = setup.databases();
        let busy = ids.len().max(setup.crowd.per_round());
        let mut threads = Threads::new(controls.threads.get().min(busy))?;
        let faults = Arc::new(Faults::new(&run.settings));
        let secrets = (!controls.taps.databases.is_empty()).then(|| signals.clone());
        let observer = threads.start(Observer::new(run, model, secrets));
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
            let database = DatabaseState::new(id, setup.parts.clone(), stores);
            let actor = DatabaseActor::new(
                database,
                setup.clone(),
                network.port(role),
                run.randomness_of(role),
            );
            Peer { role, address: threads.start(actor) }
        };
        let databases: Arc<[_]> = ids.into_iter().map(database).collect();
        let coordinator = threads.start(Coordinator {
            setup: setup.clone(),
            port: network.port(Role::Coordinator),
            randomness: run.randomness_of(Role::Coordinator),
            permutations: idle.permutations.clone(),
            databases: databases.iter().map(|peer| (peer.mailbox(), peer.mailbox())).collect(),
        });
        let scheduler = threads.start(Scheduler::new(SchedulerState {
            setup: setup.clone(),
            port: network.port(Role::Scheduler),
            randomness: run.randomness_of(Role::Scheduler),
            databases: databases.clone(),
            coordinator: Peer { role: Role::Coordinator, address: coordinator.clone() },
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
        let contacts = Arc::new(Contacts {
            queries: databases.iter().map(Peer::mailbox).collect(),
            updates: databases.iter().map(Peer::mailbox).collect(),
            proofs: databases.iter().map(Peer::mailbox).collect(),
        });
        Ok(Self {
            scheduler,
            coordinator,
            observer,
            network,
            faults,
            idle,
            databases,
            contacts,
            threads,
        })
    }

    /// Wakes the round's users, lets the scheduler run it, and parks them again.
    pub(crate) async fn play(&mut self, run: &Run, round: Round) -> Result<RoundOutcome> {
        self.threads.keep_awake();
        for database in self.faults.wipes(round) {
            let wipe = |own: &mut DatabaseState| {
                *own = DatabaseState::new(own.id, own.parts.clone(), None)
            };
            self.databases[database.0].address.do_send(Visit(Box::new(wipe)));
        }
        let sample = ask(&self.scheduler, Sample(round), Role::Scheduler).await?;
        let cohort: Vec<_> = sample.into_iter().map(|id| (id, self.wake(run, id, round))).collect();
        let order = RunRound { round, cohort: cohort.clone() };
        let outcome = ask(&self.scheduler, order, Role::Scheduler).await??;

        let parkings: Vec<_> = cohort
            .iter()
            .map(|(id, user)| (*id, ask(&user.peer.address, Park, user.peer.role)))
            .collect();
        for (id, parking) in parkings {
            let state = parking.await?;
            if !state.is_empty() {
                self.idle.users.insert(id, state);
            }
        }
        Ok(outcome)
    }

    fn wake(&mut self, run: &Run, user: UserId, round: Round) -> Remote<UserActor> {
        let line =
            Line::new(self.network.port(Role::User(user)), self.faults.departure(user, round));
        let invitation = invite(run, &mut self.idle, user, round);
        let actor = UserActor::new(invitation, line.clone(), self.contacts.clone());
        Remote::new(self.threads.start(actor), line)
    }

    /// The stores that exist, each as it will be once its database has heard of its `backlog`.
    pub(crate) async fn stores(&self, backlog: &[Commits]) -> Result<Vec<Stores>> {
        let inspect = |(index, peer): (usize, &Peer<DatabaseActor>)| {
            let committed = backlog.get(index).cloned().unwrap_or_default();
            let preview = move |own: &mut DatabaseState| own.preview(&committed);
            ask(&peer.address, Visit(Box::new(preview)), peer.role)
        };
        let inspections: Vec<_> = self.databases.iter().enumerate().map(inspect).collect();
        let mut stores = Vec::new();
        for inspection in inspections {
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

/// Sends from outside the protocol, so past the network. A closed mailbox means a panic.
pub(crate) fn ask<A, M, N>(
    address: &Addr<A>,
    message: M,
    name: N,
) -> impl Future<Output = Result<M::Result>> + use<A, M, N>
where
    A: Actor<Context = Context<A>> + Handler<M>,
    M: Message<Result: Send> + Send + 'static,
    N: std::fmt::Display,
{
    let request = address.send(message);
    async move { request.await.map_err(|_| panicked(name)) }
}
