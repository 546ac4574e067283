//! `pruw plan` and `pruw audit`.

use log::{info, warn};

use super::arguments::{AuditArguments, PlanArguments};
use super::terminal::{Terminal, print};
use crate::audit::{AUDIT, Auditor};
use crate::error::{Cause, Result};
use crate::planner::Plan;
use crate::report::{Folder, PAGE, SCENARIO, opening_lines, to_json};

pub(crate) fn plan(arguments: PlanArguments) -> Result<()> {
    let plan = Plan::new(&arguments.scenario.load()?, arguments.submodels, arguments.length)?;
    print(&if arguments.json { to_json(&plan) } else { plan.to_string() })
}

pub(crate) fn audit(arguments: AuditArguments, terminal: &Terminal) -> Result<()> {
    let mut auditor = Auditor::new(&arguments.scenario.load()?, arguments.coalition)?;
    arguments.execution.apply(&mut auditor.emulation);
    let settings = &auditor.emulation.setup.settings;
    let folder =
        Folder::claim(arguments.out.as_deref(), "audit", &[(SCENARIO, settings.to_toml())])?;
    auditor
        .emulation
        .setup
        .warnings(&auditor.emulation.dataset)
        .iter()
        .for_each(|warning| warn!("{warning}"));
    opening_lines(&auditor.emulation).iter().for_each(|line| info!("{line}"));

    let bar = terminal.bar("steps", auditor.steps());
    let audit = auditor.run(|| bar.inc(1))?;
    bar.finish_and_clear();
    folder.write_text(AUDIT, &to_json(&audit))?;
    folder.write_text(PAGE, &audit.page())?;
    info!("results are in {}", folder.path().display());
    print(&if arguments.execution.json { to_json(&audit) } else { audit.to_string() })?;
    match audit.promises_hold {
        true => Ok(()),
        false => {
            Cause::CheckFailed("something that the scheme promises does not hold".to_owned()).into()
        }
    }
}
