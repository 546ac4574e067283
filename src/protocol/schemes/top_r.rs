//! Top-r sparsification, section 3 of the paper: a user writes only its largest subpackets, at
//! disguised positions. One-time positions are our own addition.

use std::sync::Arc;

use super::scheme::{Scheme, outline, shrunk};
use crate::largest::largest;
use crate::protocol::algebra::fraction::Fraction;
use crate::protocol::algebra::rules::{Degrees, Misfit, Rules};
use crate::protocol::layout::agreement::Route;
use crate::protocol::layout::geometry::{Layout, Positions, Reverser, Segments};
use crate::protocol::layout::promises::{PositionPromises, Promises};
use crate::protocol::user::write::Choice;
use crate::streams::{Entropy, StreamKey};

#[derive(Clone, Copy, Debug)]
pub(crate) struct TopR {
    /// r.
    pub write: Fraction,
    /// A cap on r'.
    pub read_cap: Option<Fraction>,
    pub reverser: Reverser,
    pub positions: Positions,
    /// Subpackets in one permutation. A model with fewer has one segment, as in the paper.
    pub segment: usize,
    /// Whether a tie goes to a random subpacket. If to the first, all updates of zeros look alike.
    pub random_ties: bool,
}

impl Scheme for TopR {
    fn name(&self) -> &'static str {
        "top-r"
    }

    fn variant(&self) -> &'static str {
        match self.positions {
            Positions::Permuted => "top-r",
            Positions::OneTime => "one-time",
        }
    }

    fn rules(&self, databases: usize, collusion: usize) -> Result<Rules, Misfit> {
        Rules::on(databases, |databases| {
            (1..databases)
                .rev()
                .find_map(|subpacket| self.sturdiest(databases, collusion, subpacket))
        })
    }

    fn lay_out(&self, dense: Layout) -> Layout {
        let Self { write, reverser, positions, .. } = *self;
        let size = dense.periods.min(match positions {
            Positions::Permuted => self.segment,
            Positions::OneTime => write.whole_of(1),
        });
        let count = dense.periods.div_ceil(size);
        let quota = match positions {
            Positions::Permuted => write.floor_of(size).max(1),
            Positions::OneTime => 1,
        };
        let read_cap = self.read_cap.map(|cap| cap.floor_of(count * size).max(1));
        let mask_terms = dense.rules.degrees.query;
        let segments = Segments { size, count, quota, read_cap, reverser, positions, mask_terms };
        Layout { periods: count * size, segments: Some(segments), ..dense }
    }

    fn reread(&self, _layout: &Layout, _group: usize) -> Option<Route> {
        (self.positions == Positions::Permuted).then_some(Route::Positions)
    }

    fn write(&self, _layout: &Layout, _group: usize) -> Route {
        Route::Positions
    }

    fn choose(
        &self,
        layout: &Layout,
        update: &[f32],
        entropy: &dyn Entropy,
        key: StreamKey,
    ) -> Choice {
        let Segments { size, count, quota, .. } = segments(layout);
        let precedence = match self.random_ties {
            true => entropy.draw_lots(key, count, size, size),
            false => (0..count).flat_map(|_| 0..size).collect(),
        };
        Choice::of_subpackets(layout, largest_subpackets(update, &precedence, size, quota))
    }

    fn write_fraction(&self) -> f64 {
        self.write.value()
    }

    fn promises(&self, layout: &Layout) -> Promises {
        let Segments { size, quota, mask_terms, .. } = segments(layout);
        let (across_writes, reveals, caveat) = match self.positions {
            Positions::Permuted => (0, "which users share a submodel", LINKABLE),
            Positions::OneTime => (mask_terms, Promises::TAKING_PART, UNLINKABLE),
        };
        Promises {
            positions: Some(PositionPromises { one_write: mask_terms, across_writes }),
            reveals,
            caveat: (quota < size).then_some(caveat),
            ..Promises::of_degrees(layout)
        }
    }

    fn describe(&self, layout: &Layout) -> String {
        let Segments { size, quota, .. } = segments(layout);
        format!("{}, writing {quota} of every {size}", outline(self.variant(), layout))
    }

    fn miniature(&self, real: &Layout) -> (Arc<dyn Scheme>, Layout) {
        shrunk(Self { write: Fraction::of(1, 3), segment: 3, ..*self }, real)
    }
}

const LINKABLE: &str = "Writes can be linked: one database can group users by submodel from their \
                        positions. protocol.positions = \"one-time\" prevents it.";
