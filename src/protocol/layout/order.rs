//! Between a model's own order of parameters and the order in which databases store them.

use std::borrow::Cow;

use super::geometry::{Layout, Positions};
use crate::protocol::routes::rows::shape::TableShape;
use crate::streams::{Entropy, Purpose};

/// Pads a part, and moves each parameter to its place.
pub(crate) struct StoredOrder {
    places: Places,
    length: usize,
    padded_length: usize,
}

enum Places {
    Same,
    Listed(Vec<usize>),
    OfTable(TableShape),
}

impl StoredOrder {
    /// For one-time positions, a public shuffle deals the subpackets into segments. Neighbours tend
    /// to be large together, and only one subpacket of a segment is written.
    pub(crate) fn new(layout: &Layout, entropy: &dyn Entropy) -> Self {
        let Layout { length, period, periods, table, .. } = *layout;
        let shuffled = layout.segments_with(Positions::OneTime).map(|_| {
            let shuffle =
                entropy.draw_lots(layout.key(Purpose::PublicShuffle), 1, periods, periods);
            Places::Listed(
                (0..length).map(|at| shuffle[at / period] * period + at % period).collect(),
            )
        });
        let places = shuffled.or(table.map(Places::OfTable)).unwrap_or(Places::Same);
        Self { places, length, padded_length: layout.padded_length() }
    }

    pub(crate) fn listed(places: Vec<usize>, padded_length: usize) -> Self {
        Self { length: places.len(), places: Places::Listed(places), padded_length }
    }

    pub(crate) fn length(&self) -> usize {
        self.length
    }

    pub(crate) fn padded_length(&self) -> usize {
        self.padded_length
    }

    pub(crate) fn store<T: Copy + Default>(&self, mut parameters: Vec<T>) -> Vec<T> {
        if let Places::Same = self.places {
            parameters.resize(self.padded_length, T::default());
            return parameters;
        }
        let mut stored = vec![T::default(); self.padded_length];
        self.for_each(|at, place| stored[place] = parameters[at]);
        stored
    }

    pub(crate) fn restore<'a, T: Copy>(&self, stored: &'a [T]) -> Cow<'a, [T]> {
        if let Places::Same = self.places {
            return stored[..self.length].into();
        }
        let mut parameters = Vec::with_capacity(self.length);
        self.for_each(|_, place| parameters.push(stored[place]));
        parameters.into()
    }

    /// Visits each parameter's index and place, in order.
    fn for_each(&self, mut visit: impl FnMut(usize, usize)) {
        let visit = |(at, place)| visit(at, place);
        match &self.places {
            Places::Same => (0..self.length).enumerate().for_each(visit),
            Places::Listed(places) => places.iter().copied().enumerate().for_each(visit),
            Places::OfTable(table) => {
                (0..table.rows).flat_map(|row| table.places(row)).enumerate().for_each(visit)
            }
        }
    }
}
