//! `pruw plan`.

use log::info;

use super::arguments::{PlanArguments, model_size};
use super::terminal::print;
use crate::error::{Error, Result};
use crate::planner::{Plan, Series};
use crate::report::{Folder, to_json};
use crate::scenario::Scenario;
use crate::sweep::Axis;
use crate::trainer::ModelSize;

/// What is to be planned.
#[derive(Clone)]
struct Request {
    scenario: Scenario,
    submodels: Option<usize>,
    length: Option<usize>,
    rows: Option<usize>,
    width: Option<usize>,
}

pub(crate) fn plan(arguments: PlanArguments) -> Result<()> {
    let PlanArguments { scenario, submodels, length, rows, width, vary, out, json } = arguments;
    let request = Request { scenario: scenario.load()?, submodels, length, rows, width };
    let Some(Axis { key, values, .. }) = vary else {
        let plan = Plan::of_size(&request.scenario, request.size()?)?;
        return print(&if json { to_json(&plan) } else { plan.to_string() });
    };
    let mut series = Series::new(&key);
    for value in &values {
        let request = request.clone().with(&key, value)?;
        series.add(value, &Plan::of_whatever_fits(&request.scenario, request.size()?)?);
    }
    let files = [("plan.csv", series.csv()), ("plan.svg", series.svg())];
    let folder = Folder::claim(out.as_deref(), "plan", &files)?;
    info!("plan.csv and plan.svg are in {}", folder.name().display());
    print(&if json { to_json(&series) } else { series.table().to_string() })
}

impl Request {
    fn with(mut self, key: &str, value: &str) -> Result<Self> {
        let size = match key {
            "submodels" => &mut self.submodels,
            "length" => &mut self.length,
            "rows" => &mut self.rows,
            "width" => &mut self.width,
            _ => return Ok(Self { scenario: self.scenario.set(key, value)?, ..self }),
        };
        let refused = |remedy| Error::setting(key, format!("{value} is not allowed: {remedy}"));
        *size = Some(model_size(value).map_err(refused)?);
        Ok(self)
    }

    fn size(&self) -> Result<ModelSize> {
        match (self.rows, self.width, self.submodels.or(self.length)) {
            (None, None, _) => ModelSize::of_model(&self.scenario, self.submodels, self.length),
            (Some(rows), Some(width), None) => ModelSize::of_table(&self.scenario, rows, width),
            _ => Err(Error::setting(
                "plan",
                "a table takes both --rows and --width, and neither --submodels nor --length",
            )),
        }
    }
}
