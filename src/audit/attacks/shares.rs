//! Attacks on shares. Each does the arithmetic that works one database past its threshold.

use std::sync::Arc;

use super::score::Attack;
use super::surveillance::{GROUPS_TRIED, Observed, Pooled, Surveillance};
use crate::audit::secret::Secret;
use crate::field;
use crate::field::{Fq, dot};
use crate::ids::Access;
use crate::largest::largest;
use crate::part::Part;
use crate::protocol::{
    Client, Delta, Picks, Reverser, StoredPart, Target, alpha, by_submodel, interpolation,
    vanishing, vanishing_but,
};

/// One group of one update, as the coalition understands it.
struct SharedGroup {
    /// Each member's point and share.
    shares: Vec<(Fq, Fq)>,
    points: Vec<Fq>,
    truth: Vec<Fq>,
}

impl Surveillance {
    pub(in crate::audit) fn attacks_on(&self, secret: Secret) -> Vec<Attack> {
        let attacks = match secret {
            Secret::Storage => vec![self.interpolate_storage()],
            Secret::RowIndices => vec![self.interpolate_row_pointers()],
            Secret::SubmodelIndex if self.part.layout.part == Part::Rows => Vec::new(),
            Secret::SubmodelIndex if self.part.layout.part == Part::Shared => {
                vec![self.interpolate_selection()]
            }
            Secret::SubmodelIndex => {
                vec![self.interpolate_queries(), self.match_queries(), self.interpolate_selection()]
            }
            Secret::UpdateValues => {
                let groups = self.groups();
                vec![self.cancel_update_masks(&groups), interpolate_updates(&groups)]
            }
            Secret::PositionsOneWrite => {
                vec![self.interpolate_reverser(), self.interpolate_blocks()]
            }
            Secret::PositionsAcrossWrites
            | Secret::SingleUpdates
            | Secret::ModelChanges
            | Secret::Epsilon
            | Secret::Screening => Vec::new(),
        };
        attacks.into_iter().flatten().map(|attack| attack.on(self.part.layout.part)).collect()
    }

    fn interpolate_storage(&self) -> Option<Attack> {
        let layout = &self.part.layout;
        let at_one_point = layout.at_one_point();
        let opened: Vec<Fq> = (0..layout.period)
            .flat_map(|offset| {
                let start = offset / layout.rules.coding * at_one_point;
                open(&self.storage, start, at_one_point, layout.point(offset))
            })
            .collect();
        let pairs = by_submodel(layout, &opened)
            .into_iter()
            .flatten()
            .zip(self.truth.model.iter().flatten().copied());
        let guesses: Vec<(Fq, Fq)> =
            pairs.filter(|&(_, truth)| truth != Fq::ZERO).take(100_000).collect();
        Attack::of_guesses("recover a stored parameter", &guesses)
    }

    /// Each access with a pointer, and its true submodel.
    fn pointers(&self) -> Vec<(&Pooled, usize)> {
        let with_pointer =
            self.accesses.iter().filter(|(_, observed)| !observed.pointer.is_empty());
        with_pointer
            .map(|(access, observed)| {
                (&observed.pointer, self.truth.federation.submodel_of(access.user).0)
            })
            .collect()
    }

    fn interpolate_queries(&self) -> Option<Attack> {
        let guess = |pointer: &Pooled| match self.part.layout.hides_index() {
            true => nearest_to_one(&open(
                pointer,
                0,
                self.part.layout.submodels,
                self.part.layout.point(0),
            )),
            false => open(pointer, 0, 1, Fq::ZERO)[0].value() as usize,
        };
        let guesses: Vec<_> =
            self.pointers().into_iter().map(|(pointer, truth)| (guess(pointer), truth)).collect();
        Attack::of_guesses("read the submodel off a query", &guesses)
    }

    /// Opens the first slot's bits, and takes those nearest to one for its subset.
    fn interpolate_row_pointers(&self) -> Option<Attack> {
        let table = self.part.route.table()?.shape;
        let guesses = self.truth.writes.iter().filter_map(|(access, (target, _))| {
            let seats = target.seats()?;
            let (pointer, row) = (&self.accesses.get(access)?.pointer, seats.by_slot().next()??);
            if !self.part.layout.hides_index() {
                return Some((vec![open(pointer, 0, 1, Fq::ZERO)[0].value() as usize], vec![row]));
            }
            let bits = open(pointer, 0, table.bits, self.part.layout.point(0));
            let nearness =
                Vec::from_iter(bits.into_iter().map(|bit| -(distance_from_one(bit) as f32)));
            Some((largest(&nearness, table.weight), seats.bits_of(0).collect()))
        });
        Attack::of_guesses("read a row off a pointer", &guesses.collect::<Vec<_>>())
    }

