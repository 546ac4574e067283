//! The options that several commands share.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::Args;

use crate::emulation::Emulation;
use crate::error::Result;
use crate::scenario::Scenario;

#[derive(Args)]
pub(crate) struct ScenarioArguments {
    /// A TOML file, or a built-in scenario: top-r, basic, plain, random, one-time or faults
    scenario: Option<PathBuf>,

    /// Override a scenario key with a TOML value; a bare word is a string. Repeatable
    #[arg(long, value_name = "KEY=VALUE", value_parser = key_and_value)]
    set: Vec<(String, String)>,
}

#[derive(Args, Clone, Copy)]
pub(crate) struct Execution {
    /// Threads that run actors; results never depend on it [default: all cores]
    #[arg(long, value_name = "N")]
    pub threads: Option<NonZeroUsize>,

    /// Print the result as one JSON document
    #[arg(long)]
    pub json: bool,
}

impl ScenarioArguments {
    pub(crate) fn load(&self) -> Result<Scenario> {
        let scenario = self.scenario.as_deref().map_or(Ok(Scenario::default()), Scenario::find)?;
        scenario.set_all(&self.set)
    }
}

impl Execution {
    pub(crate) fn apply(self, emulation: &mut Emulation) {
        emulation.controls.threads = self.threads.unwrap_or(emulation.controls.threads);
    }
}

fn key_and_value(text: &str) -> Result<(String, String), &'static str> {
    let (key, value) =
        text.split_once('=').ok_or("write KEY=VALUE, such as protocol.databases=6")?;
    Ok((key.trim().to_owned(), value.to_owned()))
}
