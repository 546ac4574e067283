//! All that can be done with a scenario and a trainer.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use log::info;

use super::built_in::{self, Description};
use super::log_lines::LogLines;
use super::outcome::Outcome;
use crate::audit::{Audit, Auditor, Exposure};
use crate::emulation::{Controls, Event, Run, Signal, Summary};
use crate::error::{Error, Result};
use crate::ids::DatabaseId;
use crate::learning::Model;
use crate::planner::{Plan, Question, Subject};
use crate::report::{
    AUDIT, Export, FinishedRun, Folder, MODEL, PAGE, Recording, Resumption, SCENARIO, export,
    read_export, to_json,
};
use crate::scenario::{OpenSettings, Scenario};
use crate::trainer::Trainer;

/// A scenario that has been checked, with its trainer: ready to run.
///
/// By itself it writes no file and logs nothing. With a folder, it is all that `pruw run` is:
///
/// ```
/// use std::sync::Arc;
/// use std::sync::atomic::{AtomicBool, Ordering};
///
/// use pruw::{Emulation, Event, Scenario};
///
/// # let folder = tempfile::tempdir().unwrap();
/// let scenario = Scenario::default().set("data.source", "synthetic")?.set("rounds", 6)?;
/// let stop = Arc::new(AtomicBool::new(false));
/// let stopped = Emulation::new(&scenario)?.logged().out(&folder).stop_on(stop.clone()).run_with(|event| {
///     if let Event::Round(report) = event {
///         stop.store(report.round == 2, Ordering::Relaxed);
///     }
/// });
/// assert!(stopped.unwrap_err().is_interrupted());
///
/// let summary = Emulation::new(&scenario)?.resume(&folder)?.run()?;
/// assert_eq!(summary.model_sha256, Emulation::new(&scenario)?.run()?.model_sha256);
/// # Ok::<(), pruw::Error>(())
/// ```
pub struct Emulation {
    pub(crate) run: Run,
    pub(crate) controls: Controls,
    /// `None` for a trainer of the caller's own.
    pub(crate) description: Option<Arc<Description>>,
    pub(crate) scenario: Scenario,
    destination: Destination,
    is_logged: bool,
}

enum Destination {
    Nowhere,
    /// A folder to claim, or else a new one under `runs/`.
    New(Option<PathBuf>),
    Claimed(Recording),
    Finished(PathBuf, Box<Summary>),
}

/// A folder that the built-in trainer was to fill.
pub(crate) enum Reopened {
    Finished(Box<Summary>),
    Unfinished(Box<Emulation>),
}

impl Emulation {
    /// Checks `scenario` and loads its data.
    pub fn new(scenario: &Scenario) -> Result<Self, Error> {
        Self::timed(scenario, || {
            built_in::assemble(scenario).map(|(run, about)| (run, Some(about)))
        })
    }

