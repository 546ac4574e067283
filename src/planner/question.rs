//! What the planner is asked, and about what.

use bytesize::ByteSize;
use clap::Args;
use serde::Deserialize;

use crate::emulation::Run;
use crate::error::Result;
use crate::protocol::{Adversary, Layout};
use crate::scenario::{OpenSettings, Scenario, Settings};
use crate::text::grouped;
use crate::trainer::ModelSize;

// The options of `pruw plan`, and the arguments of `pruw.plan`.
#[derive(Args, Clone, Default, Deserialize)]
pub(crate) struct Question {
    /// The number of submodels, in place of the data's
    #[arg(short = 'M', long, value_name = "M", value_parser = whole_size)]
    pub submodels: Option<usize>,
    /// The parameters in one submodel, in place of the model's
    #[arg(short = 'L', long, value_name = "L", value_parser = whole_size)]
    pub length: Option<usize>,
    /// Plan a table of so many rows, of which a user takes up to protocol.slots
    #[arg(long, value_name = "M", value_parser = whole_size)]
    pub rows: Option<usize>,
    /// The values in each of those rows
    #[arg(long, value_name = "D", value_parser = whole_size)]
    pub width: Option<usize>,
    /// The number of users, in place of the data's
    #[arg(long, value_name = "N", value_parser = whole_size)]
    pub users: Option<usize>,
    /// Whom a design must hold against: listener, reader, liar, onlooker, cheat [default: the first
    /// three, and any other that the scenario holds against]
    #[arg(long, value_name = "A,B,...", value_delimiter = ',')]
    pub against: Vec<Adversary>,
    /// The most databases that a design may have [default: protocol.databases]
    #[arg(long, value_name = "N", value_parser = whole_size)]
    pub max_databases: Option<usize>,
    /// The most that a user may send and be sent in one turn, such as 500MB
    #[arg(long, value_name = "BYTES")]
    pub max_turn: Option<ByteSize>,
}

/// Takes a design's settings as far as a run does before its first round.
pub(crate) type Preparer = Box<dyn Fn(OpenSettings) -> Result<Run>>;

/// A model and its users, for which designs are priced.
pub(crate) struct Subject {
    pub scenario: Scenario,
    /// They have read the keys of the data, the model and the training.
    pub learning: Settings,
    pub size: ModelSize,
    /// Those of the data.
    pub warnings: Vec<String>,
    /// Only if a trainer of this very size is at hand.
    pub preparer: Option<Preparer>,
}

impl Subject {
    /// Those of another design for it.
    pub(super) fn settings_of(&self, scenario: &Scenario) -> Result<OpenSettings> {
        OpenSettings::beside(&self.learning, scenario)
    }
}

impl Question {
    /// Whether it sets any limit of its own.
    pub(super) fn is_limited(&self) -> bool {
        !self.against.is_empty() || self.max_databases.is_some() || self.max_turn.is_some()
    }
}

/// Takes 7e9 and 7_000_000_000 as well as plain digits.
pub(crate) fn whole_size(text: &str) -> Result<usize, String> {
    let size = text.replace(['_', ','], "").parse::<f64>().ok();
    let size =
        size.filter(|size| size.fract() == 0.0 && (1.0..=Layout::LONGEST as f64).contains(size));
    size.map(|size| size as usize)
        .ok_or_else(|| format!("use a whole number from 1 to {}", grouped(Layout::LONGEST)))
}
