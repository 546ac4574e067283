//! A database's shares of one part, and the arithmetic that it does on them. It is section 2.3.1 of
//! the paper.
//!
//! With S its shares and Q a user's query, the database at the point a computes
//!
//! ```text
//! answer:  A(a)  = the sum over a group and over the submodels of S(a) * Q(a) / (f - a)
//! write:   S(a) += shaper(a) * U(a) * Q(a)
//! ```
//!
//! S * Q is the wanted value at f, so an answer has the form that `read.rs` decodes. U * Q is the
//! delta at f in the wanted submodel, and 0 in all others. The null shaper is 1 at f and 0 at each
//! excused database, whose shares therefore stay right without a change. Under coding it is also 0 at
//! the other points of its polynomial.

use std::ops::Range;

use crate::error::Result;
use crate::field::{Fq, add, matrix, rows, transpose};
use crate::ids::DatabaseId;
use crate::protocol::algebra::codeword::{Codewords, Inconsistent};
use crate::protocol::algebra::polynomial::{alpha, vanishing, vanishing_but};
use crate::protocol::algebra::sharing::{Dealer, Shares};
use crate::protocol::layout::agreement::Agreement;
use crate::protocol::layout::geometry::Layout;
use crate::protocol::routes::batch::{Addition, Batch, Request};
use crate::protocol::routes::positions::disguise::Permutation;
use crate::protocol::schemes::stored_part::StoredPart;
use crate::streams::{Entropy, Purpose};

/// What one database holds of one part.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Store {
    pub database: DatabaseId,
    /// A matrix with a row for each polynomial's points and submodel, and a column for each period.
    pub model: Shares,
    /// Empty unless positions are permuted.
    pub reverser: Shares,
    /// Those of an optimiser. They are in the clear, as the model then is.
    pub moments: Shares,
}

impl Store {
    /// With nothing beside the model.
    pub(crate) fn new(database: DatabaseId, model: Shares) -> Self {
        Self { database, model, reverser: Shares::default(), moments: Shares::default() }
    }

    /// Every database's first store. `model` has a row for each submodel, in stored order.
    pub(crate) fn deal(
        part: &StoredPart,
        model: &[Vec<Fq>],
        permutation: Option<&Permutation>,
        entropy: &dyn Entropy,
    ) -> Vec<Self> {
        let reversers = permutation.map(|secret| part.route.share_permutation(secret, entropy));
        let mut reversers = reversers.into_iter().flatten();
        let shares = share_model(&part.layout, model, entropy);
        let store = |(database, model)| Self {
            database,
            model,
            reverser: reversers.next().unwrap_or_default(),
            moments: Shares(vec![Fq::ZERO; part.moments()]),
        };
        part.layout.databases().into_iter().zip(shares).map(store).collect()
    }

    /// Answers a batch of reads that follow one agreement.
    pub(crate) fn answer(
        &self,
        part: &StoredPart,
        agreement: &Agreement,
        requests: &[Request],
    ) -> Vec<Shares> {
        if let Some(narrow) = &part.narrow {
            let shorten = |copy: &Vec<Fq>| narrow.shorten(part.legend(), copy);
            let copies = Vec::from_iter(by_submodel(&part.layout, &self.model).iter().map(shorten));
            let model = by_point(&part.served().layout, &copies, 0..part.layout.period);
            return Self::new(self.database, Shares(model)).answer(
                part.served(),
                agreement,
                requests,
            );
        }
        let factors = &part.layout.poles(self.database);
        let coding = part.layout.rules.coding;
        part.route.answer(
            &Batch { agreement, requests, factors, coding, bound: None },
            &self.model,
            &self.reverser,
        )
    }

    /// Adds its share of a round's `sum`, or the step that an optimiser makes of that.
    pub(super) fn add_sum(&mut self, part: &StoredPart, sum: &[Fq]) {
        let Some(optimizer) = part.optimizer else { return add(&mut self.model.0, sum) };
        let changes =
            optimizer.step(part.legend(), &by_submodel(&part.layout, sum), &mut self.moments.0);
        add(&mut self.model.0, &by_point(&part.layout, &changes, 0..part.layout.period));
    }

    /// Adds a batch of writes that follow one agreement, and have one `weight`.
    pub(crate) fn apply(
        &mut self,
        part: &StoredPart,
        agreement: &Agreement,
        writes: &[Addition],
        weight: u32,
    ) {
        let factors =
            &weighted(null_shaper(&part.layout, &agreement.databases, self.database), weight);
        let requests: &Vec<Request> = &writes.iter().map(|write| write.request).collect();
        let coding = part.layout.rules.coding;
        let batch = Batch { agreement, requests, factors, coding, bound: part.bound.as_ref() };
        part.route.apply(&batch, writes, &mut self.model.0, &self.reverser);
    }
}

/// Every database's shares of `model`, which has a row for each submodel in stored order.
pub(crate) fn share_model(
    layout: &Layout,
    model: &[Vec<Fq>],
    entropy: &dyn Entropy,
) -> Vec<Shares> {
    let key = layout.key(Purpose::StorageMask);
    let mut dealer = Dealer::new(&layout.databases(), layout.rules.degrees.storage, entropy, key);
    dealer.reserve(layout.storage_symbols() as usize);
    for points in layout.polynomials() {
        let secrets = by_point(layout, model, points.clone());
        dealer.deal(&layout.points(points.clone()), matrix(&secrets, points.len()));
    }
    dealer.finish()
}

