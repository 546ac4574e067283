//! The route of the sparse baseline: one server gets the largest single values, with their true positions.

use super::approach::{Approach, Itinerary, Picks};
use super::batch::{Addition, Batch, Carrier, Scope};
use super::profile::{Profile, WriteFractions};
use super::routing::Routing;
use super::stretches::route::Stretches;
use crate::field::Fq;
use crate::ids::SubmodelId;
use crate::largest::largest;
use crate::protocol::algebra::fraction::Fraction;
use crate::protocol::algebra::sharing::Shares;
use crate::protocol::layout::agreement::{Agreement, Phase};
use crate::protocol::layout::cost::Listing;
use crate::protocol::layout::geometry::Layout;
use crate::protocol::layout::groups::{Groups, Starts};
use crate::streams::{Entropy, StreamKey};

#[derive(Clone, Debug)]
pub(crate) struct Singles {
    /// Reads are whole.
    reads: Stretches,
    fraction: Fraction,
}

impl Singles {
    pub(crate) fn new(layout: Layout, fraction: Fraction) -> Self {
        Self { reads: Stretches::dense(layout), fraction }
    }

    pub(crate) fn miniature(&self) -> Self {
        Self::new(self.layout().miniature(), Fraction::of(1, 3))
    }

    fn written(&self) -> usize {
        self.fraction.floor_of(self.layout().length).max(1)
    }
}

impl Routing for Singles {
    fn layout(&self) -> &Layout {
        self.reads.layout()
    }

    fn describe(&self, variant: &str) -> String {
        format!(
            "{}, writing {} of {} values",
            self.reads.describe(variant),
            self.written(),
            self.layout().length
        )
    }

    fn carriers(&self, _agreement: &Agreement) -> Vec<Carrier> {
        vec![Carrier {
            places: vec![0],
            symbols: self.written(),
            symbols_in_stride: 1,
            stride: 1,
            picks: None,
        }]
    }

    fn value_symbols(&self, agreement: &Agreement, listed: usize) -> usize {
        match agreement.phase {
            Phase::Write => self.written(),
            Phase::Read(_) => self.reads.value_symbols(agreement, listed),
        }
    }

    fn profile(&self) -> Profile {
        let (positions, written) = (self.layout().length, self.written());
        Profile {
            write_fractions: WriteFractions {
                asked: self.fraction.value(),
                actual: written as f64 / positions as f64,
            },
            listing: Listing { positions, written, ..Listing::default() },
            ..Profile::whole(self.layout())
        }
    }

    fn cost(&self, agreement: &Agreement, listed: usize) -> f64 {
        match agreement.phase {
            Phase::Write => {
                let Profile { write_fractions, listing, .. } = self.profile();
                write_fractions.actual * (1.0 + listing.symbols_per_position())
            }
            Phase::Read(_) => self.reads.cost(agreement, listed),
        }
    }

    fn multiply_adds(&self, agreement: &Agreement, _listed: usize) -> u128 {
        self.value_symbols(agreement, 0) as u128
    }

    fn pick_for_write(&self, update: &[f32], _entropy: &dyn Entropy, _key: StreamKey) -> Picks {
        let sizes: Vec<f32> = update.iter().map(|value| value.abs()).collect();
        Picks::Subpackets(largest(&sizes, self.written()))
    }

    fn places(&self, _phase: Phase, picks: &Picks) -> Option<Vec<usize>> {
        if let Picks::Subpackets(places) = picks { Some(places.clone()) } else { None }
    }

    fn chart(&self, approach: &Approach, picks: &Picks) -> Itinerary {
        let Picks::Subpackets(places) = picks else { return self.reads.chart(approach, picks) };
        let groups = Groups { offsets: vec![0], starts: Starts::Listed(places[..].into()) };
        Itinerary::alike(vec![groups], Scope::Listed(places[..].into()), approach.agreement)
    }

    fn fits(&self, agreement: &Agreement, addition: &Addition) -> bool {
        let places = addition.request.scope.positions();
        self.has_usual_sizes(agreement, addition)
            && places.is_sorted_by(|a, b| a < b)
            && places.iter().all(|&place| place < self.layout().length)
    }

    fn answer(&self, batch: &Batch, model: &[Fq], reverser: &[Fq]) -> Vec<Shares> {
        self.reads.answer(batch, model, reverser)
    }

    fn apply(&self, batch: &Batch, additions: &[Addition], matrix: &mut [Fq], _reverser: &[Fq]) {
        for Addition { request, symbols, .. } in additions {
            let copy = SubmodelId(request.pointer[0].value() as usize);
            let stored = &mut matrix[copy.0 * self.layout().length..];
            for (&place, &symbol) in request.scope.positions().iter().zip(*symbols) {
                stored[place] += symbol * batch.unit(copy) * batch.factors[0];
            }
        }
    }
}
