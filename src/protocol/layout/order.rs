//! Between a model's own order of parameters and the order in which databases store them.

use std::borrow::Cow;

use super::geometry::Layout;

/// Pads a part, and moves each parameter to its place.
#[derive(Clone, Debug)]
pub(crate) struct StoredOrder {
    places: Places,
    length: usize,
    padded_length: usize,
}

#[derive(Clone, Debug)]
enum Places {
    Same,
    Listed(Vec<usize>),
    /// Rows of this width take turns, `period` of them at a time, so that each keeps to one point.
    Interleaved {
        width: usize,
        period: usize,
    },
}

impl StoredOrder {
    /// Each parameter stays where it is.
    pub(crate) fn same(layout: &Layout) -> Self {
        Self { places: Places::Same, length: layout.length, padded_length: layout.padded_length() }
    }

    pub(crate) fn listed(places: Vec<usize>, padded_length: usize) -> Self {
        Self { length: places.len(), places: Places::Listed(places), padded_length }
    }

    pub(crate) fn interleaved(layout: &Layout, width: usize) -> Self {
        Self { places: Places::Interleaved { width, period: layout.period }, ..Self::same(layout) }
    }

    pub(crate) fn length(&self) -> usize {
        self.length
    }

    pub(crate) fn padded_length(&self) -> usize {
        self.padded_length
    }

    pub(crate) fn store<T: Copy + Default>(&self, mut parameters: Vec<T>) -> Vec<T> {
        if let Places::Same = self.places {
            parameters.reserve_exact(self.padded_length - parameters.len());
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
            &Places::Interleaved { width, period } => (0..self.length / width)
                .flat_map(|row| interleaved_places(row, width, period))
                .enumerate()
                .for_each(visit),
        }
    }
}

/// The places of a row's values, where `period` rows of this `width` take turns.
pub(crate) fn interleaved_places(
    row: usize,
    width: usize,
    period: usize,
) -> impl Iterator<Item = usize> {
    (row / period * width * period + row % period..).step_by(period).take(width)
}
