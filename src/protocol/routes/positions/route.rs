//! The route by position. A whole read goes by stretches all the same.

use std::sync::Arc;

use super::disguise::Permutation;
use super::largest::{energies, largest_subpackets};
use super::segments::Segments;
use super::sums;
use crate::field::Fq;
use crate::protocol::algebra::sharing::Shares;
use crate::protocol::layout::agreement::{Agreement, Extent, Phase};
use crate::protocol::layout::cost::Listing;
use crate::protocol::layout::geometry::Layout;
use crate::protocol::layout::groups::{Groups, Starts};
use crate::protocol::routes::approach::{Approach, Itinerary, Picks};
use crate::protocol::routes::batch::{Addition, Batch, Carrier, Scope};
use crate::protocol::routes::profile::{Profile, WriteFractions};
use crate::protocol::routes::routing::Routing;
use crate::protocol::routes::stretches::route::Stretches;
use crate::streams::{Entropy, StreamKey};

impl Segments {
    /// The route of a whole read, if `agreement` is for one. It includes the padding.
    fn unlisted(&self, agreement: &Agreement) -> Option<Stretches> {
        let padded = Layout { length: self.layout.padded_length(), ..self.layout };
        (agreement.phase == Phase::Read(Extent::Whole)).then(|| Stretches::dense(padded))
    }

    fn groups_in_subpacket(&self, agreement: &Agreement) -> usize {
        agreement.cut(self.layout.rules.subpacket).len()
    }

    /// Whether `positions` are ascending, and every segment has its quota of them.
    fn fills_quotas(&self, positions: &[usize]) -> bool {
        let is_within = |(own, segment): (&[usize], usize)| {
            own[0] >= segment * self.size && own[own.len() - 1] < (segment + 1) * self.size
        };
        positions.is_sorted_by(|a, b| a < b) && positions.chunks(self.quota).zip(0..).all(is_within)
    }
}

impl Routing for Segments {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn describe(&self, variant: &str) -> String {
        format!("{}, writing {} of every {}", self.layout.outline(variant), self.quota, self.size)
    }

    fn profile(&self) -> Profile {
        let positions = self.subpackets();
        let cap = self.asked.read_cap.map(|cap| cap.floor_of(positions).max(1));
        Profile {
            rereads_sparsely: true,
            write_fractions: WriteFractions {
                asked: self.asked.write.value(),
                actual: self.quota as f64 / self.size as f64,
            },
            cells: self.count * self.layout.rules.subpacket,
            listing: Listing {
                positions,
                hidden_among: Some(self.size),
                written: self.written(),
                most_read: cap.unwrap_or(positions),
                permutation: positions,
            },
            reverser_symbols: (self.planes() * self.layout.periods) as u128 * self.size as u128,
            ..Profile::whole(&self.layout)
        }
    }

    fn value_symbols(&self, agreement: &Agreement, listed: usize) -> usize {
        match self.unlisted(agreement) {
            Some(whole) => whole.value_symbols(agreement, 0),
            None if agreement.phase == Phase::Write => {
                self.groups_in_subpacket(agreement) * self.written()
            }
            None => self.groups_in_subpacket(agreement) * listed,
        }
    }

    fn carriers(&self, agreement: &Agreement) -> Vec<Carrier> {
        let (symbols, stride) = (self.written() / self.banks(), self.size * self.layout.period);
        let mut carriers = Vec::new();
        for offsets in agreement.cut(self.layout.rules.subpacket) {
            for bank in 0..self.banks() {
                let places = self.points_of(bank).skip(offsets.start).take(offsets.len()).collect();
                carriers.push(Carrier {
                    places,
                    symbols,
                    symbols_in_stride: self.quota,
                    stride,
                    picks: None,
                });
            }
        }
        carriers
    }

    /// One for each offset of each segment.
    fn cell_of(&self, place: usize) -> usize {
        let period = self.layout.period;
        place / (self.size * period) * period + place % period
    }

    fn cost(&self, agreement: &Agreement, listed: usize) -> f64 {
        if let Some(whole) = self.unlisted(agreement) {
            return whole.cost(agreement, 0);
        }
        let (databases, profile) = (agreement.databases.len(), self.profile());
        // One party sends a read its list, however many answer.
        let (fraction, copies_of_position) = match agreement.phase {
            Phase::Read(_) => (listed as f64 / self.subpackets() as f64, 1),
            Phase::Write => (profile.write_fractions.actual, databases),
        };
        let values = (databases * self.groups_in_subpacket(agreement)) as f64;
        let position = copies_of_position as f64 * profile.listing.symbols_per_position();
        fraction * ((values + position) / self.layout.rules.subpacket as f64)
    }

