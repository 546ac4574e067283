//! `pruw report`.

use std::io::Write;
use std::path::PathBuf;

use clap::Args;

use super::terminal::print;
use crate::audit::Audit;
use crate::error::{Error, Result};
use crate::report::html::{check_replaceable, runs_page};
use crate::report::{AUDIT, FinishedRun, PAGE, read_json, write_whole};
use crate::sweep::{MANIFEST, Results};

#[derive(Args)]
pub(crate) struct ReportArguments {
    /// The folders of finished runs, or that of one sweep or one audit
    #[arg(value_name = "DIR", required = true)]
    folders: Vec<PathBuf>,
    /// The page to write
    #[arg(long, value_name = "FILE", default_value = PAGE)]
    out: PathBuf,
}

pub(crate) fn report(ReportArguments { folders, out }: ReportArguments) -> Result<()> {
    check_replaceable(&out)?;
    let page = match &folders[..] {
        [sweep] if sweep.join(MANIFEST).exists() => Results::read(sweep)?.page(),
        [audit] if audit.join(AUDIT).exists() => read_json::<Audit>(&audit.join(AUDIT))?.page(),
        _ => runs_page(&comparable_runs(&folders)?),
    };
    write_whole(&out, |file| file.write_all(page.as_bytes()))?;
    print(&format!("{}\n", out.display()))
}

fn comparable_runs(folders: &[PathBuf]) -> Result<Vec<FinishedRun>> {
    if let Some(other) = folders
        .iter()
        .find(|folder| [MANIFEST, AUDIT].iter().any(|name| folder.join(name).exists()))
    {
        return Err(Error::input(other, "a sweep or an audit has a page to itself. Give it alone"));
    }
    let mut runs: Vec<FinishedRun> =
        folders.iter().map(|folder| FinishedRun::read(folder)).collect::<Result<_>>()?;
    let metric = &runs[0].summary.quality.metric;
    if let Some(odd) = runs.iter().position(|run| run.summary.quality.metric != *metric) {
        return Err(Error::input(
            &folders[odd],
            format!("this run is not scored by {metric}, as the first is. Report it apart"),
        ));
    }
    if (1..runs.len())
        .any(|index| runs[..index].iter().any(|earlier| earlier.name == runs[index].name))
    {
        runs.iter_mut()
            .zip(folders)
            .for_each(|(run, folder)| run.name = folder.display().to_string());
    }
    Ok(runs)
}
