//! Top-r sparsification, section 3 of the paper: a user writes only its largest subpackets, at
//! disguised positions.

use super::scheme::Scheme;
use crate::error::Result;
use crate::protocol::algebra::fraction::Fraction;
use crate::protocol::algebra::rules::{Degrees, Misfit, Rules};
use crate::protocol::layout::geometry::Layout;
use crate::protocol::routes::positions::segments::{Reverser, Segments, TopR};
use crate::protocol::routes::route::Route;

impl Scheme for TopR {
    fn name(&self) -> &'static str {
        "top-r"
    }

    fn rules(&self, databases: usize, collusion: usize) -> Result<Rules, Misfit> {
        sturdiest_rules(self, databases, collusion)
    }

    fn reversers(&self, collusion: usize, subpacket: usize) -> [usize; 2] {
        match self.reverser {
            Reverser::Compact => [subpacket + collusion - 1; 2],
            Reverser::Wide => [collusion; 2],
        }
    }

    fn fractions(&self) -> [f64; 2] {
        [self.read_cap.map_or(1.0, Fraction::value), self.write.value()]
    }

    fn route(&self, dense: Layout) -> Route {
        Route::Positions(Segments::new(dense, *self))
    }
}

/// Of the rules with the longest subpacket that the reversers of `scheme` allow, those that bear the most absences.
pub(crate) fn sturdiest_rules(
    scheme: &dyn Scheme,
    databases: usize,
    collusion: usize,
) -> Result<Rules, Misfit> {
    let sturdiest = |databases: usize, subpacket: usize| {
        let [read_reverser, write_reverser] = scheme.reversers(collusion, subpacket);
        // Going downwards, a tie ends on the smaller degree.
        let dense = (1..databases)
            .rev()
            .map(|storage| Rules::dense(databases, Degrees::against(collusion, storage)));
        let rules = dense.map(|dense| Rules { subpacket, read_reverser, write_reverser, ..dense });
        rules.filter(Rules::hold).max_by_key(Rules::bearable_absences)
    };
    Rules::on(databases, |databases| {
        (1..databases).rev().find_map(|subpacket| sturdiest(databases, subpacket))
    })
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
        type Count = fn(usize, usize) -> usize;
        let variants: [(_, Count); 2] = [
            (Reverser::Compact, |l, t| 4 * l + 5 * t - 3),
            (Reverser::Wide, |l, t| 2 * l + 5 * t - 1),
        ];
        for (reverser, needed) in variants {
            for (l, collusion) in (1..5).flat_map(|l| (1..4).map(move |t| (l, t))) {
                let scheme = top_r(reverser, 0.1, 50);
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
        let design = Design::new(top_r(Reverser::Wide, 0.1, 50), 10);
        let StoredPart { layout, route, .. } = design.fit(Part::Submodel, 8, 12_352).unwrap();
        assert_eq!((layout.period, layout.padded_length()), (3, 12_450));
        assert_eq!(
            (route.profile().listing.written, layout.rules.bearable_absences()),
            (5 * 83, 2)
        );
    }
}
