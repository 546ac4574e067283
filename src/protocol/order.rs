//! Between a model's own order of parameters and the order in which databases store them.

use std::borrow::Cow;

use super::layout::{Layout, Positions};
use crate::streams::{Entropy, Purpose};

/// Pads a submodel and, for one-time positions, deals its subpackets into segments by a public
/// shuffle. Neighbours tend to be large together, and only one subpacket of a segment is written.
pub(crate) struct StoredOrder {
    /// The stored place of each parameter. `None` if they are the same.
    places: Option<Vec<usize>>,
    length: usize,
    padded_length: usize,
}

impl StoredOrder {
    pub(crate) fn new(layout: &Layout, entropy: &dyn Entropy) -> Self {
        let Layout { length, period, periods, .. } = *layout;
        let places = layout.segments_with(Positions::OneTime).map(|_| {
            let shuffle =
                entropy.draw_lots(layout.key(Purpose::PublicShuffle), 1, periods, periods);
            (0..length).map(|at| shuffle[at / period] * period + at % period).collect()
        });
        Self { places, length, padded_length: layout.padded_length() }
    }

    pub(crate) fn store<T: Copy + Default>(&self, mut parameters: Vec<T>) -> Vec<T> {
        let Some(places) = &self.places else {
            parameters.resize(self.padded_length, T::default());
            return parameters;
        };
        let mut stored = vec![T::default(); self.padded_length];
        for (&place, parameter) in places.iter().zip(parameters) {
            stored[place] = parameter;
        }
        stored
    }

    pub(crate) fn restore<'a, T: Copy>(&self, stored: &'a [T]) -> Cow<'a, [T]> {
        match &self.places {
            None => stored[..self.length].into(),
            Some(places) => places.iter().map(|&place| stored[place]).collect(),
        }
    }
}
