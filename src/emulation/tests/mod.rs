//! Runs that need the insides: to tamper with a role, or to look at what it holds.

mod integrity;
mod search;
mod views;

use super::{Emulation, Record, Signal, WriteTruth};
use crate::field::Fq;
use crate::testing::small;

fn emulation(overrides: &str) -> Emulation {
    Emulation::new(&small(overrides)).unwrap()
}

/// All that the databases saw of a run, and the truth.
#[derive(Default)]
struct Tapped {
    records: Vec<Record>,
    secrets: Vec<WriteTruth>,
    model: Vec<Vec<Fq>>,
    warnings: Vec<String>,
}

fn tapped(mut emulation: Emulation) -> Tapped {
    emulation.controls.taps.databases = emulation.setup.layout.databases();
    let mut run = Tapped::default();
    let summary = emulation.run_signalling(|signal| {
        match signal {
            Signal::Record(record) => run.records.push(record),
            Signal::Secret(secret) => run.secrets.push(secret),
            Signal::Model(model) => run.model = model,
            _ => {}
        }
        Ok(())
    });
    run.records.sort();
    Tapped { warnings: summary.unwrap().warnings, ..run }
}
