//! Resharing: the degree reduction of Ben-Or, Goldwasser and Wigderson, once for all writes of a round.
//!
//! A write does not go into the storage. With w its Lagrange weight at f among the databases that serve
//! the write, the database at the point a computes
//!
//! ```text
//! piece += w * U(a) * Q(a)
//! ```
//!
//! So the pieces of all databases add up to the round's change, whoever served which write. When the
//! round ends, each database deals its piece as fresh shares of the storage's degree (`dealing.rs`).

use super::store::{Store, weighted};
use crate::field::Fq;
use crate::protocol::layout::agreement::Agreement;
use crate::protocol::layout::geometry::Layout;
use crate::protocol::routes::batch::{Addition, Batch, Request};
use crate::protocol::schemes::stored_part::StoredPart;

/// One database's term of a round's change of one part, laid out as an uncoded store is.
pub(crate) struct Piece(pub Vec<Fq>);

impl Piece {
    pub(crate) fn zero(layout: &Layout) -> Self {
        Self(vec![Fq::ZERO; layout.places() as usize])
    }

    /// Adds a batch of writes that follow one agreement and have one `weight`, as the database with this `store` has them.
    pub(crate) fn add(
        &mut self,
        part: &StoredPart,
        store: &Store,
        agreement: &Agreement,
        writes: &[Addition],
        weight: u32,
    ) {
        let factors =
            &weighted(part.layout.lagrange_weights(&agreement.databases, store.database), weight);
        let requests: &Vec<Request> = &writes.iter().map(|write| write.request).collect();
        let batch = Batch { agreement, requests, factors, coding: 1, bound: part.bound.as_ref() };
        part.route.apply(&batch, writes, &mut self.0, &store.reverser);
    }
}
