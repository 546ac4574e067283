//! All that differs from one scheme to another.

use std::fmt::Debug;
use std::panic::RefUnwindSafe;

use crate::error::Result;
use crate::protocol::algebra::rules::{Misfit, Rules};
use crate::protocol::layout::geometry::Layout;
use crate::protocol::routes::route::Route;
use crate::protocol::routes::stretches::route::Stretches;

/// A choice of degrees and of a route. Each default is that of the basic scheme.
pub(crate) trait Scheme: Debug + Send + Sync + RefUnwindSafe {
    /// The value of `protocol.scheme`.
    fn name(&self) -> &'static str;

    /// The built-in scenario that is of this kind.
    fn variant(&self) -> &'static str {
        self.name()
    }

    fn is_private(&self) -> bool {
        true
    }

    /// The degrees with equal groups on this many databases, of which `collusion` may pool what they see.
    fn rules(&self, databases: usize, collusion: usize) -> Result<Rules, Misfit> {
        self.dense_rules(databases, collusion)
    }

    /// The same where every value travels, as those of a table's rows do.
    fn dense_rules(&self, databases: usize, collusion: usize) -> Result<Rules, Misfit> {
        Rules::on(databases, |databases| Rules::cheapest_dense(databases, collusion))
    }

    /// dR in sparse reads and in writes, with subpackets of this length.
    fn reversers(&self, _collusion: usize, _subpacket: usize) -> [usize; 2] {
        [0, 0]
    }

    /// How much of a submodel a read and a write move at most, which free groups are chosen by.
    fn fractions(&self) -> [f64; 2] {
        [1.0, 1.0]
    }

    /// Whether a part is written whole where that takes no more symbols.
    fn yields_to_whole_writes(&self) -> bool {
        false
    }

    /// Whether writes have selectors.
    fn selects(&self) -> bool {
        false
    }

    /// To a part that is laid out in plain subpackets, and that the route may pad.
    fn route(&self, dense: Layout) -> Route {
        Route::Stretches(Stretches::dense(dense))
    }
}