const UNLINKABLE: &str =
    "Those databases cannot link writes either, unless the coordinator colludes with them.";

impl TopR {
    /// Of the rules with this subpacket, those that bear the most absences.
    fn sturdiest(&self, databases: usize, collusion: usize, subpacket: usize) -> Option<Rules> {
        let write_reverser = match self.reverser {
            Reverser::Compact => subpacket + collusion - 1,
            Reverser::Wide => collusion,
        };
        let read_reverser = match self.positions {
            Positions::Permuted => write_reverser,
            Positions::OneTime => 0,
        };
        // Going downwards, a tie ends on the smaller degree.
        (1..databases)
            .rev()
            .map(|storage| Degrees::against(collusion, storage))
            .map(|degrees| Rules {
                databases,
                subpacket,
                degrees,
                weight: 1,
                read_reverser,
                write_reverser,
            })
            .filter(Rules::hold)
            .max_by_key(Rules::bearable_absences)
    }
}

fn segments(layout: &Layout) -> Segments {
    layout.segments.expect("top-r laid it out")
}

/// From each `segment` subpackets, the `quota` with the largest sum of squares. `precedence` lists
/// each segment's offsets in the order in which they win a tie.
fn largest_subpackets(
    update: &[f32],
    precedence: &[usize],
    segment: usize,
    quota: usize,
) -> Vec<usize> {
    let energy = |values: &[f32]| values.iter().map(|value| value * value).sum();
    let energies: Vec<f32> = update.chunks(update.len() / precedence.len()).map(energy).collect();
    let mut chosen = Vec::new();
    for (offsets, start) in precedence.chunks(segment).zip((0..).step_by(segment)) {
        let scores = Vec::from_iter(offsets.iter().map(|offset| energies[start + offset]));
        chosen.extend(largest(&scores, quota).into_iter().map(|at| start + offsets[at]));
    }
    chosen.sort_unstable();
    chosen
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::part::Part;
    use crate::testing::{design, top_r};

    #[test]
    fn each_top_r_variant_reaches_a_subpacket_at_its_known_count_and_no_sooner() {
        use {Positions::*, Reverser::*};
        type Count = fn(usize, usize) -> usize;
        let variants: [(_, _, Count); 4] = [
            (Compact, Permuted, |l, t| 4 * l + 5 * t - 3),
            (Wide, Permuted, |l, t| 2 * l + 5 * t - 1),
            (Compact, OneTime, |l, t| 3 * l + 4 * t - 2),
            (Wide, OneTime, |l, t| 2 * l + 4 * t - 1),
        ];
        for (reverser, positions, needed) in variants {
            for (l, collusion) in (1..5).flat_map(|l| (1..4).map(move |t| (l, t))) {
                let scheme = top_r(reverser, positions, 0.1, 50);
                let subpacket = |databases| {
                    scheme.rules(databases, collusion).map_or(0, |rules| rules.subpacket)
                };
                assert_eq!(subpacket(needed(l, collusion)), l);
                assert_eq!(subpacket(needed(l, collusion) - 1), l - 1);
            }
        }
    }

    #[test]
    fn the_default_task_pads_to_whole_segments_and_bears_two_absences() {
        let design = design(top_r(Reverser::Wide, Positions::Permuted, 0.1, 50), 10);
        let layout = design.fit(Part::Submodel, 8, 12_352).unwrap().layout;
        assert_eq!((layout.period, layout.padded_length()), (3, 12_450));
        assert_eq!((segments(&layout).written(), layout.rules.bearable_absences()), (5 * 83, 2));
    }

    #[test]
    fn magnitude_counts_and_sign_does_not() {
        assert_eq!(largest_subpackets(&[-9.0, 1.0, 2.0], &[0, 1, 2], 3, 1), [0]);
        assert_eq!(largest_subpackets(&[1.0, -2.0, 2.0], &[0, 1, 2], 3, 1), [1]);
    }

    #[test]
    fn subpackets_rank_by_their_sum_of_squares() {
        assert_eq!(largest_subpackets(&[2.0, 2.0, 3.0, 0.0, 2.5, -2.5], &[0, 1, 2], 3, 2), [1, 2]);
    }

    #[test]
    fn every_segment_gives_its_quota_even_of_zeros() {
        assert_eq!(
            largest_subpackets(&[1.0, 5.0, 3.0, 0.0, 0.0, 0.0], &[0, 1, 2, 2, 0, 1], 3, 2),
            [1, 2, 3, 5]
        );
    }
}
