//! The code under audit.

use std::sync::Arc;

use crate::emulation::Run;
use crate::ids::Access;
use crate::protocol::{Agreement, Client, Delta, Layout, Pointer, Written};
use crate::streams::Entropy;

/// The product has only the real thing; tests put faulty code in its place.
#[derive(Clone, Copy)]
pub(super) struct Subject {
    pub entropy: fn(Arc<dyn Entropy>) -> Arc<dyn Entropy>,
    pub write: Write,
    /// Changes a run once it has made its claims.
    pub alter: fn(&mut Run),
    /// How many writes go into the pieces before those are dealt.
    pub writes_in_a_dealing: usize,
    /// The layout that a dealing goes by.
    pub dealt_as: fn(Layout) -> Layout,
}

type Write = fn(Client, &Agreement, &Delta, &Pointer, Access) -> Written;

pub(super) const REAL: Subject = Subject {
    entropy: |entropy| entropy,
    alter: |_| {},
    writes_in_a_dealing: usize::MAX,
    dealt_as: |layout| layout,
    write: |client, agreement, delta, pointer, access| {
        client.write(agreement, delta, pointer, access)
    },
};

impl Subject {
    /// `run`, as this code would make it.
    pub(super) fn in_place_of(self, mut run: Run) -> Run {
        (self.alter)(&mut run);
        let entropy = (self.entropy)(run.entropy.clone());
        run.drawing_from(entropy)
    }
}
