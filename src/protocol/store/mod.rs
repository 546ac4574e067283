//! A database's side: its shares, and the arithmetic that it does on them.

mod positions;
mod stretches;

use std::borrow::Cow;
use std::sync::Arc;

use ndarray::Array2;

use super::agreement::{Agreement, Route};
use super::codeword::{Codewords, Inconsistent};
use super::layout::{Layout, alpha, alphas};
use super::matrix;
use super::polynomial::vanishing;
use super::positions::Permutation;
use super::query::marks;
use super::sharing::{Dealer, Shares};
use crate::field::Fq;
use crate::ids::{DatabaseId, SubmodelId};
use crate::streams::{Entropy, Purpose};

/// Everything that one database holds.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Store {
    pub database: DatabaseId,
    /// A matrix with a row for each point and submodel, and a column for each period.
    pub model: Shares,
    /// Empty unless positions are permuted.
    pub reverser: Shares,
}

/// One user's part in a batch of reads or writes. What its agreement does not use is empty.
#[derive(Clone, Copy, Default)]
pub(crate) struct Request<'a> {
    pub pointer: &'a [Fq],
    pub selectors: &'a [Fq],
    /// Ascending.
    pub positions: &'a [usize],
    /// The update of a write.
    pub symbols: &'a [Fq],
    /// The coordinator's shares of the shifts of a write.
    pub shifts: &'a [Fq],
}

/// One database's view of a batch, with a public factor for each point.
struct Batch<'a> {
    layout: &'a Layout,
    agreement: &'a Agreement,
    requests: &'a [Request<'a>],
    pointers: Vec<Cow<'a, [Fq]>>,
    /// 1 / (f - alpha) in a read; the null shaper in a write.
    factors: Vec<Fq>,
}

impl Store {
    /// Every database's first store. `model` has a row for each submodel, in stored order.
    pub(crate) fn deal(
        layout: &Layout,
        model: &[Vec<Fq>],
        permutation: Option<&Permutation>,
        entropy: &dyn Entropy,
    ) -> Vec<Self> {
        let databases = layout.databases();
        let key = Purpose::StorageNoise.key();
        let mut dealer = Dealer::new(&databases, layout.rules.degrees.storage, entropy, key);
        for offset in 0..layout.period {
            let at_point = model.iter().flat_map(|row| row[offset..].iter().step_by(layout.period));
            dealer.deal_at(layout.point(offset), &at_point.copied().collect::<Vec<Fq>>());
        }
        let reversers = match permutation.zip(layout.segments()) {
            Some((permutation, segments)) => permutation.share(layout, segments, entropy),
            None => vec![Shares::default(); databases.len()],
        };
        let shares = databases.into_iter().zip(dealer.finish()).zip(reversers);
        shares.map(|((database, model), reverser)| Self { database, model, reverser }).collect()
    }

    /// Answers a batch of reads that follow one agreement.
    pub(crate) fn answer(
        &self,
        layout: &Layout,
        agreement: &Agreement,
        requests: &[Request],
    ) -> Vec<Shares> {
        let own_point = alpha(self.database);
        let batch = Batch::new(layout, agreement, requests, |point| (point - own_point).inverse());
        match agreement.route {
            Route::Stretches(_) => self.answer_stretches(&batch),
            Route::Positions => self.answer_positions(&batch),
        }
    }

    /// Adds a batch of writes that follow one agreement.
    pub(crate) fn apply(&mut self, layout: &Layout, agreement: &Agreement, requests: &[Request]) {
        let mut excused = layout.databases();
        excused.retain(|database| !agreement.databases.contains(database));
        let excused = alphas(&excused);
        let here = vanishing(&excused, alpha(self.database));
        let batch =
            Batch::new(layout, agreement, requests, |point| here / vanishing(&excused, point));
        match agreement.route {
            Route::Stretches(_) => self.apply_stretches(&batch),
            Route::Positions => self.apply_positions(&batch),
        }
    }
}

impl<'a> Batch<'a> {
    fn new(
        layout: &'a Layout,
        agreement: &'a Agreement,
        requests: &'a [Request<'a>],
        factor: impl Fn(Fq) -> Fq,
    ) -> Self {
        let pointers = requests.iter().map(|request| match request.pointer {
            [index] if !layout.is_private() => {
                marks(layout, Some(SubmodelId(index.value() as usize))).into()
            }
            shares => shares.into(),
        });
        let factors = layout.points(0..layout.period).into_iter().map(factor).collect();
        Self { layout, agreement, requests, pointers: pointers.collect(), factors }
    }

    /// A row for each user: its query at each of `places`, times that point's factor.
    ///
    /// The query is the pointer, or else the selectors from number `first_selector` on.
    fn coefficients(
        &self,
        places: std::ops::Range<usize>,
        first_selector: Option<usize>,
    ) -> Array2<Fq> {
        let Layout { submodels, period, .. } = *self.layout;
        let mut coefficients = Vec::with_capacity(self.requests.len() * places.len() * submodels);
        for (request, pointer) in self.requests.iter().zip(&self.pointers) {
            for (offset, point) in places.clone().map(|at| at % period).enumerate() {
                let query = match first_selector {
                    Some(first) => &request.selectors[(first + offset) * submodels..],
                    None => &pointer[point * submodels..],
                };
                coefficients.extend(query[..submodels].iter().map(|&q| q * self.factors[point]));
            }
        }
        let size = (self.requests.len(), places.len() * submodels);
        Array2::from_shape_vec(size, coefficients).expect("every row was filled")
    }
}

/// One database's shares of the model as a row for each submodel, in stored order.
pub(crate) fn by_submodel(layout: &Layout, model: &[Fq]) -> Vec<Vec<Fq>> {
    let model = matrix(model, layout.period * layout.submodels);
    let row = |submodel: usize| {
        let rows = model.slice(ndarray::s![submodel..;layout.submodels, ..]);
        rows.t().iter().copied().collect()
    };
    (0..layout.submodels).map(row).collect()
}

/// The model that `stores` hold between them, provided that all of their shares, the reverser's
/// too, have the right degree. There must be more stores than the degree of the storage.
pub(crate) fn rebuild(
    layout: &Layout,
    stores: &[Arc<Store>],
) -> Result<Vec<Vec<Fq>>, Inconsistent> {
    let consistent = |codewords: &Codewords| match codewords.first_inconsistent_column() {
        None => Ok(()),
        Some(_) => Err(Inconsistent),
    };
    let reversers = stores.iter().map(|store| (store.database, &store.reverser[..]));
    consistent(&Codewords::of_shares(reversers.collect(), layout.rules.read_reverser))?;

    let at_one_point = layout.submodels * layout.periods;
    let mut model = Vec::with_capacity(layout.period * at_one_point);
    for offset in 0..layout.period {
        let block = offset * at_one_point..(offset + 1) * at_one_point;
        let rows = stores.iter().map(|store| (store.database, &store.model[block.clone()]));
        let codewords = Codewords::of_shares(rows.collect(), layout.rules.degrees.storage);
        consistent(&codewords)?;
        model.extend(codewords.at(layout.point(offset)));
    }
    Ok(by_submodel(layout, &model))
}
