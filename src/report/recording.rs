//! A run's folder: starting one, picking one up again, and filling it.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::checkpoint_file::{self, Saved};
use super::finished::{FinishedRun, read_json};
use super::folder::{Folder, to_json};
use super::html::runs_page;
use super::model_file;
use super::names::{
    CHECKPOINT, FAILURE, MODEL_SO_FAR, PAGE, ROUNDS, SCENARIO, SUMMARY, TRAINER, USERS_SO_FAR,
};
use super::rounds_csv::RoundsCsv;
use super::transcript::{self, Transcript};
use crate::data::Provenance;
use crate::emulation::{Checkpoint, Controls, Event, Migration, Run, Signal, Summary};
use crate::encoding::read_text;
use crate::error::{Error, Result};
use crate::ids::DatabaseId;
use crate::scenario::Scenario;
use crate::trainer::Snapshot;
use crate::version::FORMAT;

pub(crate) struct Recording {
    pub folder: Folder,
    transcript_lengths: Vec<u64>,
}

/// What a folder says of how its run goes on.
pub(crate) struct Resumption {
    /// The databases of its transcript.
    pub recorded: Vec<DatabaseId>,
    /// Without one, the run starts over. It replays exactly, so that loses only time.
    pub checkpoint: Option<Checkpoint>,
}

/// The format of `trainer.json`.
#[derive(Serialize, Deserialize)]
struct TrainerIdentity {
    format: i64,
    /// The digest of its tensors, submodels and users.
    federation: String,
    fingerprint: String,
}

impl Recording {
    /// Claims `out`, or a new folder under `runs/`. The transcript is to have the `recorded` databases.
    pub(crate) fn start(run: &Run, recorded: &[DatabaseId], out: Option<&Path>) -> Result<Self> {
        let mut files = Self::first_files(run)?;
        if !recorded.is_empty() {
            files.insert(0, (transcript::PUBLIC, transcript::public_json(&run.setup, recorded)));
        }
        let folder = Folder::claim(out, run.setup.parts.main().variant, &files)?;
        Ok(Self { folder, transcript_lengths: Vec::new() })
    }

    /// What says which run a folder is for. The scenario comes last, since it marks a run.
    pub(crate) fn first_files(run: &Run) -> Result<Vec<(&'static str, String)>> {
        model_file::check_exported_names(&run.federation)?;
        let mut files = vec![(SCENARIO, run.settings.to_toml())];
        if run.settings.has_own_trainer {
            let identity = TrainerIdentity {
                format: FORMAT,
                federation: run.federation_digest().to_owned(),
                fingerprint: run.federation.fingerprint.clone(),
            };
            files.insert(0, (TRAINER, to_json(&identity)));
        }
        Ok(files)
    }

    /// The summary of the run in `path`, if it has finished. It is an error if there is no run.
    pub(crate) fn summary_in(path: &Path) -> Result<Option<Summary>> {
        if !path.join(SCENARIO).is_file() {
            return Err(Error::input(path, format!("there is no run here: it has no {SCENARIO}")));
        }
        path.join(SUMMARY).exists().then(|| read_json(&path.join(SUMMARY))).transpose()
    }

    /// Refuses a folder that is of another scenario or another trainer than `run`.
    pub(crate) fn check_origin(run: &Run, path: &Path) -> Result<()> {
        const SINCE: &str = "the run began";
        if run.settings.has_own_trainer && path.join(TRAINER).exists() {
            let TrainerIdentity { federation, fingerprint, .. } = read_json(&path.join(TRAINER))?;
            check_fingerprint(run, &fingerprint, SINCE)?;
            if run.federation.listing_with_digest(&federation).is_none() {
                return Err(other_federation(path, SINCE));
            }
        }
        let file = path.join(SCENARIO);
        check_same(run, &read_text(&file)?, &file, SINCE)
    }

    pub(crate) fn reopen(run: &Run, path: &Path) -> Result<(Self, Resumption)> {
        let folder = Folder::open(path)?;
        let recorded = transcript::recorded(&folder, &run.setup)?;
        if !folder.file(CHECKPOINT).exists() {
            let recording = Self { folder, transcript_lengths: Vec::new() };
            return Ok((recording, Resumption { recorded, checkpoint: None }));
        }
        let Saved { run: checkpoint, transcript_lengths } =
            checkpoint_file::read(&folder.file(CHECKPOINT))?;
        check_same(run, &checkpoint.scenario, &folder.file(SCENARIO), "the checkpoint")?;
        if checkpoint.has_todays_fingerprint(run) {
            check_fingerprint(run, &checkpoint.data, "the checkpoint")?;
        }
        let checkpoint = match checkpoint.migrate(run)? {
            Some(Migration::Resumable(checkpoint)) => *checkpoint,
            Some(Migration::Outdated { symptom, model }) => {
                return Err(salvage(&folder, &symptom, model)?);
            }
            None => return Err(other_federation(path, "the checkpoint")),
        };
        let resumption = Resumption { recorded, checkpoint: Some(checkpoint) };
        Ok((Self { folder, transcript_lengths }, resumption))
    }

