//! Takes the actors from the set-up, or from a checkpoint, through the last round.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use crossbeam_channel::Sender;
use ndarray::Array2;
use rand::RngExt;

use super::actors::{CloseRound, DealShares, Findings, Recall, Reveal, SchedulerMemory};
use super::checkpoint::Checkpoint;
use super::events::{Event, Record, RecordKind, Signal};
use super::progress::Progress;
use super::running::{Actors, StartingState, ask};
use super::setup::Setup;
use super::{Controls, Emulation, Summary};
use crate::error::{Cause, Result};
use crate::ids::{Role, Round, SubmodelId};
use crate::protocol::{Permutation, Store, fixed_point};
use crate::streams::Purpose;

const OBSERVER: &str = "the observer";

pub(crate) struct Driver {
    setup: Arc<Setup>,
    actors: Actors,
    controls: Controls,
    signals: Sender<Signal>,
    progress: Progress,
}

impl Driver {
    pub(crate) async fn start(emulation: Emulation, signals: Sender<Signal>) -> Result<Self> {
        let started = Instant::now();
        let Emulation { setup, dataset, mut controls } = emulation;
        let setup = Arc::new(setup);
        let (opening, progress, model) = match controls.resume.take() {
            Some(checkpoint) => {
                let (opening, progress) = checkpoint.open(&setup)?;
                (opening, progress, None)
            }
            None => {
                let opening = first_opening(&setup);
                let model = opening.ledger.clone();
                (opening, Progress::default(), Some(model))
            }
        };
        let actors = Actors::start(&setup, &dataset, opening, &controls, &signals);
        let mut driver = Self { setup, actors, controls, signals, progress };
        if let Some(model) = model {
            driver.warn(driver.setup.warnings(&dataset))?;
            ask(&driver.actors.coordinator, DealShares(model), Role::Coordinator).await?;
        }
        driver.progress.seconds.setup +=
            driver.controls.loading_seconds + started.elapsed().as_secs_f64();

        if driver.progress.history.is_empty() {
            let stores = driver.actors.stores(&[]).await?;
            let findings = driver.observe(Round::SETUP, Some(stores), true).await?;
            driver.progress.begin(findings, &dataset.task);
        }
        Ok(driver)
    }

    pub(crate) async fn run(mut self) -> Result<Summary> {
        for round in self.progress.history.len() as u32 + 1..=self.setup.settings.rounds {
            self.round(Round(round)).await?;
        }
        self.progress.check_something_committed(&self.setup)?;
        self.warn(self.progress.closing_warnings())?;
        // The last round has shown the ledger to be what the shares rebuild.
        let model = ask(&self.actors.world.observer, Reveal, OBSERVER).await?;
        let summary = Summary::new(&self.setup, &self.actors.world.dataset, &self.progress, &model);
        let decode = |(submodel, at): (usize, usize)| fixed_point::decode(model[submodel][at]);
        let parameters = Array2::from_shape_fn((model.len(), self.setup.layout.length), decode);
        self.signal(Signal::Event(Event::Trained(parameters)))?;
        self.signal(Signal::Model(model))?;
        Ok(summary)
    }

    async fn round(&mut self, round: Round) -> Result<()> {
        let started = Instant::now();
        let mut outcome = self.actors.play(round).await?;
        self.progress.seconds.rounds += started.elapsed().as_secs_f64();
        self.warn(std::mem::take(&mut outcome.warnings))?;

        let settings = &self.setup.settings;
        let is_last = round.0 == settings.rounds;
        let every = |period: u32| period > 0 && round.0.is_multiple_of(period);
        let interrupted = !is_last && self.controls.interrupt.load(Ordering::Relaxed);
        let score = round.0 == 1 || is_last || every(settings.evaluate_every);
        let save = self.controls.checkpoints && (interrupted || every(settings.checkpoint_every));
        let wiped = self.setup.faults.wipes(round).next().is_some();
        let stores = match score || save || wiped || !outcome.repaired.is_empty() {
            true => Some(self.actors.stores(&outcome.backlog).await?),
            false => None,
        };
        let findings = self.observe(round, stores.clone(), score).await?;
        if is_last {
            self.record_storage(round, stores.iter().flatten())?;
        }

        let world = self.actors.world.clone();
        let warnings = self.progress.record(
            &self.setup,
            &world.dataset.task,
            &outcome,
            findings,
            world.network.traffic(),
        );
        self.warn(warnings)?;
        let report = self.progress.history.last().expect("the round was just recorded");
        self.signal(Signal::Event(Event::Round(report.clone())))?;
        self.progress.check_not_diverged()?;
        if self.setup.faults.certain_failure().is_some() {
            self.progress.check_something_committed(&self.setup)?;
        }

        if let Some(stores) = stores.filter(|_| save) {
            self.save(stores).await?;
        }
        if interrupted { Cause::Interrupted(format!("after round {round}")).into() } else { Ok(()) }
    }

