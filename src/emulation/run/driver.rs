//! Takes the actors from the set-up, or from a checkpoint, through the last round.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use crossbeam_channel::{Receiver, Sender};
use ndarray::{Array2, aview1};

use super::actors::Actors;
use super::checkpoint::current::Checkpoint;
use super::controls::Controls;
use super::first_state::first_state;
use super::prepared::Run;
use super::threads;
use crate::emulation::observer::actor::Observer;
use crate::emulation::observer::ledger::decode;
use crate::emulation::observer::truth::StoredModel;
use crate::emulation::results::events::Event;
use crate::emulation::results::feed::{Record, RecordKind, Signal};
use crate::emulation::results::progress::Progress;
use crate::emulation::results::summary::Summary;
use crate::emulation::results::warning::Warning;
use crate::emulation::scheduler::memory::RoundOutcome;
use crate::emulation::shells::visit;
use crate::error::{Cause, Error, Result};
use crate::ids::{Role, Round, SubmodelId, UserId, by_part};
use crate::protocol::{Screening, Stores};
use crate::trainer::{BoxError, Scores, Snapshot};

impl Run {
    /// The calling thread is the reporter: it gets every signal, and ends the run by failing.
    pub(crate) fn execute(
        self,
        controls: Controls,
        report: &mut dyn FnMut(Signal) -> Result<()>,
    ) -> Result<Summary> {
        // Bounded, so that a slow disk holds the actors back instead of filling the memory.
        let (sender, signals) = crossbeam_channel::bounded(256);
        let (receipt, receipts) = crossbeam_channel::bounded(1);
        // A system cannot start inside another async runtime, which the caller may be in.
        let system = std::thread::Builder::new().spawn(move || {
            threads::system()?.block_on(async {
                Driver::start(self, controls, sender, receipts).await?.play_all_rounds().await
            })
        });
        let system = system.map_err(|_| Cause::NoThread)?;
        let reported = signals.into_iter().try_for_each(move |signal| match signal {
            Signal::Barrier => {
                receipt.send(()).ok();
                Ok(())
            }
            signal => report(signal),
        });
        let panicked = |_| Cause::Panicked { actor: "the emulator".to_owned() };
        let result = system.join().map_err(panicked)?;
        reported.and(result)
    }
}

struct Driver {
    run: Run,
    controls: Controls,
    actors: Actors,
    signals: Sender<Signal>,
    /// One for each barrier. It closes if the reporter gives up.
    receipts: Receiver<()>,
    progress: Progress,
    /// The latest, if this process has scored a round.
    scores: Option<Scores>,
    is_finished_early: bool,
}

impl Driver {
    async fn start(
        mut run: Run,
        mut controls: Controls,
        signals: Sender<Signal>,
        receipts: Receiver<()>,
    ) -> Result<Self> {
        let started = Instant::now();
        let (state, progress) = match controls.resume.take() {
            Some(checkpoint) => {
                if let Some(memory) = &checkpoint.trainer {
                    run.trainer.restore(memory).map_err(blame_trainer("to restore its state"))?;
                }
                run.noise_key = checkpoint.noise_key.unwrap_or(run.noise_key);
                checkpoint.open(&run.setup)?
            }
            None => (first_state(&run)?, Progress::default()),
        };
        let to_deal = state.databases.is_empty().then(|| state.model.clone());
        let actors = Actors::start(&run, &controls, state, &signals)?;
        let mut driver = Self {
            run,
            controls,
            actors,
            signals,
            receipts,
            progress,
            scores: None,
            is_finished_early: false,
        };
        if let Some(model) = to_deal {
            driver.warn(driver.run.warnings.iter().cloned().map(Warning::OfSetup).collect())?;
            driver.actors.deal(model).await?;
        }
        driver.progress.seconds.setup +=
            driver.controls.loading_seconds + started.elapsed().as_secs_f64();

        if driver.progress.history.is_empty() {
            let (_, model) = driver.verify(Round::SETUP, &RoundOutcome::default()).await?;
            let Scores { metric, value, loss, higher_is_better, .. } =
                driver.evaluate(Round::SETUP, model).await?;
            if !value.is_finite() {
                return Err(Error::setting(
                    "model",
                    format!("its {metric} is {value} before any training"),
                ));
            }
            (driver.progress.initial_quality, driver.progress.initial_loss) = (value, loss);
            driver.progress.higher_is_better = higher_is_better;
        }
        Ok(driver)
    }

