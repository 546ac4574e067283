//! Runs that need the insides: to tamper with a role, or to look at what it holds.

mod bench;
mod cheat;
mod chunks;
mod endings;
mod integrity;
mod marks;
mod screening;
mod search;
mod unplugged;
mod views;

use super::network::interceptor::{Interceptor, Passage};
use super::observer::truth::StoredModel;
use super::observer::truth::WriteTruth;
use super::results::feed::{Record, Signal};
use super::results::summary::Summary;
use super::run::controls::Controls;
use super::run::prepared::Run;
use crate::Emulation;
use crate::error::Result;
use crate::protocol::Message;
use crate::testing::small;

fn prepared(overrides: &str) -> Run {
    Emulation::new(&small(overrides)).unwrap().run
}

/// Sees every message, and may change it.
pub(crate) struct Tampering(pub fn(Passage, &mut Message));

impl Interceptor for Tampering {
    fn tamper(&self, passage: Passage, message: &mut Message) {
        (self.0)(passage, message);
    }
}

fn finish(run: Run) -> Result<Summary> {
    run.execute(Controls::default(), &mut |_| Ok(()))
}

/// All that the databases saw of a run, and the truth.
#[derive(Default)]
struct Tapped {
    records: Vec<Record>,
    secrets: Vec<WriteTruth>,
    model: StoredModel,
    warnings: Vec<String>,
}

fn tapped(run: Run) -> Tapped {
    let controls = Controls::default().tapping(run.setup.databases());
    let mut seen = Tapped::default();
    let summary = run.execute(controls, &mut |signal| {
        match signal {
            Signal::Record(record) => seen.records.push(record),
            Signal::Secret(secret) => seen.secrets.push(secret),
            Signal::Ledger(model) => seen.model = model,
            _ => {}
        }
        Ok(())
    });
    seen.records.sort();
    Tapped { warnings: summary.unwrap().warnings, ..seen }
}
