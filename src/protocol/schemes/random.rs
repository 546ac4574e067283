//! Random sparsification, section 4 of the paper: subpackets are made longer, and an access touches
//! a hidden selection of each. No position is sent.

use super::scheme::Scheme;
use crate::error::Result;
use crate::protocol::algebra::rules::{Degrees, Misfit, Rules};
use crate::protocol::layout::geometry::Layout;
use crate::protocol::routes::route::Route;
use crate::protocol::routes::stretches::route::{Random, Stretches};

impl Scheme for Random {
    fn name(&self) -> &'static str {
        "random"
    }

    fn rules(&self, databases: usize, collusion: usize) -> Result<Rules, Misfit> {
        let rules = self.dense_rules(databases, collusion)?;
        // One database may be spare. It is left out of the phase that moves more symbols.
        let lower =
            Rules { degrees: Degrees::against(collusion, rules.degrees.storage - 1), ..rules };
        Ok(if self.read.value() > self.write.value() && lower.hold() { lower } else { rules })
    }

    fn fractions(&self) -> [f64; 2] {
        [self.read.value(), self.write.value()]
    }

    fn selects(&self) -> bool {
        self.write.value() < 1.0
    }

    fn route(&self, dense: Layout) -> Route {
        Route::Stretches(Stretches::thinned(dense, *self))
    }
}

#[cfg(test)]
mod tests {

    use super::*;

    use crate::protocol::routes::stretches::route::{Random, Select};
    use crate::testing::fraction;

    fn random(read: f64, write: f64) -> Random {
        Random { read: fraction(read), write: fraction(write), select: Select::Random }
    }

    #[test]
    fn the_odd_database_is_spared_in_the_heavier_phase() {
        let storage = |read, write| random(read, write).rules(9, 1).unwrap().degrees.storage;
        assert_eq!((storage(1.0, 0.5), storage(0.5, 0.5), storage(0.2, 0.5)), (4, 5, 5));
    }
}
