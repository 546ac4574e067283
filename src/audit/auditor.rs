//! Puts the exact checks and the attacks together.

use super::attacks::{Attack, ModelReader, Surveillance, link_users};
use super::exact;
use super::rehearsal::rehearse;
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
    pub by_changes: Option<Attack>,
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
    pub(crate) fn audit(self, controls: Controls, watch: impl FnMut(&Signal)) -> Result<Audit> {
        let Self { run, coalition, subject } = self;
        let setup = run.setup.clone();
        let seed = run.settings.seed;
        let rehearsal = rehearse(&run, subject)?;
        let entropy = (subject.entropy)(run.entropy.clone());
        let (_, views, reader) = watch_run(run.drawing_from(entropy), controls, coalition, watch)?;
        let mut evidence = exact::examine(&setup, coalition, subject, seed);
        evidence.proofs.extend(rehearsal);
        Ok(Audit::new(&setup, coalition, evidence, &views, &reader))
    }
}

impl Exposure {
    pub(crate) fn of_run(run: Run, controls: Controls, watch: impl FnMut(&Signal)) -> Result<Self> {
        let (summary, views, reader) = watch_run(run, controls, 1, watch)?;
        Ok(Self {
            summary,
            by_positions: link_users(&views).map(|linkage| linkage.attack),
            by_changes: reader.name_submodels().or_else(|| Some(reader.narrow_rows()?.0)),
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