    async fn play_all_rounds(mut self) -> Result<Summary> {
        while !self.is_over() {
            self.round(Round(self.progress.history.len() as u32 + 1)).await?;
        }
        let last = self.progress.history.len() as u32;
        self.progress.check_something_committed(&self.run.settings.faults)?;
        // Their advice is for a run that has only itself to blame.
        if !self.progress.is_ruined && self.run.hostiles.count < self.run.setup.crowd.users {
            self.warn(self.progress.closing_warnings(&self.run.settings))?;
        }

        // A run that was resumed after its last round has checked nothing yet.
        if self.scores.is_none() {
            self.verify(Round(last), &RoundOutcome::default()).await?;
        }
        let (model, attestation) = self.observe(Observer::reveal).await?;
        let mut scores = match self.scores.take() {
            Some(scores) => scores,
            None => self.evaluate(Round(last), model.clone()).await?,
        };
        let started = Instant::now();
        scores.alone = self.run.alone.as_ref().and_then(|alone| alone(last));
        self.progress.seconds.evaluation += started.elapsed().as_secs_f64();
        if self.run.hostiles.count > 0 && scores.is_no_better {
            self.note_ruin("it is no better than a trivial guess".to_owned())?;
        }
        self.warn(self.progress.doubts(&scores, self.run.settings.stop_at))?;
        if !self.controls.taps.databases.is_empty() {
            self.signal(Signal::Ledger(model.clone()))?;
        }
        let model = self.snapshot(Round(last), model);
        self.signal(Signal::Event(Event::Trained(by_submodel(&model))))?;
        self.signal(Signal::Event(Event::Model(model)))?;
        Ok(Summary::new(&self.run, &self.progress, scores, attestation))
    }

    fn is_over(&self) -> bool {
        let settings = &self.run.settings;
        self.is_finished_early
            || self.progress.history.len() == settings.rounds as usize
            || self.progress.has_reached(settings.stop_at)
    }

