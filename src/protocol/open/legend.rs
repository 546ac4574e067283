//! What the stored values of one part stand for. It is public.

use crate::protocol::layout::order::StoredOrder;

#[derive(Clone, Debug)]
pub(crate) struct Legend {
    pub order: StoredOrder,
    /// For each value of a copy in the model's order, or of one row of a table.
    pub meanings: Vec<Meaning>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Meaning {
    /// A stored 1 is this much to the trainer.
    Parameter { unit: f32 },
    /// It is no step of training, so it takes the plain sum. And it is read whole, lest a variance fall below zero.
    Statistic,
}
