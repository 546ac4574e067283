//! Whether a write stands. One that missed a database that was not excused would ruin every
//! submodel, so an attempt commits at all of them and in every part, or not at all.

use std::sync::Arc;

use super::agreement::Agreement;
use super::bundle::{Bundle, serving};
use crate::ids::Access;

/// All that databases must agree on for their shares of a write to add up.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct WriteName {
    pub access: Access,
    /// The read attempt whose pointers the write uses.
    pub pointer: u32,
    /// For each part: the group size and, by omission, the excused databases.
    pub agreements: Arc<[Agreement]>,
}

/// One database's word that it has all that it needs of a write.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Acknowledgement {
    pub name: WriteName,
    pub positions: Bundle<Vec<usize>>,
}

/// Whether a write commits, given the acknowledgements that came for it.
pub(crate) type CommitRule = fn(&[Agreement], &[Acknowledgement]) -> bool;

/// Every database that was not excused has staged the very same write.
pub(crate) fn all_agree(agreements: &[Agreement], acknowledgements: &[Acknowledgement]) -> bool {
    let same_positions = |part: usize| {
        let mut lists = acknowledgements.iter().filter_map(|each| each.positions[part].as_ref());
        lists.next().is_some_and(|first| lists.all(|list| list == first))
    };
    acknowledgements.len() == serving(agreements).len()
        && *acknowledgements[0].name.agreements == *agreements
        && acknowledgements.iter().all(|each| each.name == acknowledgements[0].name)
        && (0..agreements.len()).all(same_positions)
}
