//! The baseline: one server and no masks. It is the same algebra with every degree at zero.

use super::scheme::Scheme;
use crate::protocol::algebra::rules::{Degrees, Misfit, Rules};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Plain;

impl Scheme for Plain {
    fn name(&self) -> &'static str {
        "plain"
    }

    fn dense_rules(&self, _databases: usize, _collusion: usize) -> Result<Rules, Misfit> {
        Ok(Rules::dense(1, Degrees::against(0, 0)))
    }
}
