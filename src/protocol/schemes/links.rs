//! What a turn sends between its user and each database, from sizes alone.

use super::stored_part::StoredPart;
use crate::protocol::SYMBOL_BYTES;
use crate::protocol::layout::agreement::Extent;

/// The symbols of one read and one write of a part, while all databases are present.
#[derive(Clone, Copy, Default)]
pub(crate) struct Link {
    pub read_query: u128,
    pub answer: u128,
    pub write_query: u128,
    pub update: u128,
    /// Positions, and what screening and a proof take.
    pub bytes_beside_update: u128,
}

impl Link {
    /// Of queries, answers and updates.
    pub(crate) fn symbols(&self) -> [u128; 3] {
        [self.read_query + self.write_query, self.answer, self.update]
    }

    /// In the order in which they are sent: the read's query, its answer, and the write.
    pub(crate) fn bytes(&self) -> [u128; 3] {
        let symbol = u128::from(SYMBOL_BYTES);
        let write = (self.write_query + self.update) * symbol + self.bytes_beside_update;
        [self.read_query * symbol, self.answer * symbol, write]
    }
}

impl StoredPart {
    /// One for each database. A sparse read is taken at its longest.
    pub(crate) fn links(&self, extent: Extent) -> Vec<Link> {
        let Self { route, profile, .. } = self;
        let (read, write) = (self.usual_read(extent), self.usual_write());
        let pointer = |is_sent: bool| if is_sent { profile.pointer_symbols } else { 0 };
        let listed = if extent == Extent::Sparse { profile.listing.most_read } else { 0 };
        let checks = (self.report_symbols() + self.proof_symbols(&write)) as u64 * SYMBOL_BYTES;
        let positions = profile.listing.offsets_bytes(profile.listing.written);

        let mut links = vec![Link::default(); self.layout.rules.databases];
        for database in &read.databases {
            let link = &mut links[database.0];
            link.read_query = pointer(route.uses_pointer(&read)) + route.selector_symbols(&read);
            link.answer = self.served().route.value_symbols(&read, listed) as u128;
        }
        for database in &write.databases {
            let has_pointer = route.uses_pointer(&read) && read.databases.contains(database);
            let link = &mut links[database.0];
            link.write_query = pointer(route.uses_pointer(&write) && !has_pointer)
                + route.selector_symbols(&write);
            link.update = route.value_symbols(&write, 0) as u128;
            link.bytes_beside_update = (positions + checks).into();
        }
        links
    }

    /// The symbols of queries, answers and updates, over all databases.
    pub(crate) fn access_symbols(&self, extent: Extent) -> [u128; 3] {
        let links = self.links(extent);
        std::array::from_fn(|kind| links.iter().map(|link| link.symbols()[kind]).sum())
    }
}