    async fn round(&mut self, round: Round) -> Result<()> {
        let started = Instant::now();
        let mut outcome = self.actors.play(&self.run, round).await?;
        self.warn(std::mem::take(&mut outcome.warnings))?;
        let mut findings = self.observe(move |own| own.close_round(round, outcome.dealt)).await??;
        self.progress.seconds.rounds += started.elapsed().as_secs_f64();

        if let Some(place) = findings.wrapped.take() {
            let rate = self.run.settings.learning_rate_name();
            self.fail_unless_attacked(Cause::Wrapped { round: round.0, place, rate })?;
        }
        // A hostile user's update says nothing of the clip or of the learning rate.
        findings.outcomes.retain(|&user, _| !self.run.is_hostile(user));

        let settings = &self.run.settings;
        let every = |period: u32| period > 0 && round.0.is_multiple_of(period);
        let is_last = round.0 == settings.rounds;
        let is_checkpoint = every(settings.checkpoint_every);
        let is_scored = round.0 == 1 || is_last || every(settings.evaluate_every);
        let if_malformed =
            |(&user, &read): (&UserId, &Round)| self.actors.faults.flaw(user, read).and(Some(user));
        let spoiler = findings.writers.iter().find_map(if_malformed);
        let is_troubled = spoiler.is_some()
            || self.actors.faults.wipes(round).next().is_some()
            || !outcome.repaired.is_empty();
        let mut verified = None;
        if is_scored || is_troubled {
            let (databases, model) =
                self.verify(round, &outcome).await.map_err(|error| self.blame(error, spoiler))?;
            if is_scored {
                self.scores = Some(self.evaluate(round, model).await?);
            }
            verified = Some(databases);
        }

        let scores = self.scores.as_ref().filter(|_| is_scored);
        // Data may have submodels by the thousand, whose scores are only in the summary.
        let submodels = if self.run.settings.has_own_trainer {
            &self.run.federation.submodels[..]
        } else {
            &[]
        };
        let named_scores = scores.map(|scores| scores.by_name(submodels));
        let traffic = self.actors.network.traffic();
        let settings = &self.run.settings;
        let warnings =
            self.progress.record(&outcome, findings, scores, traffic, settings, &self.run.setup);
        self.warn(warnings)?;
        let divergence = self.progress.divergence(&self.run.settings);
        let report = self.progress.close_report(named_scores, self.run.hostiles.count > 0);
        self.signal(Signal::Event(Event::Round(report)))?;
        let left = self.run.setup.databases().len() - outcome.unfit;
        let needed = self.run.setup.parts.holders_needed();
        if left < needed {
            return Cause::Stuck { round: round.0, left, needed }.into();
        }
        if let Some(cause) = divergence {
            self.fail_unless_attacked(cause)?;
        }
        if self.run.settings.faults.certain_failure().is_some() {
            self.progress.check_something_committed(&self.run.settings.faults)?;
        }

        self.is_finished_early = !self.is_over() && self.is_raised(&self.controls.finish)?;
        let stops = !self.is_over() && self.is_raised(&self.controls.stop)?;
        if self.is_over() && !self.controls.taps.databases.is_empty() {
            self.record_storage(round, &self.actors.stores(&outcome.backlog).await?)?;
        }
        if self.is_over() && !is_scored {
            let (_, model) = self.verify(round, &outcome).await?;
            self.scores = Some(self.evaluate(round, model).await?);
        }
        if self.controls.checkpoints && (stops || is_checkpoint) {
            let databases = match verified {
                Some(databases) => databases,
                None => self.verify(round, &outcome).await?.0,
            };
            self.save(databases).await?;
        }
        if stops { Err(self.interruption()) } else { Ok(()) }
    }

