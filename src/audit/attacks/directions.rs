//! The rows that one user of a recommender writes all move along that user's taste. So a round's change,
//! clustered by direction, falls into users' lists of items, though without their names.

use std::collections::BTreeSet;

use ndarray::Array1;

use super::score::Attack;

const MOST_WRITES: usize = 2000;
const MOST_ROWS: usize = 2000;
/// Two changes with a larger cosine, whatever its sign, are taken for one user's.
const ALIKE: f32 = 0.95;
/// A cluster counts as a write's list if it has so many rows, and nine in ten of them are that write's.
const SHORTEST_LIST: usize = 4;

#[derive(Default)]
pub(super) struct Directions {
    /// For scoring only: the rows of each of this round's writes.
    writes: Vec<BTreeSet<usize>>,
    /// For each write, whether its list was found.
    found: Vec<bool>,
    /// As many as clusters of the same sizes find that know nothing of directions.
    found_blindly: usize,
}

impl Directions {
    pub(super) fn note_write(&mut self, rows: &[usize]) {
        if self.found.len() < MOST_WRITES {
            self.writes.push(rows.iter().copied().collect());
        }
    }

    /// `changes` has each row that changed in the round, with its change.
    pub(super) fn close_round(&mut self, changes: impl Iterator<Item = (usize, Array1<f32>)>) {
        if self.writes.is_empty() {
            return;
        }
        let clusters = by_direction(changes.take(MOST_ROWS));
        let mut in_order = clusters.concat();
        in_order.sort_unstable();
        let mut in_order = in_order.into_iter();
        let blind =
            Vec::from_iter(clusters.iter().map(|own| in_order.by_ref().take(own.len()).collect()));
        for write in self.writes.drain(..) {
            let is_its_list = |cluster: &Vec<usize>| {
                let own = cluster.iter().filter(|row| write.contains(row)).count();
                cluster.len() >= SHORTEST_LIST && 10 * own >= 9 * cluster.len()
            };
            self.found.push(clusters.iter().any(is_its_list));
            self.found_blindly += usize::from(blind.iter().any(is_its_list));
        }
    }

    pub(super) fn attack(&self) -> Option<Attack> {
        let chance = self.found_blindly as f64 / self.found.len() as f64;
        Attack::new("find a write's items, without its name", self.found.iter().copied(), chance)
    }
}

fn by_direction(changes: impl Iterator<Item = (usize, Array1<f32>)>) -> Vec<Vec<usize>> {
    let mut clusters: Vec<(Array1<f32>, Vec<usize>)> = Vec::new();
    for (row, change) in changes {
        let direction = &change / change.dot(&change).sqrt();
        match clusters.iter_mut().find(|(first, _)| first.dot(&direction).abs() > ALIKE) {
            Some((_, rows)) => rows.push(row),
            None => clusters.push((direction, vec![row])),
        }
    }
    clusters.into_iter().map(|(_, rows)| rows).collect()
}