    /// Each position is also spread over its segment, in every plane of its bank.
    fn multiply_adds(&self, agreement: &Agreement, listed: usize) -> u128 {
        let planes = self.planes() / self.banks();
        let spread = match agreement.phase {
            Phase::Write => self.written(),
            Phase::Read(_) => listed,
        };
        self.layout.multiply_adds(agreement.phase) + spread as u128 * (self.size * planes) as u128
    }

    fn draw_permutation(&self, entropy: &dyn Entropy) -> Option<Permutation> {
        Some(Permutation::draw(self, entropy))
    }

    fn share_permutation(&self, permutation: &Permutation, entropy: &dyn Entropy) -> Vec<Shares> {
        permutation.share(self, entropy)
    }

    fn pick_for_read(&self, approach: &Approach, listed: &[usize]) -> Picks {
        match (self.unlisted(approach.agreement), approach.disguise) {
            (None, Some(disguise)) => Picks::Subpackets(
                listed.iter().map(|&position| disguise.reveal(position)).collect(),
            ),
            _ => Picks::All,
        }
    }

    fn pick_for_write(&self, update: &[f32], entropy: &dyn Entropy, key: StreamKey) -> Picks {
        let Self { size, count, quota, .. } = *self;
        // Under a lasting permutation, all updates of zeros would otherwise look alike.
        let precedence = entropy.draw_lots(key, count, size, size);
        Picks::Subpackets(largest_subpackets(&energies(self, update), &precedence, size, quota))
    }

    fn places(&self, phase: Phase, picks: &Picks) -> Option<Vec<usize>> {
        let Picks::Subpackets(subpackets) = picks else { return None };
        // Without a cap, a read lists all that has changed.
        let is_partial = phase == Phase::Write || self.asked.read_cap.is_some();
        is_partial.then(|| self.places_of(subpackets))
    }

    fn chart(&self, approach: &Approach, picks: &Picks) -> Itinerary {
        let agreement = approach.agreement;
        if let Some(whole) = self.unlisted(agreement) {
            return whole.chart(approach, picks);
        }
        let subpackets = if let Picks::Subpackets(picked) = picks { &picked[..] } else { &[] };
        let (starts, scope): (Vec<usize>, _) = match agreement.phase {
            // The databases have the list already, and the picks are in its order.
            Phase::Read(_) => {
                (subpackets.iter().map(|&at| self.start_of(at)).collect(), Scope::Whole)
            }
            Phase::Write => {
                let disguise = approach.disguise.expect("true positions are never sent");
                let mut positions: Vec<usize> =
                    subpackets.iter().map(|&at| disguise.hide(at)).collect();
                // Any other order would give away true places or magnitudes.
                positions.sort_unstable();
                let starts = positions.iter().map(|&at| self.start_of(disguise.reveal(at)));
                (starts.collect(), Scope::Listed(positions.into()))
            }
        };
        let (period, subpacket) = (self.layout.period, self.layout.rules.subpacket);
        let is_same_bank = |a: &usize, b: &usize| period == subpacket || a % period == b % period;
        let banks: Vec<Arc<[usize]>> = starts.chunk_by(is_same_bank).map(Arc::from).collect();
        let mut groups = Vec::new();
        for offsets in agreement.cut(subpacket) {
            let of_bank = |starts: &Arc<[usize]>| Groups {
                offsets: offsets.clone().collect(),
                starts: Starts::Listed(starts.clone()),
            };
            groups.extend(banks.iter().map(of_bank));
        }
        Itinerary::alike(groups, scope, agreement)
    }

    fn fits(&self, agreement: &Agreement, addition: &Addition) -> bool {
        self.has_usual_sizes(agreement, addition)
            && self.fills_quotas(addition.request.scope.positions())
    }

    fn answer(&self, batch: &Batch, model: &[Fq], reverser: &[Fq]) -> Vec<Shares> {
        match self.unlisted(batch.agreement) {
            Some(whole) => whole.answer(batch, model, reverser),
            None => sums::answer(self, batch, model, reverser),
        }
    }

    fn apply(&self, batch: &Batch, additions: &[Addition], matrix: &mut [Fq], reverser: &[Fq]) {
        sums::apply(self, batch, additions, matrix, reverser);
    }
}
