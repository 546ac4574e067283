//! What a database can do only with a model in the clear: run an optimiser, and serve it in fewer bits.
//!
//! Both go by the model's own order of values, so that every scheme and the one server of `plain` have the same result.

pub(super) mod legend;
pub(super) mod narrow;
pub(super) mod optimizer;
