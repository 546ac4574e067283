//! Screening: databases test a write for malformed shares, and learn nothing from the test. It is
//! the sketch of Blinder (Abraham, Pinkas and Yanai) in this algebra.
//!
//! With its write a user shares three uniform polynomials, the masks. Once all have acknowledged it, the
//! scheduler draws the coefficients r. With b for its shares of the bits that mark a submodel or a
//! row, and f for the point of each, the database at the point a reports
//!
//! ```text
//! mask 1 + sum of r * b                                     of degree Tq
//! mask 2 + sum of r * U, and of any proof                    of degree g + Tu - 1
//! mask 3 + sum of r * b * (b - 1) / (f - a)
//!        + sum of r * (a pointer's sum - k) / (f - a)       of degree 2 Tq - 1
//! ```
//!
//! The last is a polynomial just if every bracket is zero at its f. The selectors of a place may be all
//! zeros, so their sum is tested as one more bit. A pointer to a block has k = 1.

use crate::field::{Fq, dot};
use crate::ids::DatabaseId;
use crate::protocol::layout::agreement::Agreement;
use crate::protocol::layout::geometry::Layout;
use crate::protocol::routes::batch::Addition;
use crate::protocol::schemes::stored_part::{SKETCH, StoredPart};
use crate::streams::{Entropy, Purpose, Seed};

/// One database's means to sketch all writes that follow one agreement.
pub(super) struct Sketcher {
    pointers: Coefficients,
    selectors: Coefficients,
    symbols: Vec<Fq>,
    proof: Vec<Fq>,
}

/// The r of some vectors of bits. All but the first are already divided by f - a.
struct Coefficients {
    /// Of each vector.
    length: usize,
    /// The ones that the vectors of a place must have. `None` allows one or none.
    weight: Option<usize>,
    degrees: Vec<Fq>,
    bits: Vec<Fq>,
    sums: Vec<Fq>,
    /// For each vector, the sum that it belongs to. Vectors of one place have the same.
    sum_of: Vec<usize>,
}

pub(super) fn degrees(layout: &Layout, agreement: &Agreement) -> [usize; SKETCH] {
    let degrees = layout.rules.degrees;
    [degrees.query, agreement.group + degrees.update - 1, 2 * degrees.query - 1]
}

impl Sketcher {
    /// `challenge` must be unknown until the writes are acknowledged.
    pub(super) fn new(
        part @ StoredPart { layout, route, .. }: &StoredPart,
        agreement: &Agreement,
        database: DatabaseId,
        challenge: Seed,
    ) -> Self {
        let bits = route.profile().pointer_bits;
        let mut batch = 0;
        let mut draw = |count: usize| {
            let mut coefficients = vec![Fq::ZERO; count];
            batch += 1;
            challenge.uniform(layout.key(Purpose::Challenge).batch(batch), &mut coefficients);
            coefficients
        };
        let poles = layout.poles(database);
        let mut of_vectors = |places: Vec<usize>, bits: usize, weight: Option<usize>| {
            let mut distinct = places.clone();
            distinct.sort_unstable();
            distinct.dedup();
            let mut over_poles = |places: &[usize], each: usize| {
                let mut coefficients = draw(places.len() * each);
                for (own, place) in coefficients.chunks_mut(each).zip(places) {
                    own.iter_mut().for_each(|r| *r = *r * poles[place % layout.period]);
                }
                coefficients
            };
            Coefficients {
                length: bits,
                weight,
                bits: over_poles(&places, bits),
                sums: over_poles(&distinct, 1),
                sum_of: places
                    .iter()
                    .map(|place| distinct.partition_point(|other| other < place))
                    .collect(),
                degrees: draw(places.len() * bits),
            }
        };
        let selected =
            route.carriers(agreement).into_iter().filter(|carrier| carrier.picks.is_some());
        let pointers = match route.uses_pointer(agreement) {
            true => route.profile().pointer_symbols as usize / bits,
            false => 0,
        };
        Self {
            pointers: of_vectors((0..pointers).collect(), bits, Some(layout.rules.weight)),
            selectors: match route.blocks() {
                Some(blocks) => of_vectors((0..blocks.segments).collect(), blocks.size, Some(1)),
                None => {
                    of_vectors(selected.flat_map(|carrier| carrier.places).collect(), bits, None)
                }
            },
            symbols: draw(route.value_symbols(agreement, 0)),
            proof: draw(part.proof_symbols(agreement)),
        }
    }

    /// Of a write that fits its route, and without the masks.
    pub(super) fn sketch(&self, write: &Addition, proof: &[Fq]) -> [Fq; SKETCH] {
        let not_a_bit = |bit: Fq| bit * (bit - Fq::ONE);
        let sketch = |shares: &[Fq], r: &Coefficients| {
            let wrong_sum = |sum| r.weight.map_or(not_a_bit(sum), |due| sum - Fq::new(due as u64));
            let bits: Vec<Fq> = shares.iter().copied().map(not_a_bit).collect();
            let mut sums = vec![Fq::ZERO; r.sums.len()];
            for (vector, &sum) in shares.chunks(r.length).zip(&r.sum_of) {
                sums[sum] += vector.iter().copied().sum();
            }
            let sums: Vec<Fq> = sums.into_iter().map(wrong_sum).collect();
            [dot(shares, &r.degrees), dot(&bits, &r.bits) + dot(&sums, &r.sums)]
        };
        let pointers = sketch(write.request.pointer, &self.pointers);
        let selectors = sketch(write.request.scope.selectors(), &self.selectors);
        let values = dot(write.symbols, &self.symbols) + dot(proof, &self.proof);
        [pointers[0] + selectors[0], values, pointers[1] + selectors[1]]
    }
}
