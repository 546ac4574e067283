//! The baselines: one server and no masks. It is the same algebra with every degree at zero.

use super::scheme::Scheme;
use crate::error::Result;
use crate::protocol::algebra::fraction::Fraction;
use crate::protocol::algebra::rules::{Degrees, Misfit, Rules};
use crate::protocol::layout::geometry::Layout;
use crate::protocol::routes::route::Route;
use crate::protocol::routes::singles::Singles;
use crate::protocol::routes::stretches::route::Stretches;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Plain {
    /// The fraction of its values that a write has, if it has only the largest.
    pub top: Option<Fraction>,
}

impl Scheme for Plain {
    fn name(&self) -> &'static str {
        if self.top.is_some() { "plain-top-r" } else { "plain" }
    }

    fn is_private(&self) -> bool {
        false
    }

    fn dense_rules(&self, _databases: usize, _collusion: usize) -> Result<Rules, Misfit> {
        Ok(Rules::dense(1, Degrees::against(0, 0)))
    }

    fn route(&self, dense: Layout) -> Route {
        match self.top {
            Some(fraction) => Route::Singles(Singles::new(dense, fraction)),
            None => Route::Stretches(Stretches::dense(dense)),
        }
    }
}