    /// Runs to the end, and shows `watch` every signal on the way. `provenance` is a built-in trainer's.
    pub(crate) fn run(
        self,
        run: Run,
        controls: Controls,
        provenance: Option<&Provenance>,
        watch: &mut dyn FnMut(&Signal),
    ) -> Result<Summary> {
        std::fs::remove_file(self.folder.file(FAILURE)).ok();
        self.fill(run, controls, provenance, watch).inspect_err(|error| {
            if !error.is_interrupted() {
                // The caller gets the error even if the disk takes nothing more.
                self.folder.write_text(FAILURE, &format!("{error}\n")).ok();
            }
        })
    }

    fn fill(
        &self,
        run: Run,
        controls: Controls,
        provenance: Option<&Provenance>,
        watch: &mut dyn FnMut(&Signal),
    ) -> Result<Summary> {
        let folder = &self.folder;
        let recorded = &controls.taps.databases;
        let mut transcript = (!recorded.is_empty())
            .then(|| {
                Transcript::open(folder, run.setup.clone(), recorded, &self.transcript_lengths)
            })
            .transpose()?;
        let mut rounds = RoundsCsv::create(folder.file(ROUNDS), controls.history())?;

        let summary = run.execute(controls, &mut |signal| {
            watch(&signal);
            match (signal, transcript.as_mut()) {
                (Signal::Event(Event::Round(report)), transcript) => {
                    transcript.map_or(Ok(()), Transcript::end_round)?;
                    rounds.append(&report)?;
                }
                (Signal::Event(Event::Model(model)), _) => {
                    model_file::write(folder, &model, provenance)?
                }
                (Signal::Record(record), Some(transcript)) => transcript.record(record),
                (Signal::Secret(secret), Some(transcript)) => transcript.reveal(secret),
                (Signal::Change(change), Some(transcript)) => transcript.note_change(change)?,
                (Signal::Checkpoint(run), transcript) => {
                    rounds.sync()?;
                    let transcript_lengths = transcript.map_or(Ok(Vec::new()), Transcript::sync)?;
                    checkpoint_file::write(
                        &folder.file(CHECKPOINT),
                        &Saved { run: *run, transcript_lengths },
                    )?;
                }
                _ => {}
            }
            Ok(())
        })?;
        rounds.sync()?;
        if let Some(transcript) = &mut transcript {
            // What the databases store in the end comes after the last round.
            transcript.end_round()?;
            transcript.sync()?;
        }
        let finished = FinishedRun::with_summary(folder.path(), summary.clone())?;
        folder.write_text(PAGE, &runs_page(&[finished]))?;
        folder.write_text(SUMMARY, &to_json(&summary))?;
        // Nothing reads it now, and it is most of the folder.
        std::fs::remove_file(folder.file(CHECKPOINT)).ok();
        Ok(summary)
    }
}

fn check_same(run: &Run, stored: &str, file: &Path, since: &str) -> Result<()> {
    let stored = Scenario::parse(stored, file)?;
    let Some(key) = run.settings.first_difference(&stored) else { return Ok(()) };
    let problem = match stored.is_of_older_format() {
        true => format!(
            "{key} is not as it was under the release that began the run. Resume it with this file as the scenario"
        ),
        false => changed(&format!("{key} has"), since),
    };
    Err(Error::input(file, problem))
}

fn check_fingerprint(run: &Run, fingerprint: &str, since: &str) -> Result<()> {
    if fingerprint == run.federation.fingerprint {
        return Ok(());
    }
    let key = if run.settings.has_own_trainer { "the trainer's fingerprint" } else { "data.path" };
    Err(Error::setting(key, changed("the input data has", since)))
}

fn other_federation(path: &Path, since: &str) -> Error {
    Error::input(path, changed("a tensor, a submodel or a user has", since))
}

/// Exports the `model` of a run that cannot go on, and says why it cannot.
fn salvage(folder: &Folder, symptom: &str, model: Option<Snapshot>) -> Result<Error> {
    let mut problem = format!(
        "this version reads the data otherwise than the one that began the run: {symptom}. \
         Start a new run, or finish this one with its own version. Nothing in the folder has changed"
    );
    if let Some(model) = model {
        model_file::write_as(folder, [MODEL_SO_FAR, USERS_SO_FAR], &model, None)?;
        problem += &format!(", and {MODEL_SO_FAR} now has the model after round {}", model.round());
    }
    Ok(Error::input(folder.name(), problem))
}

fn changed(what_has: &str, since: &str) -> String {
    format!("{what_has} changed since {since}. Put it back, or start a new run")
}
