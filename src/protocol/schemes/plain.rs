//! The baseline: one server and no masks. It is the same algebra with every degree at zero.

use std::sync::Arc;

use super::scheme::{Scheme, shrunk};
use crate::protocol::algebra::rules::{Degrees, Misfit, Rules};
use crate::protocol::layout::geometry::Layout;
use crate::protocol::layout::promises::Promises;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Plain;

impl Scheme for Plain {
    fn name(&self) -> &'static str {
        "plain"
    }

    fn dense_rules(&self, _databases: usize, _collusion: usize) -> Result<Rules, Misfit> {
        Ok(Rules::dense(1, Degrees::against(0, 0)))
    }

    fn promises(&self, layout: &Layout) -> Promises {
        let caveat =
            "Hides nothing: the server sees the model, each user's submodel and its update.";
        Promises { reveals: "everything", caveat: Some(caveat), ..Promises::of_degrees(layout) }
    }

    fn describe(&self, _layout: &Layout) -> String {
        "plain, on one server with no privacy".to_owned()
    }

    fn miniature(&self, real: &Layout) -> (Arc<dyn Scheme>, Layout) {
        shrunk(*self, real)
    }
}