    async fn observe(
        &mut self,
        round: Round,
        stores: Option<Vec<Arc<Store>>>,
        score: bool,
    ) -> Result<Findings> {
        let (started, checks_stores) = (Instant::now(), stores.is_some());
        let findings =
            ask(&self.actors.world.observer, CloseRound { round, stores, score }, OBSERVER)
                .await??;
        // Keeping the ledger is part of every round, and is timed with it.
        let seconds = &mut self.progress.seconds;
        *(if checks_stores { &mut seconds.evaluation } else { &mut seconds.rounds }) +=
            started.elapsed().as_secs_f64();
        Ok(findings)
    }

    fn record_storage<'a>(
        &self,
        round: Round,
        stores: impl Iterator<Item = &'a Arc<Store>>,
    ) -> Result<()> {
        stores.filter(|store| self.controls.taps.databases.contains(&store.database)).try_for_each(
            |store| {
                self.signal(Signal::Record(Record {
                    database: store.database,
                    round,
                    kind: RecordKind::Storage,
                    attempt: 0,
                    user: None,
                    between: None,
                    symbols: store.model.to_vec(),
                    positions: Vec::new(),
                }))
            },
        )
    }

    async fn save(&self, stores: Vec<Arc<Store>>) -> Result<()> {
        let logbook = ask(&self.actors.scheduler, Recall, Role::Scheduler).await?;
        let checkpoint = Checkpoint::new(&self.actors, stores, logbook, self.progress.clone());
        let (receipt, stored) = crossbeam_channel::bounded(0);
        self.signal(Signal::Checkpoint(Box::new(checkpoint), receipt))?;
        stored.recv().ok();
        Ok(())
    }

    /// Passes on each warning the first time that it comes.
    fn warn(&mut self, warnings: Vec<String>) -> Result<()> {
        for warning in warnings {
            if !self.progress.warnings.contains(&warning) {
                self.progress.warnings.push(warning.clone());
                self.signal(Signal::Event(Event::Warning(warning)))?;
            }
        }
        Ok(())
    }

    /// Fails once the reporter has given up, whose own error then takes precedence.
    fn signal(&self, signal: Signal) -> Result<()> {
        let round = self.progress.history.len() as u32;
        self.signals
            .send(signal)
            .map_err(|_| Cause::Interrupted(format!("after round {round}")).into())
    }
}

fn first_opening(setup: &Setup) -> StartingState {
    let Setup { settings, layout, order, model, entropy, .. } = setup;
    let initial = |submodel: usize| {
        let mut parameters = vec![0.0; layout.length];
        let seed = settings
            .seed
            .stream(Purpose::InitialModel.key().submodel(SubmodelId(submodel)))
            .random();
        model.initialise(&mut parameters, seed);
        order.store(fixed_point::encode_all(&parameters, fixed_point::LIMIT))
    };
    StartingState {
        ledger: (0..layout.submodels).map(initial).collect(),
        stores: Vec::new(),
        permutation: Permutation::draw(layout, entropy.as_ref()).map(Arc::new),
        idle_users: Default::default(),
        logbook: SchedulerMemory::new(layout),
        traffic: Default::default(),
    }
}