    /// The same with a model of your own, which `build` makes from the numbers of features and of
    /// outputs in the data.
    pub fn with_model<M: Model + 'static>(
        scenario: &Scenario,
        build: impl FnOnce(usize, usize) -> M,
    ) -> Result<Self, Error> {
        Self::timed(scenario, || {
            let shared = |features, outputs| Arc::new(build(features, outputs)) as Arc<dyn Model>;
            built_in::assemble_with(scenario, shared).map(|(run, about)| (run, Some(about)))
        })
    }

    /// With a trainer of your own, which stands in for the scenario's data, model and SGD.
    pub fn with_trainer(
        scenario: &Scenario,
        trainer: impl Trainer + 'static,
    ) -> Result<Self, Error> {
        Self::timed(scenario, || {
            let federation = trainer.federation();
            federation.check_names_and_users()?;
            let settings = OpenSettings::for_own_trainer(scenario)?;
            Ok((Run::new(settings, Arc::new(trainer), federation)?, None))
        })
    }

    /// Sets how many threads run the actors: all cores by default. Results never depend on it.
    pub fn threads(mut self, threads: NonZeroUsize) -> Self {
        self.controls.threads = threads;
        self
    }

    /// Has users call the trainer one after the other, in an order that the seed fixes. Results never
    /// depend on it, unless the trainer keeps state from one turn to the next.
    pub fn one_turn_at_a_time(mut self) -> Self {
        self.controls.one_turn_at_a_time = true;
        self
    }

    /// The scenario's `rounds`.
    pub fn rounds(&self) -> u32 {
        self.run.settings.rounds
    }

    /// Logs each round and each warning through the `log` crate, as the command does. At the debug
    /// level, it logs every message too.
    pub fn logged(self) -> Self {
        Self { is_logged: true, ..self }
    }

    /// Keeps the results and the checkpoints in `folder`, which must be new or empty.
    pub fn out(self, folder: impl AsRef<Path>) -> Self {
        self.out_or_numbered(Some(folder.as_ref()))
    }

    /// Records in the folder all that these databases see. They count from 1.
    pub fn transcript(mut self, databases: impl IntoIterator<Item = usize>) -> Result<Self, Error> {
        let numbers: Vec<usize> = databases.into_iter().collect();
        let mut known = self.run.setup.databases();
        if let Some(number) = numbers.iter().find(|number| !(1..=known.len()).contains(number)) {
            let problem = format!("{number} is no database. Use numbers from 1 to {}", known.len());
            return Err(Error::setting("--transcript", problem));
        }
        known.retain(|database: &DatabaseId| numbers.contains(&database.number()));
        // A resumed run records the databases that it began with.
        if !matches!(self.destination, Destination::Claimed(_)) {
            self.controls.taps.databases = known;
        }
        Ok(self)
    }

    /// Once `flag` is set, the run ends with the round that it is in, saves a checkpoint if it has a
    /// folder, and returns an error that [`is_interrupted`](Error::is_interrupted).
    pub fn stop_on(mut self, flag: Arc<AtomicBool>) -> Self {
        self.controls.stop = Some(flag);
        self
    }

    /// Once `flag` is set, the round that the run is in becomes its last. The run is scored and
    /// exported like any other.
    pub fn finish_on(mut self, flag: Arc<AtomicBool>) -> Self {
        self.controls.finish = Some(flag);
        self
    }

    /// Goes on with the run in `folder`, from its last checkpoint. Another scenario, other data, or
    /// other tensors or users are refused. If it has finished, running returns its summary at once.
    pub fn resume(mut self, folder: impl AsRef<Path>) -> Result<Self, Error> {
        let folder = folder.as_ref();
        let finished = Recording::summary_in(folder)?;
        Recording::check_origin(&self.run, folder)?;
        self.destination = match finished {
            Some(summary) => Destination::Finished(folder.to_owned(), Box::new(summary)),
            None => {
                let (recording, Resumption { recorded, checkpoint }) =
                    Recording::reopen(&self.run, folder)?;
                self.controls.taps.databases = recorded;
                self.controls.resume = checkpoint;
                Destination::Claimed(recording)
            }
        };
        Ok(self)
    }

    /// Runs every round.
    pub fn run(self) -> Result<Summary, Error> {
        self.run_with(|_| {})
    }

    /// Runs every round, and calls `watch` on this thread with each [`Event`].
    pub fn run_with(mut self, watch: impl FnMut(&Event)) -> Result<Summary, Error> {
        self.claim()?;
        self.scenario = self.scenario.without_data();
        let recording = match std::mem::replace(&mut self.destination, Destination::Nowhere) {
            Destination::Finished(_, summary) => return Ok(*summary),
            Destination::Claimed(recording) => recording,
            _ if !self.controls.taps.databases.is_empty() => {
                return Err(Error::setting("transcript", "it needs a folder. Name one with `out`"));
            }
            _ => {
                let mut watch = self.watcher(watch);
                return self.run.execute(self.controls, &mut |signal| {
                    watch(&signal);
                    Ok(())
                });
            }
        };
        let folder = recording.folder.name().to_owned();
        let mut watch = self.watcher(watch);
        let provenance = self.description.as_ref().map(|about| &about.provenance);
        let controls = Controls { checkpoints: true, ..self.controls };
        let summary = recording.run(self.run, controls, provenance, &mut watch)?;
        if self.is_logged {
            info!("results are in {}", folder.display());
        }
        Ok(summary)
    }

    /// The same, and it keeps the rounds and the model. Those of a finished run come from its folder.
    pub fn outcome(self, mut watch: impl FnMut(&Event)) -> Result<Outcome, Error> {
        let describes_inputs = |about: &Arc<Description>| {
            !about.provenance.features.is_empty() || !about.provenance.row_names.is_empty()
        };
        let description = self.description.clone().filter(describes_inputs);
        if let Destination::Finished(folder, _) = &self.destination {
            let FinishedRun { summary, rounds, scenario, .. } = FinishedRun::read(folder)?;
            let files = read_export(folder)?;
            let problem = "it has other tensors than this model. The data or the trainer has changed, or a file is missing";
            let model =
                Export::parse(&files, folder)?.snapshot(&self.run.federation, summary.rounds);
            let model = model.ok_or_else(|| Error::input(&folder.join(MODEL), problem))?;
            return Ok(Outcome {
                summary,
                rounds,
                model,
                scenario,
                export: description.map_or(Vec::new(), |_| files),
            });
        }
        let scenario = self.run.settings.to_toml();
        let mut rounds = self.controls.history().to_vec();
        let mut model = None;
        let summary = self.run_with(|event| {
            match event {
                Event::Round(report) => rounds.push(report.clone()),
                Event::Model(snapshot) => model = Some(snapshot.clone()),
                _ => {}
            }
            watch(event);
        })?;
        let model = model.expect("a run ends with it");
        let export =
            description.map_or(Ok(Vec::new()), |about| export(&model, Some(&about.provenance)));
        let export = export.map_err(|error| Error::output(Path::new(MODEL), error))?;
        Ok(Outcome { summary, rounds, model, scenario, export })
    }

    /// What to run for this model, and what each scheme would cost, as `pruw plan` shows it.
    pub fn plan(&self) -> Result<Plan, Error> {
        let subject = Subject::bare(&self.scenario, &self.run.settings, self.run.federation.size());
        Plan::of(&subject, &Question::default())
    }

    /// What so many colluding databases can learn, as `pruw audit` shows it. By default they are as
    /// many as `protocol.collusion`. It makes the run without its faults, and keeps only the audit in
    /// any folder.
    pub fn audit(self, coalition: Option<usize>) -> Result<Audit, Error> {
        self.audit_with(coalition, |_| {})
    }

    /// The same, and it calls `watch` with each [`Event`] of that run.
    pub fn audit_with(
        mut self,
        coalition: Option<usize>,
        watch: impl FnMut(&Event),
    ) -> Result<Audit, Error> {
        self.check_not_resumed()?;
        let mut watch = self.watcher(watch);
        let auditor = Auditor::new(self.run, coalition)?;
        let Destination::New(out) = self.destination else {
            return auditor.audit(self.controls, &mut watch);
        };
        let folder =
            Folder::claim(out.as_deref(), "audit", &[(SCENARIO, auditor.run.settings.to_toml())])?;
        let audit = auditor.audit(self.controls, &mut watch)?;
        folder.write_text(AUDIT, &to_json(&audit))?;
        folder.write_text(PAGE, &audit.page())?;
        if self.is_logged {
            info!("results are in {}", folder.name().display());
        }
        Ok(audit)
    }

    /// Makes the run as it is, faults and all, and has database 1 try to tell the users' submodels
    /// by their positions, and by how the model changes.
    /// It writes no file.
    pub fn attack(mut self) -> Result<Exposure, Error> {
        self.check_not_resumed()?;
        let watch = self.watcher(|_| {});
        Exposure::of_run(self.run, self.controls, watch)
    }

    /// Makes the emulation that the scenario in `folder` asks for, unless that run has finished.
    pub(crate) fn reopen(folder: &Path) -> Result<Reopened> {
        Ok(match Recording::summary_in(folder)? {
            Some(summary) => Reopened::Finished(Box::new(summary)),
            None => Reopened::Unfinished(Box::new(
                Self::new(&Scenario::from_file(folder.join(SCENARIO))?)?.resume(folder)?,
            )),
        })
    }

    pub(crate) fn out_or_numbered(mut self, folder: Option<&Path>) -> Self {
        self.controls.resume = None;
        Self { destination: Destination::New(folder.map(Path::to_owned)), ..self }
    }

    /// Makes the run's folder, if it is to have one, and says where that is.
    pub(crate) fn claim(&mut self) -> Result<Option<PathBuf>> {
        if let Destination::New(folder) = &self.destination {
            self.destination = Destination::Claimed(Recording::start(
                &self.run,
                &self.controls.taps.databases,
                folder.as_deref(),
            )?);
        }
        let Destination::Claimed(recording) = &self.destination else { return Ok(None) };
        Ok(Some(recording.folder.name().to_owned()))
    }

    fn timed(
        scenario: &Scenario,
        make: impl FnOnce() -> Result<(Run, Option<Description>)>,
    ) -> Result<Self> {
        let started = Instant::now();
        let (run, description) = make()?;
        let loading_seconds = started.elapsed().as_secs_f64();
        Ok(Self {
            run,
            controls: Controls { loading_seconds, ..Controls::default() },
            description: description.map(Arc::new),
            scenario: scenario.clone(),
            destination: Destination::Nowhere,
            is_logged: false,
        })
    }

    /// Logs each signal if that is wanted, and hands `watch` the events.
    fn watcher<W: FnMut(&Event)>(&mut self, mut watch: W) -> impl FnMut(&Signal) + use<W> {
        self.controls.taps.messages = self.is_logged && log::log_enabled!(log::Level::Debug);
        let mut lines =
            self.is_logged.then(|| LogLines::open(&self.run, self.description.as_deref()));
        move |signal| {
            lines.iter_mut().for_each(|lines| lines.log(signal));
            match signal {
                Signal::Event(event) => watch(event),
                Signal::Warning(warning) => watch(&Event::Warning(warning.to_string())),
                _ => {}
            }
        }
    }

    fn check_not_resumed(&self) -> Result<()> {
        match self.destination {
            Destination::Nowhere | Destination::New(_) => Ok(()),
            _ => {
                Err(Error::setting("resume", "an audit or an attack watches a run from its start"))
            }
        }
    }
}
