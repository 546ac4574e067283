//! All that differs from one scheme to another.

use std::fmt::Debug;
use std::sync::Arc;

use crate::protocol::algebra::rules::Misfit;
use crate::protocol::algebra::rules::Rules;
use crate::protocol::layout::agreement::Route;
use crate::protocol::layout::geometry::Layout;
use crate::protocol::layout::promises::Promises;
use crate::protocol::user::write::Choice;
use crate::streams::Entropy;
use crate::streams::StreamKey;

/// A way to read and write a part. Each default is that of the basic scheme.
pub(crate) trait Scheme: Debug + Send + Sync {
    /// The value of `protocol.scheme`.
    fn name(&self) -> &'static str;

    /// The built-in scenario that is of this kind.
    fn variant(&self) -> &'static str {
        self.name()
    }

    /// The degrees on this many databases, of which `collusion` may pool what they see.
    fn rules(&self, databases: usize, collusion: usize) -> Result<Rules, Misfit> {
        self.dense_rules(databases, collusion)
    }

    /// The same where every value travels, as those of a table's rows do.
    fn dense_rules(&self, databases: usize, collusion: usize) -> Result<Rules, Misfit> {
        Rules::on(databases, |databases| Rules::cheapest_dense(databases, collusion))
    }

    /// Pads and divides a part that is laid out in plain subpackets.
    fn lay_out(&self, dense: Layout) -> Layout {
        dense
    }

    /// How all that a user trains is read.
    fn whole(&self, layout: &Layout, group: usize) -> Route {
        Route::whole(layout, group)
    }

    /// How a user that holds a copy reads, if that is less than the whole.
    fn reread(&self, _layout: &Layout, _group: usize) -> Option<Route> {
        None
    }

    fn write(&self, layout: &Layout, group: usize) -> Route {
        self.whole(layout, group)
    }

    /// What a user sends of `update`, which is in stored order. Any draw is from the stream `key`.
    fn choose(
        &self,
        _layout: &Layout,
        _update: &[f32],
        _entropy: &dyn Entropy,
        _key: StreamKey,
    ) -> Choice {
        Choice::default()
    }

    /// The fraction of a submodel that a write is meant to touch.
    fn write_fraction(&self) -> f64 {
        1.0
    }

    /// The fractions of a submodel that a read and a write may get wrong, if the scheme bounds them.
    fn distortion_budgets(&self) -> Option<[f64; 2]> {
        None
    }

    fn promises(&self, layout: &Layout) -> Promises {
        Promises::of_degrees(layout)
    }

    /// For a run's log.
    fn describe(&self, layout: &Layout) -> String {
        outline(self.variant(), layout)
    }

    /// The same scheme and layout at a size that the audit's exact checks can handle.
    fn miniature(&self, real: &Layout) -> (Arc<dyn Scheme>, Layout);
}

pub(crate) fn outline(variant: &str, layout: &Layout) -> String {
    let Rules { databases, subpacket, .. } = layout.rules;
    format!("{variant} on {databases} databases, subpackets of {subpacket}")
}

/// Three submodels of six subpackets under `scheme`, with the databases and degrees of `real`.
pub(crate) fn shrunk(scheme: impl Scheme + 'static, real: &Layout) -> (Arc<dyn Scheme>, Layout) {
    let (period, periods) = (real.rules.subpacket, 6);
    let dense =
        Layout { submodels: 3, length: periods * period, period, periods, segments: None, ..*real };
    let layout = scheme.lay_out(dense);
    (Arc::new(scheme), layout)
}
