//! Sharing out private rows by their position alone. Epsilon needs one person's rows to move no other's.

use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::partition::{Partitioning, Rows};
use crate::ids::UserId;
use crate::streams::Purpose;

impl Partitioning {
    /// A uniform draw for each row, by its place among its owner's rows, or else in the input.
    pub(super) fn lots(&self, rows: &Rows) -> Vec<f64> {
        let count = rows.submodels.of_row.len();
        let Some(owners) = rows.owners else {
            let place = |row: usize| rows.places.map_or(row, |places| places[row]);
            let by_place = Vec::from_iter(self.lots_of(0).take(place(count - 1) + 1));
            return (0..count).map(|row| by_place[place(row)]).collect();
        };
        let mut lots = vec![0.0; count];
        for (owner, own) in owners.rows().into_iter().enumerate() {
            own.into_iter().zip(self.lots_of(owner)).for_each(|(row, lot)| lots[row] = lot);
        }
        lots
    }

    pub(crate) fn lots_of(&self, owner: usize) -> impl Iterator<Item = f64> + use<> {
        let stream: ChaCha8Rng =
            self.seed.stream(Purpose::DataSplit.key().user(UserId(owner)).batch(1));
        stream.random_iter()
    }

    pub(crate) fn is_tested(&self, lot: f64) -> bool {
        lot < self.test_fraction
    }

    /// Which of so many `users` gets a training row. The lot's late digits say nothing of the test.
    pub(super) fn hand_of(lot: f64, users: usize) -> usize {
        ((lot * 2f64.powi(20)).fract() * users as f64) as usize
    }
}
