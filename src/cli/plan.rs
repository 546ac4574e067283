//! `pruw plan`.

use std::path::PathBuf;

use clap::Args;
use log::info;

use super::options::ScenarioArguments;
use super::terminal::print;
use crate::error::{Error, Result};
use crate::planner::{Comparison, Plan, Question, Series, Subject, whole_size};
use crate::report::{Folder, to_json};
use crate::scenario::Scenario;
use crate::sweep::Axis;

#[derive(Args)]
pub(crate) struct PlanArguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    #[command(flatten)]
    question: Question,
    /// Write the best design to a new scenario file
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    /// Add the tables that compare every scheme
    #[arg(long)]
    all: bool,
    /// Compare the schemes at each value of a scenario key, or of submodels, length, rows, width or users
    #[arg(long, value_name = "KEY=A,B,...", conflicts_with_all = ["save", "against", "max_databases", "max_turn"])]
    vary: Option<Axis>,
    /// The folder for plan.csv and plan.svg [default: a new one under runs/]
    #[arg(long, value_name = "DIR", requires = "vary")]
    out: Option<PathBuf>,
    /// Print the result as one JSON document
    #[arg(long)]
    json: bool,
}

pub(crate) fn plan(arguments: PlanArguments) -> Result<()> {
    let PlanArguments { scenario, question, save, all, vary, out, json } = arguments;
    let scenario = scenario.load()?;
    let Some(Axis { key, values, .. }) = vary else {
        let plan = Plan::answering(&question, &scenario, None)?;
        if let Some(path) = save {
            plan.save(&path)?;
            info!("design 1 is in {}", path.display());
        }
        let tables = if all { format!("\n{}", plan.tables()) } else { String::new() };
        return print(&if json { to_json(&plan) } else { format!("{plan}{tables}") });
    };
    let mut series = Series::new(&key);
    for value in &values {
        let (question, scenario) = varied(question.clone(), scenario.clone(), &key, value)?;
        let subject = Subject::new(&question, &scenario, None)?;
        series.add(value, &Comparison::new(&subject.scenario, subject.size)?.0);
    }
    let files = [("plan.csv", series.csv()), ("plan.svg", series.svg())];
    let folder = Folder::claim(out.as_deref(), "plan", &files)?;
    info!("plan.csv and plan.svg are in {}", folder.name().display());
    print(&if json { to_json(&series) } else { series.table().to_string() })
}

fn varied(
    mut question: Question,
    scenario: Scenario,
    key: &str,
    value: &str,
) -> Result<(Question, Scenario)> {
    let size = match key {
        "submodels" => &mut question.submodels,
        "length" => &mut question.length,
        "rows" => &mut question.rows,
        "width" => &mut question.width,
        "users" => &mut question.users,
        _ => return Ok((question, scenario.set(key, value)?)),
    };
    let refused = |remedy| Error::setting(key, format!("{value} is not allowed: {remedy}"));
    *size = Some(whole_size(value).map_err(refused)?);
    Ok((question, scenario))
}
