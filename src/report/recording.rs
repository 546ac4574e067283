//! A run together with its folder: starting one, picking one up again, and filling it.

use std::path::Path;

use super::checkpoint_file::{self, Saved};
use super::finished::{FinishedRun, read_json};
use super::folder::{Folder, to_json};
use super::html::runs_page;
use super::model_file;
use super::names::{CHECKPOINT, FAILURE, PAGE, ROUNDS, SCENARIO, SUMMARY};
use super::rounds_csv::RoundsCsv;
use super::transcript::{self, Transcript};
use crate::emulation::{Emulation, Event, Signal, Summary};
use crate::error::{Cause, Error, Result};
use crate::ids::DatabaseId;
use crate::scenario::Scenario;

pub(crate) struct Recording {
    pub emulation: Emulation,
    pub folder: Folder,
    transcript_lengths: Vec<u64>,
}

pub(crate) enum Reopened {
    Finished(Box<Summary>),
    Unfinished(Box<Recording>),
}

impl Recording {
    /// Claims `out`, or a new folder under `runs/`. `recorded` are the databases to transcribe.
    pub(crate) fn start(
        mut emulation: Emulation,
        out: Option<&Path>,
        recorded: Vec<DatabaseId>,
    ) -> Result<Self> {
        let setup = &emulation.setup;
        let public = (!recorded.is_empty())
            .then(|| (transcript::PUBLIC, transcript::public_json(&setup.layout, &recorded)));
        let files: Vec<_> =
            public.into_iter().chain([(SCENARIO, setup.settings.to_toml())]).collect();
        let folder = Folder::claim(out, setup.part.scheme.variant(), &files)?;
        emulation.controls.taps.databases = recorded;
        Ok(Self { emulation, folder, transcript_lengths: Vec::new() })
    }

    /// Without a checkpoint, the run starts over. It replays exactly, so that loses only time.
    pub(crate) fn reopen(path: &Path) -> Result<Reopened> {
        if !path.join(SCENARIO).is_file() {
            return Err(Error::input(path, format!("there is no run here: it has no {SCENARIO}")));
        }
        let folder = Folder::open(path)?;
        if folder.file(SUMMARY).exists() {
            return Ok(Reopened::Finished(Box::new(read_json(&folder.file(SUMMARY))?)));
        }
        let checkpoint = folder.file(CHECKPOINT);
        let saved = checkpoint.exists().then(|| checkpoint_file::read(&checkpoint)).transpose()?;
        let scenario = Scenario::from_file(folder.file(SCENARIO))?;
        let mut emulation = Emulation::new(&scenario)?;
        emulation.controls.taps.databases = transcript::recorded(&folder, &emulation.setup.layout)?;

        let mut transcript_lengths = Vec::new();
        if let Some(saved) = saved {
            let settings = &emulation.setup.settings;
            if let Some(key) =
                settings.first_difference(&saved.run.scenario, &folder.file(SCENARIO))?
            {
                let problem = format!(
                    "{key} has changed since the checkpoint. Put it back, or start a new run"
                );
                return Err(Error::input(&folder.file(SCENARIO), problem));
            }
            if saved.run.data != emulation.dataset.provenance.fingerprint {
                let problem = "the input data has changed since the checkpoint. Put it back, or start a new run";
                return Err(Error::setting("data.path", problem));
            }
            (emulation.controls.resume, transcript_lengths) =
                (Some(saved.run), saved.transcript_lengths);
        }
        Ok(Reopened::Unfinished(Box::new(Self { emulation, folder, transcript_lengths })))
    }

    /// Runs to the end, and shows `watch` every signal on the way.
    pub(crate) fn run(self, watch: impl FnMut(&Signal)) -> Result<Summary> {
        let Self { emulation, folder, transcript_lengths } = self;
        std::fs::remove_file(folder.file(FAILURE)).ok();
        Self::fill(&folder, emulation, &transcript_lengths, watch).inspect_err(|error| {
            if !matches!(error.0, Cause::Interrupted(_)) {
                // The caller gets the error even if the disk takes nothing more.
                folder.write_text(FAILURE, &format!("{error}\n")).ok();
            }
        })
    }

    fn fill(
        folder: &Folder,
        mut emulation: Emulation,
        transcript_lengths: &[u64],
        mut watch: impl FnMut(&Signal),
    ) -> Result<Summary> {
        emulation.controls.checkpoints = true;
        let recorded = &emulation.controls.taps.databases;
        let mut transcript = (!recorded.is_empty())
            .then(|| {
                Transcript::open(folder, &emulation.setup.layout, recorded, transcript_lengths)
            })
            .transpose()?;
        let mut rounds = RoundsCsv::create(folder.file(ROUNDS), emulation.history())?;

        let (dataset, tensors) = (emulation.dataset.clone(), emulation.setup.model.tensors());
        let summary = emulation.run_signalling(|signal| {
            watch(&signal);
            match (signal, transcript.as_mut()) {
                (Signal::Event(Event::Round(report)), transcript) => {
                    transcript.map_or(Ok(()), Transcript::end_round)?;
                    rounds.append(&report)?;
                }
                (Signal::Event(Event::Trained(parameters)), _) => {
                    model_file::write(folder, &dataset, &tensors, &parameters)?
                }
                (Signal::Record(record), Some(transcript)) => transcript.record(record),
                (Signal::Secret(secret), Some(transcript)) => transcript.reveal(secret),
                (Signal::Checkpoint(run, _receipt), transcript) => {
                    let transcript_lengths = transcript.map_or(Ok(Vec::new()), Transcript::sync)?;
                    let saved = Saved { run: *run, transcript_lengths };
                    checkpoint_file::write(&folder.file(CHECKPOINT), &saved)?;
                }
                _ => {}
            }
            Ok(())
        })?;
        transcript.as_mut().map(Transcript::sync).transpose()?;
        let finished = FinishedRun::with_summary(folder.path(), summary.clone())?;
        folder.write_text(PAGE, &runs_page(&[finished]))?;
        folder.write_text(SUMMARY, &to_json(&summary))?;
        Ok(summary)
    }
}
