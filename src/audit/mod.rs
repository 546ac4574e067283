//! What a coalition of databases can learn: exact checks on the sharing code, and attacks on a run.

mod attacks;
mod exact;
mod page;
mod secret;
mod subject;
#[cfg(test)]
mod tests;
mod verdicts;

pub use attacks::Attack;
pub(crate) use verdicts::Audit;

use self::attacks::Surveillance;
use self::subject::{REAL, Subject};
use crate::emulation::{Emulation, Summary};
use crate::error::{Error, Result};
use crate::scenario::Scenario;

pub(crate) const AUDIT: &str = "audit.json";

/// The exact checks grow with about the fourth power of N.
const MOST_DATABASES: usize = 64;

/// An audit whose input has been checked.
pub(crate) struct Auditor {
    /// The scenario without its faults. The exact checks cover the smaller groups that those lead to.
    pub emulation: Emulation,
    coalition: usize,
    subject: Subject,
}

impl Auditor {
    /// `coalition` is the scenario's own collusion unless it is given.
    pub(crate) fn new(scenario: &Scenario, coalition: Option<usize>) -> Result<Self> {
        let emulation = Emulation::new(&scenario.without_faults())?;
        let databases = emulation.setup.layout.rules.databases;
        let coalition = coalition.unwrap_or(emulation.setup.settings.design.collusion);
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
        Ok(Self { emulation, coalition, subject: REAL })
    }

    /// How often [`Auditor::run`] ticks.
    pub(crate) fn steps(&self) -> u64 {
        u64::from(self.emulation.setup.settings.rounds) + exact::STEPS
    }

    pub(crate) fn run(self, mut tick: impl FnMut()) -> Result<Audit> {
        let Self { mut emulation, coalition, subject } = self;
        let part = emulation.setup.part.clone();
        let evidence =
            exact::examine(&part, coalition, subject, emulation.setup.settings.seed, &mut tick);
        emulation.setup.entropy = (subject.entropy)(emulation.setup.entropy);
        let (_, surveillance) = Surveillance::of_run(emulation, coalition, tick)?;
        Ok(Audit::new(&part, coalition, evidence, &surveillance))
    }
}

/// Runs `scenario`, and has database 1 group the users by the positions that they wrote.
pub fn link_users(scenario: &Scenario) -> Result<(Summary, Attack)> {
    let (summary, surveillance) = Surveillance::of_run(Emulation::new(scenario)?, 1, || {})?;
    let too_few =
        || Error::setting("users.count", "too few users wrote positions for any to be grouped");
    Ok((summary, surveillance.link_users().ok_or_else(too_few)?.attack))
}
