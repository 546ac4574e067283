//! The options that several commands share.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use clap::builder::{OsStringValueParser, TypedValueParser};
use clap::{ArgAction, Args};
use log::LevelFilter;

use crate::emulation::all_cores;
use crate::error::Result;
use crate::library::Emulation;
use crate::scenario::Scenario;
use crate::system::{FILE_URL, path_as_text};

#[derive(Args)]
pub(crate) struct ScenarioArguments {
    /// A TOML file, or a built-in scenario: private, top-r, basic, plain, plain-top-r, random, one-time, reshared, guarded, open, faults, rows or dp
    pub scenario: Option<PathBuf>,

    #[command(flatten)]
    overrides: Overrides,
}

#[derive(Args)]
pub(crate) struct Overrides {
    /// Override a scenario key with a TOML value; a bare word is a string. Repeatable
    #[arg(long, value_name = "KEY=VALUE", value_parser = OsStringValueParser::new().try_map(key_and_value))]
    pub set: Vec<(String, String)>,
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

#[derive(Args)]
pub(crate) struct Logging {
    /// Log every message between actors
    #[arg(short, long, global = true, action = ArgAction::Count, help_heading = "Logging")]
    verbose: u8,

    /// Log only warnings and errors
    #[arg(short, long, global = true, conflicts_with = "verbose", help_heading = "Logging")]
    quiet: bool,
}

impl Logging {
    pub(crate) fn verbosity(&self) -> LevelFilter {
        match (self.quiet, self.verbose) {
            (true, _) => LevelFilter::Warn,
            (_, 0) => LevelFilter::Info,
            _ => LevelFilter::Debug,
        }
    }
}

impl ScenarioArguments {
    pub(crate) fn load(&self) -> Result<Scenario> {
        self.load_by(|name| Scenario::find(name))
    }

    pub(crate) fn load_by(&self, find: fn(&Path) -> Result<Scenario>) -> Result<Scenario> {
        self.scenario.as_deref().map_or(Ok(Scenario::default()), find)?.set_all(&self.overrides.set)
    }
}

impl Execution {
    pub(crate) fn apply(self, emulation: Emulation) -> Emulation {
        emulation.logged().threads(self.threads.unwrap_or_else(all_cores))
    }
}

fn key_and_value(pair: OsString) -> Result<(String, String), &'static str> {
    // A value that is not Unicode can only be a path, and is spelt as one.
    let text = path_as_text(pair.as_ref());
    let (key, value) =
        text.split_once('=').ok_or("write KEY=VALUE, such as protocol.databases=6")?;
    Ok(match key.strip_prefix(FILE_URL).filter(|_| pair.to_str().is_none()) {
        Some(key) => (key.to_owned(), format!("{FILE_URL}{value}")),
        None => (key.trim().to_owned(), value.to_owned()),
    })
}
