//! Top-r with one-time positions: a user writes its largest blocks, and no position travels.

use super::scheme::Scheme;
use super::top_r::sturdiest_rules;
use crate::protocol::algebra::rules::{Misfit, Rules};
use crate::protocol::layout::geometry::Layout;
use crate::protocol::routes::blocks::shape::{Blocks, OneTime};
use crate::protocol::routes::route::Route;

impl Scheme for OneTime {
    fn name(&self) -> &'static str {
        "top-r"
    }

    fn variant(&self) -> &'static str {
        "one-time"
    }

    fn rules(&self, databases: usize, collusion: usize) -> Result<Rules, Misfit> {
        sturdiest_rules(self, databases, collusion)
    }

    /// A pointer to a block raises a write's degree as the wide reverser does.
    fn reversers(&self, collusion: usize, _subpacket: usize) -> [usize; 2] {
        [0, collusion]
    }

    fn fractions(&self) -> [f64; 2] {
        [1.0, self.write.value()]
    }

    fn yields_to_whole_writes(&self) -> bool {
        self.block.is_none()
    }

    fn route(&self, dense: Layout) -> Route {
        Route::Blocks(Blocks::new(dense, *self))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::part::Part;
    use crate::protocol::{Design, FreeGroups};
    use crate::testing::fraction;

    fn default_design(block: Option<usize>) -> Design {
        let free = Some(FreeGroups { reshare: true, ..FreeGroups::against(1) });
        Design { free, redundancy: 1, ..Design::new(OneTime { write: fraction(0.1), block }, 10) }
    }

    #[test]
    fn the_default_task_has_21_segments_of_10_blocks_of_59() {
        let part = default_design(None).fit(Part::Submodel, 8, 12_352).unwrap();
        let Blocks { segments, size, block, .. } = *part.route.blocks().unwrap();
        assert_eq!([segments, size, block], [21, 10, 59]);
        let write = part.usual_write();
        assert_eq!(
            part.route.selector_symbols(&write) + part.route.value_symbols(&write, 0) as u128,
            387
        );
    }

    #[test]
    fn a_short_part_is_written_whole_unless_its_block_is_given() {
        let variant = |block| default_design(block).fit(Part::Submodel, 8, 300).unwrap().variant;
        assert_eq!([variant(None), variant(Some(3))], ["basic", "one-time"]);
    }

    #[test]
    fn without_resharing_a_group_of_l_takes_2_l_plus_4_t_minus_1_databases() {
        for (l, collusion) in (1..5).flat_map(|l| (1..4).map(move |t| (l, t))) {
            let scheme = OneTime { write: fraction(0.1), block: None };
            let group =
                |databases| scheme.rules(databases, collusion).map_or(0, |own| own.subpacket);
            assert_eq!([1, 2].map(|less| group(2 * l + 4 * collusion - less)), [l, l - 1]);
        }
    }
}
