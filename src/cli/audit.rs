//! `pruw audit`.

use super::arguments::AuditArguments;
use super::terminal::{Terminal, print};
use crate::error::{Cause, Result};
use crate::library::Emulation;
use crate::report::to_json;

pub(crate) fn audit(arguments: AuditArguments, terminal: &Terminal) -> Result<()> {
    let emulation = Emulation::new(&arguments.scenario.load()?.without_faults())?;
    let emulation = arguments.execution.apply(emulation).out_or_numbered(arguments.out.as_deref());
    let bar = terminal.rounds_bar(emulation.rounds());
    let audit = emulation.audit_with(arguments.coalition, bar)?;
    print(&if arguments.execution.json { to_json(&audit) } else { audit.to_string() })?;
    match audit.promises_hold() {
        true => Ok(()),
        false => {
            Cause::CheckFailed("something that the scheme promises does not hold".to_owned()).into()
        }
    }
}