    async fn observe<R: Send + 'static>(
        &self,
        look: impl FnOnce(&mut Observer) -> R + Send + 'static,
    ) -> Result<R> {
        visit(&self.actors.observer, "the observer", look).await
    }

    /// Each database's stores, and the model that they rebuild, provided that it is the ledger.
    async fn verify(
        &mut self,
        round: Round,
        outcome: &RoundOutcome,
    ) -> Result<(Vec<Stores>, StoredModel)> {
        let (started, databases) = (Instant::now(), self.actors.stores(&outcome.backlog).await?);
        let shown = databases.clone();
        let model = self.observe(move |own| own.verify(round, &shown)).await??;
        self.progress.seconds.evaluation += started.elapsed().as_secs_f64();
        Ok((databases, model))
    }

    /// A model that hostile users have ruined is a result.
    fn fail_unless_attacked(&mut self, cause: Cause) -> Result<()> {
        match cause {
            Cause::Wrapped { round, place, .. } if self.run.hostiles.count > 0 => self.note_ruin(
                format!("in round {round} a parameter of {place} wrapped round the field"),
            ),
            Cause::Diverged { round, symptom, .. } if self.run.hostiles.count > 0 => {
                self.note_ruin(format!("in round {round} {symptom}"))
            }
            cause => cause.into(),
        }
    }

    fn note_ruin(&mut self, symptom: String) -> Result<()> {
        if std::mem::replace(&mut self.progress.is_ruined, true) {
            return Ok(());
        }
        self.warn(vec![Warning::Ruined { hostile: self.run.hostiles.count, symptom }])
    }

    /// Says why the shares are wrong, if a malformed write that nobody screened explains it.
    fn blame(&self, error: Error, spoiler: Option<UserId>) -> Error {
        match (error.0, spoiler) {
            (Cause::Mismatch { round, symptom }, Some(user))
                if self.run.settings.design.screen == Screening::Off =>
            {
                Cause::Malformed { round, user: user.number(), symptom }.into()
            }
            (cause, _) => cause.into(),
        }
    }

    async fn evaluate(&mut self, round: Round, model: StoredModel) -> Result<Scores> {
        let (started, model) = (Instant::now(), self.snapshot(round, model));
        let scores = self.observe(move |own| own.evaluate(&model)).await??;
        self.progress.seconds.evaluation += started.elapsed().as_secs_f64();
        self.signal(Signal::Metric(scores.metric.clone(), scores.baseline))?;
        Ok(scores)
    }

    fn snapshot(&self, round: Round, model: StoredModel) -> Snapshot {
        let (federation, local) =
            (Arc::clone(&self.run.federation), self.actors.idle.local_tensors());
        Snapshot {
            federation,
            stored: decode(&self.run.setup, model).into(),
            local,
            round: round.0,
        }
    }

    fn record_storage(&self, round: Round, databases: &[Stores]) -> Result<()> {
        let stores = databases.iter().flat_map(by_part);
        let mut tapped =
            stores.filter(|(_, store)| self.controls.taps.databases.contains(&store.database));
        tapped.try_for_each(|(part, store)| {
            self.signal(Signal::Record(Record {
                database: store.database,
                round,
                kind: RecordKind::Storage,
                attempt: 0,
                user: None,
                between: None,
                part,
                symbols: store.model.to_vec(),
                positions: Vec::new(),
            }))
        })
    }

    async fn save(&self, databases: Vec<Stores>) -> Result<()> {
        let memory =
            visit(&self.actors.scheduler, Role::Scheduler, |own| own.state().memory.clone())
                .await?;
        let Self { run, actors, progress, .. } = self;
        let waiting = actors.waiting_writes(memory.waiting.names()).await?;
        let (data, federation) = (run.federation.fingerprint.clone(), run.federation_digest());
        let origin = [run.settings.to_toml(), data, federation.to_owned()];
        let trainer = run.trainer.save().map_err(blame_trainer("to save its state"))?;
        let units = &run.setup.units;
        let mut checkpoint =
            Checkpoint::new(origin, units, &databases, &actors.idle, memory, progress.clone());
        checkpoint.waiting = waiting;
        checkpoint.trainer = trainer.map(Into::into);
        checkpoint.noise_key = run.settings.budget.map(|_| run.noise_key);
        self.signal(Signal::Checkpoint(Box::new(checkpoint)))?;
        // So that checkpoints cannot pile up.
        self.wait_for_reporter()
    }

    /// A watcher that raises a flag on hearing of a round ends the run after that very round.
    fn is_raised(&self, flag: &Option<Arc<AtomicBool>>) -> Result<bool> {
        let Some(flag) = flag else { return Ok(false) };
        self.wait_for_reporter()?;
        Ok(flag.load(Ordering::Relaxed))
    }

    fn wait_for_reporter(&self) -> Result<()> {
        self.signal(Signal::Barrier)?;
        self.receipts.recv().map_err(|_| self.interruption())
    }

    /// Passes on each warning the first time that it comes.
    fn warn(&mut self, warnings: Vec<Warning>) -> Result<()> {
        for warning in warnings {
            let text = warning.to_string();
            if !self.progress.warnings.contains(&text) {
                self.progress.warnings.push(text);
                self.signal(Signal::Warning(warning))?;
            }
        }
        Ok(())
    }

    /// Fails once the reporter has given up, whose own error then takes precedence.
    fn signal(&self, signal: Signal) -> Result<()> {
        self.signals.send(signal).map_err(|_| self.interruption())
    }

    fn interruption(&self) -> Error {
        Cause::Interrupted(format!("after round {}", self.progress.history.len())).into()
    }
}

fn blame_trainer(task: &str) -> impl FnOnce(BoxError) -> Cause {
    move |source| Cause::Trainer { task: task.to_owned(), source }
}

fn by_submodel(model: &Snapshot) -> Array2<f32> {
    let of = |submodel| model.without_rows(SubmodelId(submodel), None);
    let mut parameters = Array2::zeros((model.federation.submodels.len(), of(0).values().len()));
    for (submodel, mut row) in parameters.outer_iter_mut().enumerate() {
        row.assign(&aview1(of(submodel).values()));
    }
    parameters
}
