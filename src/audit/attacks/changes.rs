//! What the model gives away. Cohorts are public and any user may read any submodel, so a database
//! with one user's help sees who wrote in each round, and how the model then moved.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use ndarray::{Array1, Array2, Axis};

use super::directions::Directions;
use super::fingerprints::Fingerprints;
use super::regression::{non_negative_fit, pair};
use super::score::Attack;
use super::teams::name_by_teams;
use crate::dp::sum_of_squares;
use crate::emulation::{Change, Run, WriteTruth};
use crate::field::Fq;
use crate::ids::{PartId, UserId, by_part};
use crate::largest::largest;
use crate::part::Part;
use crate::protocol::TableShape;
use crate::text::grouped;
use crate::trainer::Federation;

const MOST_ROUNDS: usize = 150;
/// Of all submodels in all rounds. Beyond that, only some parameters are kept.
const MOST_VALUES: usize = 30_000_000;
const MOST_USERS: usize = 2000;
/// Of the table, over all users whose rows are narrowed down.
const MOST_ROWS: usize = 20_000_000;

/// All that a reader of the model gathers, and the truth to score it by.
pub(crate) struct ModelReader {
    federation: Arc<Federation>,
    /// For each user, the rounds that it wrote in, from 0.
    turns: BTreeMap<UserId, Vec<usize>>,
    rounds: usize,
    submodels: Option<SubmodelChanges>,
    table: Option<TableChanges>,
}

struct SubmodelChanges {
    part: PartId,
    /// One parameter in so many is kept.
    stride: usize,
    /// For each submodel and round.
    changes: Vec<Vec<Vec<f32>>>,
    /// For each submodel, the rounds in which it did not move at all.
    still: Vec<BTreeSet<usize>>,
    /// Noise leaves none.
    fingerprints: Option<Fingerprints>,
    /// Where there are teams: for each round and submodel, the sum of the change's squares.
    energies: Option<Vec<Vec<f64>>>,
}

struct TableChanges {
    part: PartId,
    shape: TableShape,
    /// For each round, whether each row changed.
    changed: Vec<Vec<bool>>,
    /// The values that each row has of the table's first tensor, in which factors come before any bias.
    factors: usize,
    directions: Directions,
    /// For scoring only: the rows that some users seated.
    truth: BTreeMap<UserId, BTreeSet<usize>>,
}

impl ModelReader {
    pub(crate) fn new(run: &Run) -> Self {
        let find =
            |part: Part| by_part(run.setup.layouts()).find(|(_, layout)| layout.part == part);
        let rounds = MOST_ROUNDS.min(run.settings.rounds as usize);
        let submodels = find(Part::Submodel).filter(|(_, layout)| layout.submodels > 1).map(
            |(part, layout)| SubmodelChanges {
                part,
                stride: (rounds * layout.submodels * layout.padded_length()).div_ceil(MOST_VALUES),
                changes: vec![Vec::new(); layout.submodels],
                still: vec![BTreeSet::new(); layout.submodels],
                fingerprints: Fingerprints::new(&run.setup.parts[part], &run.setup.tensors)
                    .filter(|_| run.setup.privacy.is_none()),
                energies: run.setup.crowd.has_several_teams().then(Vec::new),
            },
        );
        let table = find(Part::Rows).and_then(|(part, _)| {
            Some(TableChanges {
                part,
                shape: run.setup.table()?.shape,
                changed: Vec::new(),
                factors: run.setup.tensors.iter().find(|tensor| tensor.part == Part::Rows)?.width(),
                directions: Directions::default(),
                truth: BTreeMap::new(),
            })
        });
        Self {
            federation: run.federation.clone(),
            turns: BTreeMap::new(),
            rounds: 0,
            submodels,
            table,
        }
    }

    pub(crate) fn note_change(&mut self, Change { writers, values, .. }: &Change) {
        if self.rounds == MOST_ROUNDS {
            return;
        }
        for &user in writers {
            self.turns.entry(user).or_default().push(self.rounds);
        }
        if let Some(SubmodelChanges { part, stride, changes, still, fingerprints, energies }) =
            &mut self.submodels
        {
            let energy = |copy: &Vec<Fq>| sum_of_squares(copy, |value| value.signed().into());
            energies
                .iter_mut()
                .for_each(|all| all.push(values[*part].iter().map(energy).collect()));
            fingerprints.iter_mut().for_each(|prints| prints.note(self.rounds, &values[*part]));
            for ((values, changes), still) in values[*part].iter().zip(changes).zip(still) {
                changes.push(
                    values.iter().step_by(*stride).map(|value| value.signed() as f32).collect(),
                );
                still.extend(values.iter().all(|&value| value == Fq::ZERO).then_some(self.rounds));
            }
        }
        if let Some(TableChanges { part, shape, changed, factors, directions, .. }) =
            &mut self.table
        {
            let change =
                |row| shape.places(row).map(|place| values[*part][0][place].signed() as f32);
            let has_changed = |row| change(row).any(|value| value != 0.0);
            changed.push((0..shape.rows).map(has_changed).collect());
            let moved = (0..shape.rows).filter(|&row| changed[self.rounds][row]);
            directions.close_round(moved.map(|row| (row, change(row).take(*factors).collect())));
        }
        self.rounds += 1;
    }

