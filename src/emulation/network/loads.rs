//! What a round asks of each database's link and of its processor, which all of the round's users share.

use crate::ids::DatabaseId;
use crate::scenario::NetworkSettings;

/// They follow one another, and each lasts as long as the busiest database needs.
#[derive(Clone, Copy)]
pub(crate) enum Stage {
    /// These three are in bytes.
    Queries,
    Answers,
    Updates,
    /// These in multiply-adds.
    Answering,
    Applying,
}

/// For each database and stage.
#[derive(Default)]
pub(crate) struct Loads(Vec<[u128; 5]>);

/// In seconds, of a read and of a write.
pub(crate) struct Busy {
    pub links: [f64; 2],
    pub work: [f64; 2],
}

impl Loads {
    pub(super) fn add(&mut self, database: DatabaseId, stage: Stage, amount: u128) {
        if self.0.len() <= database.0 {
            self.0.resize(database.0 + 1, [0; 5]);
        }
        self.0[database.0][stage as usize] += amount;
    }

    pub(super) fn busy(&self, network: &NetworkSettings) -> Busy {
        let most =
            |stage: Stage| self.0.iter().map(|own| own[stage as usize]).max().unwrap_or(0) as f64;
        let sending = |stage| most(stage) * 8.0 / (network.database_mbps * 1e6);
        let working = |stage| most(stage) / (network.database_gops * 1e9);
        Busy {
            links: [sending(Stage::Queries) + sending(Stage::Answers), sending(Stage::Updates)],
            work: [working(Stage::Answering), working(Stage::Applying)],
        }
    }
}
