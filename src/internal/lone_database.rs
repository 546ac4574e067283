//! One database of the basic scheme without its actor, for timing a read.

use crate::field::Fq;
use crate::ids::DatabaseId;
use crate::part::Part;
use crate::protocol::{Basic, Design, Extent, Request, Scope, Shares, Store, StoredPart};
use crate::streams::{Entropy, Purpose, Seed};

/// Its shares and the query are uniform, which is all that real ones are to a single database.
pub struct LoneDatabase {
    part: StoredPart,
    store: Store,
    pointer: Vec<Fq>,
}

impl LoneDatabase {
    /// The first of ten.
    pub fn new(submodels: usize, length: usize) -> Self {
        let design = Design::new(Basic::default(), 10);
        let part = design.fit(Part::Submodel, submodels, length).expect("ten databases are enough");
        let layout = &part.layout;
        let uniform = |purpose: Purpose, count: usize| {
            let mut symbols = vec![Fq::ZERO; count];
            Seed(1).uniform(purpose.key(), &mut symbols);
            symbols
        };
        let model = Shares(uniform(Purpose::StorageMask, layout.storage_symbols() as usize));
        let pointer = uniform(Purpose::PointerMask, layout.period * submodels);
        Self { part, store: Store::new(DatabaseId(0), model), pointer }
    }

    /// All that it stores.
    pub fn shares(&self) -> &[Fq] {
        &self.store.model
    }

    /// Its answer to one user's read.
    pub fn answer(&self) -> Vec<Fq> {
        let agreement = self.part.usual_read(Extent::Whole);
        let request = Request { pointer: &self.pointer, scope: &Scope::Whole };
        self.store.answer(&self.part, &agreement, &[request]).swap_remove(0).0
    }
}