/// The values of `model` at these `points` of every period, as an uncoded store has them.
pub(crate) fn by_point(layout: &Layout, model: &[Vec<Fq>], points: Range<usize>) -> Vec<Fq> {
    let mut values = Vec::with_capacity(points.len() * layout.at_one_point());
    for point in points {
        model.iter().for_each(|row| values.extend(row[point..].iter().step_by(layout.period)));
    }
    values
}

/// For each point f, the value at `database` of the polynomial that is 1 at f, and 0 at each database
/// that is not `serving` and at each other point that is stored with f.
fn null_shaper(layout: &Layout, serving: &[DatabaseId], database: DatabaseId) -> Vec<Fq> {
    let excused = layout.alphas_outside(serving);
    let mut shaper = Vec::with_capacity(layout.period);
    for points in layout.polynomials().map(|points| layout.points(points)) {
        for (index, &point) in points.iter().enumerate() {
            let at = |x: Fq| vanishing(&excused, x) * vanishing_but(&points, index, x);
            shaper.push(at(alpha(database)) / at(point));
        }
    }
    shaper
}

pub(super) fn weighted(factors: Vec<Fq>, weight: u32) -> Vec<Fq> {
    factors.into_iter().map(|factor| factor * Fq::new(weight.into())).collect()
}

/// A store's symbols, or the values of an uncoded one, as a row for each submodel in stored order.
pub(crate) fn by_submodel(layout: &Layout, model: &[Fq]) -> Vec<Vec<Fq>> {
    let model = matrix(model, model.len() / layout.periods);
    let row = |submodel: usize| {
        let own = rows(model.slice(ndarray::s![submodel..;layout.submodels, ..]));
        let mut values = vec![Fq::ZERO; own.len() * layout.periods];
        transpose(&mut values, &own.concat(), own.len());
        values
    };
    (0..layout.submodels).map(row).collect()
}

/// The model that `stores` hold between them, provided that all of their shares, the reverser's
/// too, have the right degree. There must be more stores than the degree of the storage.
pub(crate) fn rebuild(layout: &Layout, stores: &[&Store]) -> Result<Vec<Vec<Fq>>, Inconsistent> {
    let consistent = |codewords: &Codewords| match codewords.first_inconsistent_column() {
        None => Ok(()),
        Some(_) => Err(Inconsistent),
    };
    let reversers = stores.iter().map(|store| (store.database, &store.reverser[..]));
    consistent(&Codewords::of_shares(reversers.collect(), layout.rules.read_reverser))?;

    let at_one_point = layout.at_one_point();
    let mut model = Vec::with_capacity(layout.period * at_one_point);
    for (index, points) in layout.polynomials().enumerate() {
        let block = index * at_one_point..(index + 1) * at_one_point;
        let rows = stores.iter().map(|store| (store.database, &store.model[block.clone()]));
        let codewords = Codewords::of_shares(rows.collect(), layout.rules.stored_degree());
        consistent(&codewords)?;
        points.for_each(|point| model.extend(codewords.at(layout.point(point))));
    }
    Ok(by_submodel(layout, &model))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::layout::agreement::Extent;
    use crate::protocol::routes::batch::{Addition, Request, Scope};
    use crate::protocol::schemes::basic::Basic;
    use crate::testing::{fitted, random_symbols};

    /// Two submodels of one subpacket, so that the share of submodel m at offset i is number 2 i + m.
    fn store(database: usize) -> Store {
        Store::new(DatabaseId(database), Shares(random_symbols(1, 8)))
    }

    #[test]
    fn an_answer_is_the_stated_sum() {
        let (part, store, pointer) =
            (fitted(Basic::default(), 2, 4), store(2), random_symbols(2, 8));
        let request = Request { pointer: &pointer, scope: &Scope::Whole };
        let answers = store.answer(&part, &part.usual_read(Extent::Whole), &[request]);
        let term =
            |at: usize| store.model[at] * pointer[at] / (part.layout.point(at / 2) - Fq::new(3));
        assert_eq!(answers[0][..], [(0..8).map(term).sum()]);
    }

    #[test]
    fn a_write_adds_the_stated_product() {
        let (part, before) = (fitted(Basic::default(), 2, 4), store(2));
        let (pointer, symbols) = (random_symbols(2, 8), random_symbols(3, 2));
        // Without database 1, the four values go as groups of three and one.
        let agreement = part.write(&part.layout.databases()[1..]).unwrap();
        let mut after = before.clone();
        let request = Request { pointer: &pointer, scope: &Scope::Whole };
        after.apply(&part, &agreement, &[Addition { request, symbols: &symbols }], 1);
        for at in 0..8 {
            let shaper = (Fq::new(1) - Fq::new(3)) / (Fq::new(1) - part.layout.point(at / 2));
            assert_eq!(after.model[at] - before.model[at], shaper * symbols[at / 6] * pointer[at]);
        }
    }
}