    pub(crate) fn note_write(&mut self, write: &WriteTruth) {
        if let Some((table, seats)) = self.table.as_mut().zip(write.seats())
            && write.committed
        {
            table.directions.note_write(&seats.rows);
            if write.user.0 < (MOST_ROWS / table.shape.rows).max(10) {
                table.truth.entry(write.user).or_default().extend(&seats.rows);
            }
        }
    }

    /// Each attack that suits the scheme.
    pub(crate) fn name_submodels(&self) -> Vec<Attack> {
        let Some(SubmodelChanges { changes, fingerprints, energies, .. }) = &self.submodels else {
            return Vec::new();
        };
        let by_cosines =
            self.name_by("name users' submodels", &|submodel| likeness(&changes[submodel]));
        let by_fingerprints = fingerprints.as_ref().and_then(|prints| {
            self.name_by("name them by the inputs that moved", &|submodel| {
                prints.likeness(submodel, self.rounds)
            })
        });
        let by_teams =
            energies.as_ref().and_then(|all| name_by_teams(all, &self.turns, &self.federation));
        by_cosines.into_iter().chain(by_fingerprints).chain(by_teams).collect()
    }

    pub(crate) fn list_items(&self) -> Option<Attack> {
        self.table.as_ref()?.directions.attack()
    }

    /// A user is in no submodel that stood still in one of its rounds. Of the others, it is taken to be
    /// in the one whose changes are the most alike in the pairs of rounds that it wrote in.
    fn name_by(&self, name: &str, likeness: &dyn Fn(usize) -> Vec<f64>) -> Option<Attack> {
        let SubmodelChanges { still, .. } = self.submodels.as_ref()?;
        let users = Vec::from_iter(self.turns.iter().take(MOST_USERS));
        let pairs = |rounds: &[usize]| {
            let later = |(at, &second): (usize, &usize)| {
                rounds[..at].iter().map(move |&first| pair(first, second))
            };
            Vec::from_iter(rounds.iter().enumerate().flat_map(later))
        };
        let in_both = Vec::from_iter(users.iter().map(|(_, rounds)| pairs(rounds)));
        let weights = Vec::from_iter(
            (0..still.len()).map(|submodel| non_negative_fit(&in_both, likeness(submodel))),
        );
        let guesses = users.iter().enumerate().map(|(index, (user, rounds))| {
            let plausibility = weights.iter().zip(still).map(|(weights, still)| {
                if rounds.iter().any(|round| still.contains(round)) {
                    -1.0
                } else {
                    weights[index] as f32
                }
            });
            (largest(&Vec::from_iter(plausibility), 1)[0], self.federation.submodel_of(**user).0)
        });
        Attack::of_guesses(name, &Vec::from_iter(guesses))
    }

    /// A row that changed in every round of a user's is taken to be one of its own. Also says in words
    /// how many such rows there are.
    pub(crate) fn narrow_rows(&self) -> Option<(Attack, String)> {
        let TableChanges { shape, changed, truth, .. } = self.table.as_ref()?;
        let (mut outcomes, mut by_chance, mut users) = (Vec::new(), 0.0, 0);
        for (own, rounds) in
            truth.iter().filter_map(|(user, own)| Some((own, self.turns.get(user)?)))
        {
            let (suspects, before) = (
                (0..shape.rows).filter(|&row| rounds.iter().all(|&round| changed[round][row])),
                outcomes.len(),
            );
            outcomes.extend(suspects.map(|row| own.contains(&row)));
            by_chance += (outcomes.len() - before) as f64 * own.len() as f64 / shape.rows as f64;
            users += 1;
        }
        let in_a_round =
            changed.iter().flatten().filter(|&&changed| changed).count() / changed.len().max(1);
        let [rows, in_a_round, left] =
            [shape.rows, in_a_round, outcomes.len() / users.max(1)].map(grouped);
        let extent = format!(
            "A round changes {in_a_round} of the {rows} rows, and all of a user's rounds together narrow its own down to {left}."
        );
        let chance = by_chance / outcomes.len() as f64;
        Some((Attack::new("name a row of a user's", outcomes, chance)?, extent))
    }
}

/// For each pair of rounds, the cosine of their changes, less the mean for pairs that far apart. Roots
/// and standard scores keep a few large parameters from deciding it.
fn likeness(changes: &[Vec<f32>]) -> Vec<f64> {
    let rounds = changes.len();
    let root =
        |(round, at): (usize, usize)| changes[round][at].abs().sqrt().copysign(changes[round][at]);
    let mut roots = Array2::from_shape_fn((rounds, changes[0].len()), root);
    roots -= &(roots.sum_axis(Axis(0)) / rounds as f32);
    roots /= &(roots.std_axis(Axis(0), 0.0) + 1e-9);
    let products = roots.dot(&roots.t()).mapv(f64::from);
    let lengths: Array1<f64> = products.diag().sqrt() + 1e-9;

    let mut likeness = vec![0.0; rounds * (rounds - 1) / 2];
    for lag in 1..rounds {
        let cosine =
            |first: usize| products[[first, first + lag]] / lengths[first] / lengths[first + lag];
        let mean = (0..rounds - lag).map(cosine).sum::<f64>() / (rounds - lag) as f64;
        (0..rounds - lag)
            .for_each(|first| likeness[pair(first, first + lag)] = cosine(first) - mean);
    }
    likeness
}
