//! A database's side: its shares, and the arithmetic that it does on them.

mod positions;
mod sweeps;

use std::borrow::Cow;
use std::sync::Arc;

use ndarray::Array2;

use super::codeword::{Codewords, Inconsistent};
use super::polynomial::vanishing;
use super::query::marks;
use super::shape::{alpha, alphas};
use super::sharing::Dealer;
use super::{Permutation, Plan, Route, Shape, Shares, matrix};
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

/// One user's part in a batch of reads or writes. What its plan does not use is empty.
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
    shape: &'a Shape,
    plan: &'a Plan,
    requests: &'a [Request<'a>],
    pointers: Vec<Cow<'a, [Fq]>>,
    /// 1 / (f - alpha) in a read; the null shaper in a write.
    factors: Vec<Fq>,
}

impl Store {
    /// Every database's first store. `model` has a row for each submodel, in stored order.
    pub(crate) fn deal(
        shape: &Shape,
        model: &[Vec<Fq>],
        permutation: Option<&Permutation>,
        entropy: &dyn Entropy,
    ) -> Vec<Self> {
        let databases = shape.databases();
        let key = Purpose::StorageNoise.key();
        let mut dealer = Dealer::new(&databases, shape.rules.degrees.storage, entropy, key);
        for offset in 0..shape.period {
            let at_point = model.iter().flat_map(|row| row[offset..].iter().step_by(shape.period));
            dealer.deal_at(shape.point(offset), &at_point.copied().collect::<Vec<Fq>>());
        }
        let reversers = match permutation.zip(shape.segments()) {
            Some((permutation, segments)) => permutation.share(shape, segments, entropy),
            None => vec![Shares::default(); databases.len()],
        };
        let shares = databases.into_iter().zip(dealer.finish()).zip(reversers);
        shares.map(|((database, model), reverser)| Self { database, model, reverser }).collect()
    }

    /// Answers a batch of reads that follow one plan.
    pub(crate) fn answer(&self, shape: &Shape, plan: &Plan, requests: &[Request]) -> Vec<Shares> {
        let own_point = alpha(self.database);
        let batch = Batch::new(shape, plan, requests, |point| (point - own_point).inverse());
        match plan.route {
            Route::Sweeps(_) => self.answer_sweeps(&batch),
            Route::Positions => self.answer_positions(&batch),
        }
    }

    /// Adds a batch of writes that follow one plan.
    pub(crate) fn apply(&mut self, shape: &Shape, plan: &Plan, requests: &[Request]) {
        let mut excused = shape.databases();
        excused.retain(|database| !plan.databases.contains(database));
        let excused = alphas(&excused);
        let here = vanishing(&excused, alpha(self.database));
        let batch = Batch::new(shape, plan, requests, |point| here / vanishing(&excused, point));
        match plan.route {
            Route::Sweeps(_) => self.apply_sweeps(&batch),
            Route::Positions => self.apply_positions(&batch),
        }
    }
}

impl<'a> Batch<'a> {
    fn new(
        shape: &'a Shape,
        plan: &'a Plan,
        requests: &'a [Request<'a>],
        factor: impl Fn(Fq) -> Fq,
    ) -> Self {
        let pointers = requests.iter().map(|request| match request.pointer {
            [index] if !shape.is_private() => {
                marks(shape, Some(SubmodelId(index.value() as usize))).into()
            }
            shares => shares.into(),
        });
        let factors = shape.points(0..shape.period).into_iter().map(factor).collect();
        Self { shape, plan, requests, pointers: pointers.collect(), factors }
    }

    /// A row for each user: its query at each of `positions`, times that point's factor.
    ///
    /// The query is the pointer, or else the selectors from number `first_selector` on.
    fn coefficients(
        &self,
        positions: std::ops::Range<usize>,
        first_selector: Option<usize>,
    ) -> Array2<Fq> {
        let Shape { submodels, period, .. } = *self.shape;
        let mut coefficients =
            Vec::with_capacity(self.requests.len() * positions.len() * submodels);
        for (request, pointer) in self.requests.iter().zip(&self.pointers) {
            for (offset, point) in positions.clone().map(|at| at % period).enumerate() {
                let query = match first_selector {
                    Some(first) => &request.selectors[(first + offset) * submodels..],
                    None => &pointer[point * submodels..],
                };
                coefficients.extend(query[..submodels].iter().map(|&q| q * self.factors[point]));
            }
        }
        let size = (self.requests.len(), positions.len() * submodels);
        Array2::from_shape_vec(size, coefficients).expect("every row was filled")
    }
}

/// One database's shares of the model as a row for each submodel, in stored order.
pub(crate) fn by_submodel(shape: &Shape, model: &[Fq]) -> Vec<Vec<Fq>> {
    let model = matrix(model, shape.period * shape.submodels);
    let row = |submodel: usize| {
        let rows = model.slice(ndarray::s![submodel..;shape.submodels, ..]);
        rows.t().iter().copied().collect()
    };
    (0..shape.submodels).map(row).collect()
}

/// The model that `stores` hold between them, provided that all of their shares, the reverser's
/// too, have the right degree. There must be more stores than the degree of the storage.
pub(crate) fn rebuild(shape: &Shape, stores: &[Arc<Store>]) -> Result<Vec<Vec<Fq>>, Inconsistent> {
    let consistent = |codewords: &Codewords| match codewords.first_inconsistent_column() {
        None => Ok(()),
        Some(_) => Err(Inconsistent),
    };
    let reversers = stores.iter().map(|store| (store.database, &store.reverser[..]));
    consistent(&Codewords::of_shares(reversers.collect(), shape.rules.read_reverser))?;

    let at_one_point = shape.submodels * shape.columns;
    let mut model = Vec::with_capacity(shape.period * at_one_point);
    for offset in 0..shape.period {
        let block = offset * at_one_point..(offset + 1) * at_one_point;
        let rows = stores.iter().map(|store| (store.database, &store.model[block.clone()]));
        let codewords = Codewords::of_shares(rows.collect(), shape.rules.degrees.storage);
        consistent(&codewords)?;
        model.extend(codewords.at(shape.point(offset)));
    }
    Ok(by_submodel(shape, &model))
}
