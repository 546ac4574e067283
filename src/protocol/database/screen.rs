//! Screening: databases test a write for malformed shares, and learn nothing from the test. It is
//! the sketch of Blinder (Abraham, Pinkas and Yanai) in this algebra.
//!
//! With its write a user shares three uniform polynomials, the masks. Once the write is staged, the
//! scheduler draws the coefficients r. With b for its shares of the bits that mark a submodel or a
//! row, and f for the point of each, the database at the point a reports
//!
//! ```text
//! mask 1 + sum of r * b                                     of degree Tq
//! mask 2 + sum of r * U                                     of degree g + Tu - 1
//! mask 3 + sum of r * b * (b - 1) / (f - a)
//!        + sum of r * (a pointer's sum - k) / (f - a)       of degree 2 Tq - 1
//! ```
//!
//! The last is a polynomial just if every bracket is zero at its f. A selector may be all zeros, so
//! its sum is tested as one more bit.

use ndarray::Array2;

use super::store::poles;
use crate::field::{Fq, dot};
use crate::ids::{Access, DatabaseId};
use crate::protocol::algebra::codeword::Codewords;
use crate::protocol::algebra::sharing::{Dealer, Shares};
use crate::protocol::layout::agreement::Agreement;
use crate::protocol::layout::geometry::{Layout, SKETCH};
use crate::protocol::routes::batch::Addition;
use crate::protocol::schemes::stored_part::StoredPart;
use crate::streams::{Entropy, Purpose, Seed};

/// One database's means to sketch all writes that follow one agreement.
pub(crate) struct Sketcher {
    /// Of one pointer or selector.
    bits: usize,
    weight: Fq,
    pointers: Coefficients,
    selectors: Coefficients,
    symbols: Vec<Fq>,
}

/// The r of some vectors of bits. All but the first are already divided by f - a.
struct Coefficients {
    degrees: Vec<Fq>,
    bits: Vec<Fq>,
    sums: Vec<Fq>,
}

fn degrees(layout: &Layout, agreement: &Agreement) -> [usize; SKETCH] {
    let degrees = layout.rules.degrees;
    [degrees.query, agreement.group + degrees.update - 1, 2 * degrees.query - 1]
}

/// For each database of `agreement`. They are empty unless writes are screened.
pub(crate) fn share_masks(
    layout: &Layout,
    agreement: &Agreement,
    access: Access,
    entropy: &dyn Entropy,
) -> Vec<Shares> {
    let mut masks = vec![Shares::default(); agreement.databases.len()];
    for index in 0..layout.sketch_symbols() {
        let key = layout.key(Purpose::ScreenMask).access(access).batch(index);
        let mut dealer =
            Dealer::new(&agreement.databases, degrees(layout, agreement)[index] + 1, entropy, key);
        dealer.deal(&[], Array2::default((0, 1)).view());
        masks.iter_mut().zip(dealer.finish()).for_each(|(own, mask)| own.0.extend(mask.0));
    }
    masks
}

impl Sketcher {
    /// `challenge` must be unknown until the writes are staged.
    pub(crate) fn new(
        StoredPart { layout, route, .. }: &StoredPart,
        agreement: &Agreement,
        database: DatabaseId,
        challenge: Seed,
    ) -> Self {
        let bits = route.pointer_bits();
        let mut batch = 0;
        let mut draw = |count: usize| {
            let mut coefficients = vec![Fq::ZERO; count];
            batch += 1;
            challenge.uniform(layout.key(Purpose::Challenge).batch(batch), &mut coefficients);
            coefficients
        };
        let poles = poles(layout, database);
        let mut of_vectors = |places: Vec<usize>| {
            let mut over_poles = |each: usize| {
                let mut coefficients = draw(places.len() * each);
                for (own, place) in coefficients.chunks_mut(each).zip(&places) {
                    own.iter_mut().for_each(|r| *r = *r * poles[place % layout.period]);
                }
                coefficients
            };
            Coefficients {
                bits: over_poles(bits),
                sums: over_poles(1),
                degrees: draw(places.len() * bits),
            }
        };
        let pointers = match route.uses_pointer(agreement) {
            true => route.pointer_symbols() as usize / bits,
            false => 0,
        };
        Self {
            bits,
            weight: Fq::new(layout.rules.weight as u64),
            pointers: of_vectors((0..pointers).collect()),
            selectors: of_vectors(route.selected_runs(agreement).into_iter().flatten().collect()),
            symbols: draw(route.value_symbols(agreement, 0)),
        }
    }

    /// Of a write that fits its route.
    pub(crate) fn report(&self, write: &Addition, masks: &[Fq]) -> Shares {
        let not_a_bit = |bit: Fq| bit * (bit - Fq::ONE);
        let sketch = |shares: &[Fq], r: &Coefficients, wrong_sum: &dyn Fn(Fq) -> Fq| {
            let bits = Vec::from_iter(shares.iter().copied().map(not_a_bit));
            let sums =
                shares.chunks(self.bits).map(|vector| wrong_sum(vector.iter().copied().sum()));
            [dot(shares, &r.degrees), dot(&bits, &r.bits) + dot(&Vec::from_iter(sums), &r.sums)]
        };
        let pointers = sketch(write.request.pointer, &self.pointers, &|sum| sum - self.weight);
        let selectors = sketch(write.request.scope.selectors(), &self.selectors, &not_a_bit);
        let bare = [
            pointers[0] + selectors[0],
            dot(write.symbols, &self.symbols),
            pointers[1] + selectors[1],
        ];
        Shares(bare.into_iter().zip(masks).map(|(sum, &mask)| sum + mask).collect())
    }
}

/// Whether the `reports` of all of a write's databases lie on polynomials of the masks' degrees.
pub(crate) fn passes(
    layout: &Layout,
    agreement: &Agreement,
    reports: &[(DatabaseId, &Shares)],
) -> bool {
    degrees(layout, agreement).into_iter().enumerate().all(|(index, degree)| {
        let symbols = reports.iter().map(|(database, report)| (*database, &report[index..=index]));
        Codewords::of_shares(symbols.collect(), degree).first_inconsistent_column().is_none()
    })
}
