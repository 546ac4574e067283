//! Recovers how every symbol that a database sees depends on every random draw, by nudging one draw
//! at a time.
//!
//! A view is then A * masks + B * secret. With uniform masks, it is independent of the secret
//! exactly when the columns of B add nothing to the rank of A.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use super::probe::{Probe, Variable};
use super::scenes::{Scene, View};
use crate::audit::subject::Subject;
use crate::field::{Echelon, Fq, Sparse};
use crate::ids::DatabaseId;
use crate::streams::{Entropy, Purpose, Seed, StreamKey};

pub(crate) struct LinearMap {
    /// The stream behind each column. A choice has a column for each other value that it can take.
    columns: Vec<StreamKey>,
    rows: Vec<Equation>,
    linear: bool,
    /// The streams whose values change how many symbols some database sees.
    resizing: BTreeSet<StreamKey>,
}

struct Equation {
    database: DatabaseId,
    is_own: bool,
    coefficients: Sparse,
}

impl LinearMap {
    /// The view must be linear in the streams that are masks.
    pub(super) fn recover(
        scenes: &[Scene],
        is_mask: fn(StreamKey) -> bool,
        subject: Subject,
        seed: Seed,
    ) -> Self {
        let mut map =
            Self { columns: Vec::new(), rows: Vec::new(), linear: true, resizing: BTreeSet::new() };
        // Shared by all scenes, so that they are judged jointly.
        let mut column_of: BTreeMap<(Variable, u32), usize> = BTreeMap::new();
        for scene in scenes {
            let play = |probe: Arc<Probe>| scene((subject.entropy)(probe).as_ref());
            let probe = Arc::new(Probe::new(seed, []));
            let base = play(probe.clone());
            let change = |nudges: &[(Variable, u32)]| -> Option<Vec<Fq>> {
                let view = play(Arc::new(Probe::new(seed, nudges.iter().copied())));
                let is_alike =
                    view.seen.iter().map(|seen| seen.0).eq(base.seen.iter().map(|seen| seen.0));
                is_alike.then(|| {
                    view.symbols().zip(base.symbols()).map(|(new, old)| new - old).collect()
                })
            };

            let own = base.own.iter().map(|&(database, _)| (database, true));
            let seen = base.seen.iter().map(|&(database, _)| (database, false));
            let mut rows: Vec<Equation> = own
                .chain(seen)
                .map(|(database, is_own)| Equation { database, is_own, coefficients: Vec::new() })
                .collect();
            let variables = probe.variables();
            for &variable in &variables {
                for nudge in 1..variable.bound.unwrap_or(2) as u32 {
                    let column = *column_of.entry((variable, nudge)).or_insert_with(|| {
                        map.columns.push(variable.key);
                        map.columns.len() - 1
                    });
                    let Some(changes) = change(&[(variable, nudge)]) else {
                        map.resizing.insert(variable.key);
                        continue;
                    };
                    let changed = rows.iter_mut().zip(changes);
                    changed
                        .filter(|cell| cell.1 != Fq::ZERO)
                        .for_each(|(row, by)| row.coefficients.push((column, by)));
                }
            }

            // Nudging all the masks at once, at random, must do what the recovered map predicts.
            let masks: Vec<Variable> =
                variables.into_iter().filter(|variable| is_mask(variable.key)).collect();
            let mut amounts = vec![Fq::ZERO; masks.len()];
            seed.uniform(Purpose::Audit.key().round(crate::ids::Round(1)), &mut amounts);
            let by_column: HashMap<usize, Fq> = masks
                .iter()
                .zip(&amounts)
                .map(|(&variable, &amount)| (column_of[&(variable, 1)], amount))
                .collect();
            let predicted = rows.iter().map(|row| -> Fq {
                row.coefficients
                    .iter()
                    .filter_map(|(column, by)| Some(*by_column.get(column)? * *by))
                    .sum()
            });
            let nudges: Vec<_> =
                masks.into_iter().zip(amounts.iter().map(|amount| amount.value())).collect();
            map.linear &= change(&nudges).is_some_and(|changes| predicted.eq(changes));
            map.rows.extend(rows);
        }
        map
    }

    pub(crate) fn is_linear(&self) -> bool {
        self.linear
    }

    pub(crate) fn is_resized_by(&self, is_secret: impl Fn(StreamKey) -> bool) -> bool {
        self.resizing.iter().copied().any(is_secret)
    }

    /// For each coalition, rank[masks | secret] - rank[masks], less what its own symbols account for.
    /// Streams that are neither masks nor this secret are held fixed.
    pub(crate) fn learnt(
        &self,
        coalitions: &[Vec<DatabaseId>],
        is_mask: impl Fn(StreamKey) -> bool,
        is_secret: impl Fn(StreamKey) -> bool,
    ) -> Vec<usize> {
        // With the masks first, a row that leads in a secret column has had all its masks cancelled.
        let first_secret = self.columns.len();
        let places: Vec<Option<usize>> = (self.columns.iter().enumerate())
            .map(|(column, &key)| {
                is_mask(key).then_some(column).or(is_secret(key).then_some(first_secret + column))
            })
            .collect();
        let mut rows: Vec<(&Equation, Sparse)> = (self.rows.iter())
            .map(|row| {
                let mut placed: Sparse = row
                    .coefficients
                    .iter()
                    .filter_map(|&(column, by)| Some((places[column]?, by)))
                    .collect();
                placed.sort_unstable();
                (row, placed)
            })
            .collect();
        rows.sort_by_key(|(row, _)| !row.is_own);

        let learnt = |coalition: &Vec<DatabaseId>| {
            let mut echelon = Echelon::default();
            let visible = rows.iter().filter(|(row, _)| coalition.contains(&row.database));
            let leaks = visible.filter(|(row, placed)| {
                echelon.insert(placed.clone()).is_some_and(|lead| lead >= first_secret)
                    && !row.is_own
            });
            leaks.count()
        };
        coalitions.iter().map(learnt).collect()
    }
}

impl View {
    fn symbols(&self) -> impl Iterator<Item = Fq> {
        self.own.iter().chain(&self.seen).map(|&(_, symbol)| symbol)
    }
}