    /// Learns from the first half of the accesses, which would expose reused or uneven masks.
    fn match_queries(&self) -> Option<Attack> {
        let pointers = self.pointers();
        let (labelled, held_out) = pointers.split_at(pointers.len() / 2);
        let distance = |a: &Pooled, b: &Pooled| -> u64 {
            let pairs = a.values().flatten().zip(b.values().flatten()).take(64);
            pairs.map(|(&a, &b)| u64::from((a - b).signed().unsigned_abs())).sum()
        };
        let guesses = held_out.iter().filter_map(|&(pointer, truth)| {
            Some((labelled.iter().min_by_key(|known| distance(known.0, pointer))?.1, truth))
        });
        Attack::of_guesses("match a query to labelled ones", &guesses.collect::<Vec<_>>())
    }

    /// The offsets of the first long subpacket, likeliest to be selected first.
    fn likely_offsets(&self, observed: &Observed, width: usize) -> Vec<usize> {
        let submodels = self.part.layout.submodels;
        let mut offsets: Vec<usize> = (0..width).collect();
        offsets.sort_by_cached_key(|&offset| {
            let marks = open(
                &observed.selectors,
                offset * submodels,
                submodels,
                self.part.layout.point(offset),
            );
            marks.into_iter().map(distance_from_one).min()
        });
        offsets
    }

    fn interpolate_selection(&self) -> Option<Attack> {
        let width = self.long_subpacket()?;
        let outcomes = self.writes().filter_map(|(_, observed, (_, delta))| {
            let Picks::Offsets(selection) = &delta.choice.picks else { return None };
            Some(selection.0[0].contains(&self.likely_offsets(observed, width)[0]))
        });
        Attack::new("find a selected position", outcomes, self.write.group as f64 / width as f64)
    }

    /// Its width, if writes are thinned.
    fn long_subpacket(&self) -> Option<usize> {
        self.part.long_subpacket()
    }

    fn writes(&self) -> impl Iterator<Item = (Access, &Observed, &(Target, Arc<Delta>))> {
        let written = self.accesses.iter().filter(|(_, observed)| !observed.update.is_empty());
        written.filter_map(|(access, observed)| {
            Some((*access, observed, self.truth.writes.get(access)?))
        })
    }

    /// From each write, the first group that holds something.
    fn groups(&self) -> Vec<SharedGroup> {
        let StoredPart { layout, route, .. } = &self.part;
        let entropy = self.truth.entropy.as_ref();
        let disguise = route.draw_permutation(entropy);
        let groups = self.writes().filter_map(|(access, observed, (target, delta))| {
            // The truth says where the groups are. Only hidden offsets have to be guessed.
            let client = Client { part: &self.part, target, disguise: disguise.as_ref(), entropy };
            let itinerary = route.chart(&client.approach(&self.write, access), &delta.choice.picks);
            let mut groups = itinerary.groups.into_iter().next()?;
            if let Some(width) = self.long_subpacket() {
                groups.offsets = self.likely_offsets(observed, width)[..self.write.group].to_vec();
            }
            let values = groups.gather(&delta.values);
            let mut tried = values.columns().into_iter().take(GROUPS_TRIED).enumerate();
            let (group, truth) =
                tried.find(|(_, own)| own.iter().any(|&value| value != Fq::ZERO))?;
            let shares = observed.update.iter();
            Some(SharedGroup {
                shares: shares
                    .map(|(&database, symbols)| (alpha(database), symbols[group]))
                    .collect(),
                points: groups.points(layout),
                truth: truth.iter().map(|&steps| steps / self.part.unit(target.copy())).collect(),
            })
        });
        groups.collect()
    }

