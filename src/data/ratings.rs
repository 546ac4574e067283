//! Which items each user has rated, or has simply used: what a recommender learns from.

use rand::seq::SliceRandom;
use serde_json::json;

use super::prepare::partition::Partitioning;
use super::prepare::scaling::spread;
use super::prepare::split::Split;
use super::provenance::Provenance;
use crate::error::{Error, Result};
use crate::ids::UserId;
use crate::streams::Purpose;
use crate::text::{counted, grouped};

pub(crate) struct Ratings {
    pub items: usize,
    /// For each user, by item.
    pub training: Vec<Vec<Rating>>,
    /// The same, and then for each of those that are only in the test, and so are no users of the run.
    pub tests: Vec<Vec<Rating>>,
    /// `None` if there are no labels, and items are to be ranked.
    pub scale: Option<Scale>,
    pub split: Split,
}

#[derive(Clone, Copy)]
pub(crate) struct Rating {
    pub item: u32,
    /// In deviations from the mean.
    pub value: f32,
}

/// Of the training labels.
#[derive(Clone, Copy)]
pub(crate) struct Scale {
    mean: f64,
    pub deviation: f64,
    /// The least and the greatest.
    range: [f64; 2],
}

pub(super) enum Labelling {
    None,
    /// Their scale is to come from the training labels.
    Unscaled,
    Scaled(Scale),
}

/// The items of some public data, and the scale of any labels.
pub(crate) struct KnownItems {
    pub names: Vec<String>,
    pub scale: Option<Scale>,
}

/// One row of the input.
#[derive(Clone, Copy)]
pub(super) struct Interaction {
    pub user: u32,
    pub item: u32,
    pub label: f64,
    /// From 0. `None` if there is no input to point into.
    pub row: Option<u32>,
    /// Unless pairs are held out at random.
    pub is_test: Option<bool>,
}

impl Interaction {
    fn is_of_same_pair(&self, other: &Self) -> bool {
        (self.user, self.item) == (other.user, other.item)
    }
}

impl Scale {
    fn of(labels: &[f64]) -> Result<Self> {
        let average = |of: &dyn Fn(f64) -> f64| {
            labels.iter().copied().map(of).sum::<f64>() / labels.len() as f64
        };
        let mean = average(&|label| label);
        let [least, most] =
            [f64::min, f64::max].map(|outer| labels.iter().copied().fold(mean, outer));
        if least == most {
            let problem = format!("every label is {least}. Remove this key, to rank items instead");
            return Err(Error::setting("data.label", problem));
        }
        Ok(Self {
            mean,
            deviation: spread(mean, average(&|label| (label - mean).powi(2))),
            range: [least, most],
        })
    }

    /// The least and the greatest label, in deviations from the mean.
    pub(crate) fn standard_range(self) -> [f32; 2] {
        self.range.map(|label| self.standard(label))
    }

    fn standard(self, label: f64) -> f32 {
        ((label - self.mean) / self.deviation) as f32
    }
}

impl Partitioning {
    /// Whether each of the `pairs` is held out, where that is left to chance. They are sorted by user.
    fn random_pairs(&self, pairs: &[&[Interaction]]) -> Vec<bool> {
        if self.is_private {
            let users = pairs.chunk_by(|a, b| a[0].user == b[0].user);
            let lots = users.flat_map(|own| self.lots_of(own[0][0].user as usize).take(own.len()));
            return lots.map(|lot| self.is_tested(lot)).collect();
        }
        let held_out = self.held_out(pairs.len());
        let mut is_test = Vec::from_iter((0..pairs.len()).map(|pair| pair < held_out));
        is_test.shuffle(&mut self.seed.stream(Purpose::DataSplit.key()));
        is_test
    }
}

