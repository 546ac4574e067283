//! The running actors and the threads under them.

use std::collections::BTreeMap;
use std::sync::Arc;

use actix::{Actor, Addr, Arbiter, Context, Handler, Message};
use crossbeam_channel::Sender;

use super::Controls;
use super::actors::{
    Coordinator, Database, Inspect, Observer, Outcome, Park, RunRound, Sample, Scheduler,
    SchedulerMemory, User, UserContext, Wipe,
};
use super::events::Signal;
use super::learner::UserState;
use super::messages::WriteName;
use super::network::{Network, Peer, panicked};
use super::setup::Setup;
use super::traffic::Traffic;
use crate::data::Dataset;
use crate::error::Result;
use crate::field::Fq;
use crate::ids::{DatabaseId, Role, Round, UserId};
use crate::protocol::{Permutation, Store};

/// What the actors start from.
pub(crate) struct StartingState {
    /// The model in stored order.
    pub ledger: Vec<Vec<Fq>>,
    /// Empty at the very start, when the coordinator has yet to deal.
    pub stores: Vec<Arc<Store>>,
    pub permutation: Option<Arc<Permutation>>,
    pub idle_users: BTreeMap<UserId, UserState>,
    pub logbook: SchedulerMemory,
    pub traffic: Traffic,
}

pub(crate) struct Actors {
    pub world: Arc<UserContext>,
    pub scheduler: Addr<Scheduler>,
    pub coordinator: Addr<Coordinator>,
    /// What users keep while they are out of a round. One that keeps nothing costs nothing.
    pub idle_users: BTreeMap<UserId, UserState>,
    pub permutation: Option<Arc<Permutation>>,
    threads: Threads,
}

/// Arbiters that take new actors in turn, and are joined when dropped.
struct Threads {
    arbiters: Vec<Arbiter>,
    started: usize,
}

impl Actors {
    pub(crate) fn start(
        setup: &Arc<Setup>,
        dataset: &Arc<Dataset>,
        opening: StartingState,
        controls: &Controls,
        signals: &Sender<Signal>,
    ) -> Self {
        let StartingState { ledger, stores, permutation, idle_users, logbook, traffic } = opening;
        let actors = setup.layout.rules.databases.max(setup.training.per_round);
        let arbiters = (0..controls.threads.get().min(actors)).map(|_| Arbiter::new()).collect();
        let mut threads = Threads { arbiters, started: 0 };
        let network = Network::new(setup.clone(), traffic, controls.taps.clone(), signals.clone());

        let database = |id: DatabaseId| {
            let role = Role::Database(id);
            let store = stores.iter().find(|store| store.database == id).cloned();
            let address =
                threads.start(Database::new(id, setup.clone(), network.port(role), store));
            Peer { role, address }
        };
        let databases: Arc<[_]> = setup.layout.databases().into_iter().map(database).collect();
        let coordinator = threads.start(Coordinator {
            setup: setup.clone(),
            port: network.port(Role::Coordinator),
            databases: databases.clone(),
            permutation: permutation.clone(),
        });
        let secrets = (!controls.taps.databases.is_empty()).then(|| signals.clone());
        let observer =
            threads.start(Observer::new(setup.clone(), dataset.clone(), ledger, secrets));
        let dealer = Peer { role: Role::Coordinator, address: coordinator.clone() };
        let port = network.port(Role::Scheduler);
        let scheduler =
            threads.start(Scheduler::new(setup.clone(), port, databases.clone(), dealer, logbook));

        let (setup, dataset) = (setup.clone(), dataset.clone());
        let world = Arc::new(UserContext { setup, network, dataset, databases, observer });
        Self { world, scheduler, coordinator, idle_users, permutation, threads }
    }

    /// Wakes the round's users, lets the scheduler run it, and parks them again.
    pub(crate) async fn play(&mut self, round: Round) -> Result<Outcome> {
        for database in self.world.setup.faults.wipes(round) {
            self.world.databases[database.0].address.do_send(Wipe);
        }
        let sample = ask(&self.scheduler, Sample(round), Role::Scheduler).await?;
        let cohort: Vec<_> = sample.into_iter().map(|id| (id, self.wake(id, round))).collect();
        let run = RunRound { round, cohort: cohort.clone() };
        let outcome = ask(&self.scheduler, run, Role::Scheduler).await??;

        let parkings: Vec<_> =
            cohort.iter().map(|(id, user)| (*id, ask(&user.address, Park, user.role))).collect();
        for (id, parking) in parkings {
            let state = parking.await?;
            if state.copy.is_some() || state.residual.is_some() {
                self.idle_users.insert(id, state);
            }
        }
        Ok(outcome)
    }

    fn wake(&mut self, id: UserId, round: Round) -> Peer<User> {
        let state = self.idle_users.remove(&id).unwrap_or_default();
        // A user with a copy was sent the permutation before its first read.
        let permutation = self.permutation.clone().filter(|_| state.copy.is_some());
        let user = User::wake(id, round, self.world.clone(), state, permutation);
        Peer { role: Role::User(id), address: self.threads.start(user) }
    }

    /// The stores that exist, each as it will be once its database has heard of its `backlog`.
    pub(crate) async fn stores(&self, backlog: &[Vec<WriteName>]) -> Result<Vec<Arc<Store>>> {
        let inspections: Vec<_> = (self.world.databases.iter().enumerate())
            .map(|(index, peer)| {
                ask(
                    &peer.address,
                    Inspect(backlog.get(index).cloned().unwrap_or_default()),
                    peer.role,
                )
            })
            .collect();
        let mut stores = Vec::new();
        for inspection in inspections {
            stores.extend(inspection.await?);
        }
        Ok(stores)
    }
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

impl Threads {
    fn start<A: Actor<Context = Context<A>> + Send>(&mut self, actor: A) -> Addr<A> {
        let arbiter = &self.arbiters[self.started % self.arbiters.len()];
        self.started += 1;
        A::start_in_arbiter(&arbiter.handle(), |_| actor)
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        for arbiter in self.arbiters.drain(..) {
            arbiter.stop();
            arbiter.join().ok();
        }
    }
}
