//! One database of the basic scheme without its actor, for timing a read.

use crate::field::Fq;
use crate::ids::DatabaseId;
use crate::protocol::{Agreement, Design, Extent, Layout, Request, Scheme, Shares, Store};
use crate::streams::{Entropy, Purpose, Seed};

/// Its shares and the query are uniform, which is all that real ones are to a single database.
pub struct LoneDatabase {
    layout: Layout,
    store: Store,
    pointer: Vec<Fq>,
}

impl LoneDatabase {
    /// The first of ten.
    pub fn new(submodels: usize, length: usize) -> Self {
        let design = Design {
            scheme: Scheme::Basic { noise: None },
            databases: 10,
            collusion: 1,
            redundancy: 0,
        };
        let layout = Layout::new(&design, submodels, length).expect("ten databases are enough");
        let uniform = |purpose: Purpose, count: usize| {
            let mut symbols = vec![Fq::ZERO; count];
            Seed(1).noise(purpose.key(), &mut symbols);
            symbols
        };
        let model = Shares(uniform(Purpose::StorageNoise, layout.storage_symbols() as usize));
        let pointer = uniform(Purpose::PointerNoise, layout.period * submodels);
        Self {
            layout,
            store: Store { database: DatabaseId(0), model, reverser: Shares::default() },
            pointer,
        }
    }

    /// All that it stores.
    pub fn shares(&self) -> &[Fq] {
        &self.store.model
    }

    /// Its answer to one user's read.
    pub fn answer(&self) -> Vec<Fq> {
        let agreement = Agreement::read(&self.layout, Extent::Whole, &self.layout.databases())
            .expect("all are present");
        let request = Request { pointer: &self.pointer, ..Request::default() };
        self.store.answer(&self.layout, &agreement, &[request]).swap_remove(0).0
    }
}