    /// A divided difference over Tu + 1 shares cancels the masks, and leaves a known linear
    /// combination of the group's values.
    fn cancel_update_masks(&self, groups: &[SharedGroup]) -> Option<Attack> {
        let guesses = groups.iter().map(|SharedGroup { shares, points, truth }| {
            let (alphas, shares): (Vec<Fq>, Vec<Fq>) =
                shares.iter().take(self.part.layout.rules.degrees.update + 1).copied().unzip();
            let weight = |n: usize| {
                (vanishing_but(&alphas, n, alphas[n]) * vanishing(points, alphas[n])).inverse()
            };
            let weights: Vec<Fq> = (0..alphas.len()).map(weight).collect();
            let unmasked: Vec<Fq> = interpolation(points, &alphas)
                .outer_iter()
                .map(|row| dot(&row.to_vec(), truth))
                .collect();
            (dot(&weights, &shares), dot(&weights, &unmasked))
        });
        Attack::of_guesses("recover one combination of a group", &guesses.collect::<Vec<_>>())
    }

    /// Opens each write's pointer into the first segment.
    fn interpolate_blocks(&self) -> Option<Attack> {
        let (size, point) = (self.part.route.blocks()?.size, self.part.layout.point(0));
        let guesses = self.writes().filter_map(|(_, observed, (_, delta))| {
            let Picks::Blocks(chosen) = &delta.choice.picks else { return None };
            Some((nearest_to_one(&open(&observed.selectors, 0, size, point)), chosen[0]))
        });
        Attack::of_guesses("find a written block", &Vec::from_iter(guesses))
    }

    /// Opens the unit vectors of its first positions.
    fn interpolate_reverser(&self) -> Option<Attack> {
        let (layout, segments) = (&self.part.layout, self.part.route.segments()?);
        let (size, entropy) = (segments.size, self.truth.entropy.as_ref());
        // A compact reverser has one value at all l points, which takes l - 1 databases fewer.
        let opened = |pooled: &Pooled, start: usize| match segments.asked.reverser {
            Reverser::Compact => open_repeated(
                pooled,
                start,
                size,
                &layout.points(segments.points_of(0)),
                segments.mask_terms(),
            ),
            Reverser::Wide => open(pooled, start, size, layout.point(0)),
        };
        let truth = self.part.route.draw_permutation(entropy)?;
        let is_right = |at: usize| {
            nearest_to_one(&opened(&self.reverser, at * size)) == truth.reveal(at) % size
        };
        let outcomes = (0..layout.periods.min(2000)).map(is_right);
        Attack::new("recover an entry of the permutation", outcomes, 1.0 / size as f64)
    }
}

fn interpolate_updates(groups: &[SharedGroup]) -> Option<Attack> {
    let guesses = groups.iter().map(|SharedGroup { shares, points, truth }| {
        let (alphas, shares): (Vec<Fq>, Vec<Fq>) = shares.iter().copied().unzip();
        let values = interpolation(&alphas, points)
            .outer_iter()
            .map(|row| dot(&row.to_vec(), &shares))
            .collect();
        (values, truth.clone())
    });
    Attack::of_guesses("recover all values of a group", &guesses.collect::<Vec<_>>())
}

/// `count` polynomials from `start` on, at `point`, as if the pooled shares were enough.
fn open(pooled: &Pooled, start: usize, count: usize, point: Fq) -> Vec<Fq> {
    let alphas: Vec<Fq> = pooled.keys().copied().map(alpha).collect();
    combine(pooled, start, count, &interpolation(&alphas, &[point]).row(0).to_vec())
}

/// The same for shares of the form secret + vanishing(points) * masks.
fn open_repeated(
    pooled: &Pooled,
    start: usize,
    count: usize,
    points: &[Fq],
    mask_terms: usize,
) -> Vec<Fq> {
    let alphas: Vec<Fq> = pooled.keys().take(mask_terms + 1).copied().map(alpha).collect();
    let weight =
        |n: usize| (vanishing_but(&alphas, n, alphas[n]) * vanishing(points, alphas[n])).inverse();
    let total: Fq = (0..alphas.len()).map(weight).sum();
    combine(pooled, start, count, &(0..alphas.len()).map(|n| weight(n) / total).collect::<Vec<_>>())
}

fn combine(pooled: &Pooled, start: usize, count: usize, weights: &[Fq]) -> Vec<Fq> {
    let rows: Vec<&[Fq]> =
        pooled.values().take(weights.len()).map(|shares| &shares[start..][..count]).collect();
    let mut values = vec![Fq::ZERO; count];
    field::combine(&mut values, weights, &rows);
    values
}

fn distance_from_one(value: Fq) -> u32 {
    (value - Fq::ONE).signed().unsigned_abs()
}

fn nearest_to_one(values: &[Fq]) -> usize {
    (0..values.len()).min_by_key(|&index| distance_from_one(values[index])).unwrap_or(0)
}
