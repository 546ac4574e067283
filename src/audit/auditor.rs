//! Puts the exact checks and the attacks together.

use super::attacks::{Attack, ModelReader, Surveillance, link_users};
use super::epsilon::EpsilonWatch;
use super::exact::Examiner;
use super::rehearsal::rehearse;
use super::repeats::RepeatWatch;
use super::secret::Secret;
use super::subject::{REAL, Subject};
use super::verdicts::Audit;
use crate::emulation::{Controls, Run, Signal, Summary};
use crate::error::{Error, Result};

/// The exact checks grow with about the fourth power of N.
const MOST_DATABASES: usize = 64;

/// An audit whose input has been checked.
pub(crate) struct Auditor {
    /// Without its faults. The exact checks cover the smaller groups that those lead to.
    pub run: Run,
    coalition: usize,
    pub(super) subject: Subject,
}

/// What one database found out about the users of a run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Exposure {
    /// Of the run.
    pub summary: Summary,
    /// Grouping users by the positions that they wrote. `None` if too few wrote any.
    pub by_positions: Option<Attack>,
    /// Naming users' submodels from how the model changes, with the help of a user that reads it. For
    /// a model that has a table and only one submodel, naming their rows. `None` if it has neither.
    /// It is the best of the attacks that were tried, and a lower bound.
    pub by_changes: Option<Attack>,
    /// Whether it can work out single updates if it also reads the model, by the audit's exact check.
    /// `None` with more than 16 databases, where that would take long.
    pub gets_single_updates: Option<bool>,
}

impl Auditor {
    /// `coalition` is the scenario's own collusion unless it is given.
    pub(crate) fn new(run: Run, coalition: Option<usize>) -> Result<Self> {
        let run = run.without_faults();
        let databases = run.setup.databases().len();
        let coalition = coalition.unwrap_or(run.settings.design.collusion);
        if !(1..=databases).contains(&coalition) {
            let problem = format!(
                "{coalition} is not allowed. Use a number from 1 to {databases}, the number of databases"
            );
            return Err(Error::setting("--coalition", problem));
        }
        if databases > MOST_DATABASES {
            let problem =
                format!("the audit handles at most {MOST_DATABASES} databases. Use fewer");
            return Err(Error::setting("protocol.databases", problem));
        }
        Ok(Self { run, coalition, subject: REAL })
    }

    /// Shows `watch` the signals of the run that the attacks are made on.
    pub(crate) fn audit(self, controls: Controls, watch: &mut dyn FnMut(&Signal)) -> Result<Audit> {
        let Self { run, coalition, subject } = self;
        let setup = run.setup.clone();
        let seed = run.settings.seed;
        let rehearsal = rehearse(&run, subject)?;
        let mut epsilon = EpsilonWatch::new(&run);
        let mut repeats = RepeatWatch::new(setup.clone());
        let (summary, views, reader) =
            watch_run(subject.in_place_of(run), controls, coalition, |signal| {
                watch(signal);
                match (signal, &mut epsilon) {
                    (Signal::Record(record), _) => repeats.note(record),
                    (Signal::Secret(write), Some(epsilon)) => epsilon.note_write(write),
                    (Signal::Change(change), Some(epsilon)) => epsilon.note_change(change),
                    _ => {}
                }
            })?;
        let mut evidence = Examiner::new(&setup, coalition, subject, seed).examine();
        evidence.proofs.extend(rehearsal.into_iter().chain(repeats.proofs()));
        let of_epsilon = epsilon.iter().flat_map(EpsilonWatch::proofs);
        evidence.proofs.extend(of_epsilon.map(|proof| (Secret::Epsilon, proof)));
        Ok(Audit::new(&setup, coalition, evidence, &views, &reader, &summary))
    }
}

impl Exposure {
    pub(crate) fn of_run(run: Run, controls: Controls, watch: impl FnMut(&Signal)) -> Result<Self> {
        let gets_single_updates = (run.setup.databases().len() <= 16)
            .then(|| Examiner::new(&run.setup, 1, REAL, run.settings.seed).finds_single_updates());
        let (summary, views, reader) = watch_run(run, controls, 1, watch)?;
        let best =
            reader.name_submodels().into_iter().max_by(|a, b| a.success.total_cmp(&b.success));
        Ok(Self {
            summary,
            by_positions: link_users(&views).map(|linkage| linkage.attack),
            by_changes: best.or_else(|| Some(reader.narrow_rows()?.0)),
            gets_single_updates,
        })
    }
}

/// What the coalition sees of each part, and what a reader of the model sees.
fn watch_run(
    run: Run,
    controls: Controls,
    coalition: usize,
    mut watch: impl FnMut(&Signal),
) -> Result<(Summary, Vec<Surveillance>, ModelReader)> {
    let mut reader = ModelReader::new(&run);
    let (summary, views) = Surveillance::of_run(run, controls, coalition, |signal| {
        watch(signal);
        match signal {
            Signal::Change(change) => reader.note_change(change),
            Signal::Secret(write) => reader.note_write(write),
            _ => {}
        }
    })?;
    Ok((summary, views, reader))
}
