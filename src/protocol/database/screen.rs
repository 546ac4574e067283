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

use crate::field::{Fq, dot};
use crate::ids::{Access, DatabaseId};
use crate::protocol::algebra::codeword::Codewords;
use crate::protocol::algebra::polynomial::alpha;
use crate::protocol::algebra::sharing::{Dealer, Shares};
use crate::protocol::layout::agreement::Agreement;
use crate::protocol::layout::geometry::{Layout, SKETCH};
use crate::protocol::routes::batch::Request;
use crate::protocol::user::query::pointer_symbols;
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
        layout: &Layout,
        agreement: &Agreement,
        database: DatabaseId,
        challenge: Seed,
    ) -> Self {
        let bits = layout.table.map_or(layout.submodels, |table| table.bits);
        let mut batch = 0;
        let mut draw = |count: usize| {
            let mut coefficients = vec![Fq::ZERO; count];
            batch += 1;
            challenge.uniform(layout.key(Purpose::Challenge).batch(batch), &mut coefficients);
            coefficients
        };
        let poles = layout
            .points(0..layout.period)
            .into_iter()
            .map(|point| (point - alpha(database)).inverse());
        let poles = Vec::from_iter(poles);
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
        let pointers =
            usize::from(agreement.uses_pointer()) * pointer_symbols(layout) as usize / bits;
        let classes = agreement.thinned().flat_map(|stretch| stretch.classes(layout));
        Self {
            bits,
            weight: Fq::new(layout.rules.weight as u64),
            pointers: of_vectors((0..pointers).collect()),
            selectors: of_vectors(
                classes.flat_map(|class| class.start..class.start + class.width).collect(),
            ),
            symbols: draw(agreement.value_symbols(layout, layout.positions_written())),
        }
    }

    /// Of a request that [fits](Request::fits).
    pub(crate) fn report(&self, request: &Request) -> Shares {
        let not_a_bit = |bit: Fq| bit * (bit - Fq::ONE);
        let sketch = |shares: &[Fq], r: &Coefficients, wrong_sum: &dyn Fn(Fq) -> Fq| {
            let bits = Vec::from_iter(shares.iter().copied().map(not_a_bit));
            let sums =
                shares.chunks(self.bits).map(|vector| wrong_sum(vector.iter().copied().sum()));
            [dot(shares, &r.degrees), dot(&bits, &r.bits) + dot(&Vec::from_iter(sums), &r.sums)]
        };
        let pointers = sketch(request.pointer, &self.pointers, &|sum| sum - self.weight);
        let selectors = sketch(request.selectors, &self.selectors, &not_a_bit);
        let bare = [
            pointers[0] + selectors[0],
            dot(request.symbols, &self.symbols),
            pointers[1] + selectors[1],
        ];
        Shares(bare.into_iter().zip(request.masks).map(|(sum, &mask)| sum + mask).collect())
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
