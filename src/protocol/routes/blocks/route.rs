//! The route to blocks. Groups run across segments, and each has a symbol for every value of a block. Reads are
//! whole, and go by stretches.

use super::shape::Blocks;
use super::sums;
use crate::field::Fq;
use crate::largest::largest;
use crate::protocol::algebra::sharing::{Dealer, Shares};
use crate::protocol::layout::agreement::{Agreement, Phase};
use crate::protocol::layout::cost::Listing;
use crate::protocol::layout::geometry::Layout;
use crate::protocol::layout::groups::{Groups, Starts};
use crate::protocol::layout::order::StoredOrder;
use crate::protocol::routes::approach::{Approach, Itinerary, Picks};
use crate::protocol::routes::batch::{Addition, Batch, Carrier, Scope};
use crate::protocol::routes::profile::{Profile, WriteFractions};
use crate::protocol::routes::routing::Routing;
use crate::protocol::routes::stretches::route::Stretches;
use crate::streams::{Entropy, Purpose, StreamKey};

impl Blocks {
    /// They include the padding, which is shuffled in among the parameters.
    fn reads(&self) -> Stretches {
        Stretches::dense(Layout { length: self.layout.padded_length(), ..self.layout })
    }

    /// For each segment, shares of a 1 at its `chosen` block, and of 0 at the others.
    fn share_pointers(&self, approach: &Approach, chosen: &[usize]) -> Vec<Shares> {
        let Approach { agreement, access, entropy, .. } = *approach;
        let key = self.layout.key(Purpose::BlockMask).access(access);
        let mut dealer =
            Dealer::new(&agreement.databases, self.layout.rules.degrees.query, entropy, key);
        dealer.reserve(self.segments * self.size);
        for (segment, &chosen) in chosen.iter().enumerate() {
            let bits = Vec::from_iter((0..self.size).map(|block| Fq::from(block == chosen)));
            dealer.deal_at(self.layout.point(segment), &bits);
        }
        dealer.finish()
    }
}

impl Routing for Blocks {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn describe(&self, variant: &str) -> String {
        format!(
            "{}, writing 1 of every {} blocks of {}",
            self.layout.outline(variant),
            self.size,
            self.block
        )
    }

    fn profile(&self) -> Profile {
        let positions = self.segments * self.size;
        Profile {
            write_fractions: WriteFractions {
                asked: self.asked.write.value(),
                actual: (self.size as f64).recip(),
            },
            cells: self.segments * self.block,
            listing: Listing { positions, hidden_among: Some(self.size), ..Listing::default() },
            ..Profile::whole(&self.layout)
        }
    }

    /// A public shuffle deals the blocks into segments, since neighbours tend to be large together.
    fn stored_order(&self, entropy: &dyn Entropy) -> StoredOrder {
        let Self { layout, size, segments, .. } = *self;
        let blocks = segments * size;
        let shuffle = entropy.draw_lots(layout.key(Purpose::PublicShuffle), 1, blocks, blocks);
        let places = shuffle.into_iter().flat_map(|at| self.places_of(at / size, at % size));
        StoredOrder::listed(places.take(layout.length).collect(), layout.padded_length())
    }

    fn carriers(&self, agreement: &Agreement) -> Vec<Carrier> {
        let carriers = agreement.cut(self.segments).map(|group| Carrier {
            places: group.map(|segment| self.start_of(segment, 0)).collect(),
            symbols: self.block,
            symbols_in_stride: 1,
            stride: self.layout.period,
            picks: None,
        });
        carriers.collect()
    }

    /// One for each value of each segment's written block.
    fn cell_of(&self, place: usize) -> usize {
        let period = self.layout.period;
        let (column, point) = (place / period, place % period);
        (column / (self.size * self.block) * period + point) * self.block + column % self.block
    }

    fn selector_symbols(&self, agreement: &Agreement) -> u128 {
        if agreement.phase == Phase::Write { (self.segments * self.size) as u128 } else { 0 }
    }

    fn value_symbols(&self, agreement: &Agreement, listed: usize) -> usize {
        match agreement.phase {
            Phase::Read(_) => self.reads().value_symbols(agreement, listed),
            Phase::Write => self.segments.div_ceil(agreement.group) * self.block,
        }
    }

    /// The pointers grow with the model, so they count as the paper's positions do.
    fn cost(&self, agreement: &Agreement, listed: usize) -> f64 {
        if agreement.phase != Phase::Write {
            return self.reads().cost(agreement, listed);
        }
        let symbols = self.value_symbols(agreement, 0) + self.segments * self.size;
        agreement.databases.len() as f64 * symbols as f64 / self.layout.padded_length() as f64
    }

    /// The block of each segment with the largest sum of squares.
    fn pick_for_write(&self, update: &[f32], _entropy: &dyn Entropy, _key: StreamKey) -> Picks {
        let energy = |segment, block| -> f32 {
            self.places_of(segment, block).map(|place| update[place] * update[place]).sum()
        };
        let chosen = |segment| {
            largest(&Vec::from_iter((0..self.size).map(|block| energy(segment, block))), 1)[0]
        };
        Picks::Blocks((0..self.segments).map(chosen).collect())
    }

    fn places(&self, _phase: Phase, picks: &Picks) -> Option<Vec<usize>> {
        let Picks::Blocks(chosen) = picks else { return None };
        Some(
            chosen
                .iter()
                .enumerate()
                .flat_map(|(segment, &block)| self.places_of(segment, block))
                .collect(),
        )
    }

    fn chart(&self, approach: &Approach, picks: &Picks) -> Itinerary {
        let Picks::Blocks(chosen) = picks else { return self.reads().chart(approach, picks) };
        let groups = approach.agreement.cut(self.segments).map(|group| Groups {
            offsets: group.map(|segment| self.start_of(segment, chosen[segment])).collect(),
            starts: Starts::Spaced { first: 0, stride: self.layout.period, count: self.block },
        });
        let scopes = self.share_pointers(approach, chosen).into_iter().map(Scope::Blocks);
        Itinerary { groups: groups.collect(), scopes: scopes.collect() }
    }

    fn answer(&self, batch: &Batch, model: &[Fq], reverser: &[Fq]) -> Vec<Shares> {
        self.reads().answer(batch, model, reverser)
    }

    fn apply(&self, batch: &Batch, additions: &[Addition], matrix: &mut [Fq], _reverser: &[Fq]) {
        sums::apply(self, batch, additions, matrix);
    }
}