impl Ratings {
    /// A pair that comes several times counts once, with its mean label. If only some of its rows are
    /// held out, those are dropped. Users that are only in the test must have the last numbers.
    pub(super) fn new(
        mut rows: Vec<Interaction>,
        [users, items]: [usize; 2],
        labelling: Labelling,
        partitioning: &Partitioning,
        provenance: &mut Provenance,
    ) -> Result<Self> {
        rows.sort_by_key(|row| (row.user, row.item, row.is_test));
        if let Some(within) = partitioning.for_validation() {
            let pairs = Vec::from_iter(rows.chunk_by(Interaction::is_of_same_pair));
            let kept = pairs
                .iter()
                .zip(partitioning.random_pairs(&pairs))
                .filter(|(_, is_unseen)| !is_unseen);
            let kept = kept.flat_map(|(pair, _)| pair.iter().copied()).collect();
            return Self::new(kept, [users, items], labelling, &within, provenance);
        }
        let (all, test_rows) =
            (rows.len(), rows.iter().filter(|row| row.is_test == Some(true)).count());
        rows.dedup_by(|row, kept| row.is_of_same_pair(kept) && row.is_test != kept.is_test);
        if all > rows.len() {
            let dropped = all - rows.len();
            let lines = if dropped * 5 >= test_rows {
                &mut provenance.warnings
            } else {
                &mut provenance.notes
            };
            lines.push(format!(
                "{} of {} left out, since the same user and item are also in training",
                grouped(dropped),
                counted(test_rows, "test row"),
            ));
        }
        let pairs = Vec::from_iter(rows.chunk_by(Interaction::is_of_same_pair));
        let mut is_test = partitioning.random_pairs(&pairs);
        for (is_test, pair) in is_test.iter_mut().zip(&pairs) {
            *is_test = pair[0].is_test.unwrap_or(*is_test);
        }
        let held_out = is_test.iter().filter(|&&is_test| is_test).count();
        if held_out == pairs.len() {
            return Err(Error::setting(
                "data.test_fraction",
                "this leaves nothing to train on. Lower it",
            ));
        } else if held_out == 0 {
            let key =
                if partitioning.test_path.is_some() { "data.test_path" } else { "data.split" };
            return Err(Error::setting(key, "every test pair is also a training pair"));
        }

        let label = |pair: &[Interaction]| {
            pair.iter().map(|row| row.label).sum::<f64>() / pair.len() as f64
        };
        let scale = match labelling {
            Labelling::None => None,
            Labelling::Scaled(scale) => Some(scale),
            Labelling::Unscaled => {
                let training = pairs.iter().zip(&is_test).filter(|(_, is_test)| !**is_test);
                Some(Scale::of(&Vec::from_iter(training.map(|(pair, _)| label(pair))))?)
            }
        };
        let standard = |label: f64| scale.map_or(0.0, |scale| scale.standard(label));

        let taking_part = rows
            .iter()
            .rfind(|row| row.is_test != Some(true))
            .map_or(0, |row| row.user as usize + 1);
        let (mut training, mut tests) = (vec![Vec::new(); taking_part], vec![Vec::new(); users]);
        for (pair, &is_test) in pairs.iter().zip(&is_test) {
            let (user, item) = (pair[0].user as usize, pair[0].item);
            let lists = if is_test { &mut tests } else { &mut training };
            lists[user].push(Rating { item, value: standard(label(pair)) });
            let tested = pair.iter().filter_map(|row| row.row.filter(|_| is_test));
            provenance.held_out.extend(
                tested.map(|row| (row as usize, (user < taking_part).then_some(UserId(user)))),
            );
        }

        let ratings = Self { items, training, tests, scale, split: provenance.split };
        let note;
        (provenance.task, note) = match scale {
            Some(Scale { mean, deviation, range }) => (
                json!({ "kind": "regress", "mean": mean, "scale": deviation, "range": range }),
                format!(
                    "task: predicting a label with mean {mean:.3} and deviation {deviation:.3}"
                ),
            ),
            None => (json!({ "kind": "rank" }), "task: ranking the items for each user".to_owned()),
        };
        provenance.notes.push(note);
        let repeats = rows.len() - pairs.len();
        provenance.notes.extend((repeats > 0).then(|| {
            format!(
                "{} merged with an earlier one of the same user and item",
                counted(repeats, "row")
            )
        }));
        provenance.notes.extend(ratings.strangers());
        Ok(ratings)
    }

    /// What one of those in `tests` has trained on.
    pub(crate) fn known(&self, user: usize) -> &[Rating] {
        self.training.get(user).map_or(&[], Vec::as_slice)
    }

    /// For each item, the sum over the users that train on it of their `weight`, given their number of items.
    pub(crate) fn popularity(&self, weight: impl Fn(usize) -> f32) -> Vec<f32> {
        let mut totals = vec![0.0; self.items];
        for own in &self.training {
            own.iter().for_each(|rating| totals[rating.item as usize] += weight(own.len()));
        }
        totals
    }

    fn strangers(&self) -> Option<String> {
        let popularity = &self.popularity(|_| 1.0);
        let strange = self.tests.iter().enumerate().flat_map(|(user, tests)| {
            tests.iter().filter(move |test| {
                self.known(user).is_empty() || popularity[test.item as usize] == 0.0
            })
        });
        let (strange, all) = (strange.count(), self.tests.iter().map(Vec::len).sum::<usize>());
        (strange > 0).then(|| format!(
            "{} of {} have a user or an item that is not in training, and are scored with its first values",
            grouped(strange),
            counted(all, "test pair"),
        ))
    }
}
