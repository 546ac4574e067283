//! Top-r sparsification, section 3 of the paper: a user writes only its largest subpackets, at
//! disguised positions. One-time positions are our own addition.

use super::scheme::Scheme;
use crate::error::Result;
use crate::protocol::algebra::fraction::Fraction;
use crate::protocol::algebra::rules::{Degrees, Misfit, Rules};
use crate::protocol::layout::geometry::Layout;
use crate::protocol::routes::positions::segments::{Positions, Reverser, Segments, TopR};
use crate::protocol::routes::route::Route;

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

    fn reversers(&self, collusion: usize, subpacket: usize) -> [usize; 2] {
        let write_reverser = match self.reverser {
            Reverser::Compact => subpacket + collusion - 1,
            Reverser::Wide => collusion,
        };
        let read_reverser = match self.positions {
            Positions::Permuted => write_reverser,
            Positions::OneTime => 0,
        };
        [read_reverser, write_reverser]
    }

    fn fractions(&self) -> [f64; 2] {
        [self.read_cap.map_or(1.0, Fraction::value), self.write.value()]
    }

    fn route(&self, dense: Layout) -> Route {
        Route::Positions(Segments::new(dense, *self))
    }
}

impl TopR {
    /// Of the rules with this subpacket, those that bear the most absences.
    fn sturdiest(&self, databases: usize, collusion: usize, subpacket: usize) -> Option<Rules> {
        let [read_reverser, write_reverser] = self.reversers(collusion, subpacket);
        // Going downwards, a tie ends on the smaller degree.
        (1..databases)
            .rev()
            .map(|storage| Degrees::against(collusion, storage))
            .map(|degrees| Rules {
                subpacket,
                read_reverser,
                write_reverser,
                ..Rules::dense(databases, degrees)
            })
            .filter(Rules::hold)
            .max_by_key(Rules::bearable_absences)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::part::Part;
    use crate::protocol::schemes::design::Design;
    use crate::protocol::schemes::stored_part::StoredPart;
    use crate::testing::top_r;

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
        let design = Design::new(top_r(Reverser::Wide, Positions::Permuted, 0.1, 50), 10);
        let StoredPart { layout, route, .. } = design.fit(Part::Submodel, 8, 12_352).unwrap();
        assert_eq!((layout.period, layout.padded_length()), (3, 12_450));
        assert_eq!(
            (route.profile().listing.written, layout.rules.bearable_absences()),
            (5 * 83, 2)
        );
    }
}
