//! Whether a write stands. One that missed a database that was not excused would ruin every
//! submodel, so an attempt commits at all of them and in every part, or not at all.

use serde::{Deserialize, Serialize};

use std::sync::Arc;

use super::dealing::Dealing;
use crate::ids::{Access, DatabaseId, PartId, Round, UserId, by_part};
use crate::protocol::algebra::sharing::Shares;
use crate::protocol::checks::challenges::Challenges;
use crate::protocol::checks::report::passes;
use crate::protocol::layout::agreement::{Agreement, Agreements};
use crate::protocol::layout::bundle::{Bundle, serving};
use crate::protocol::schemes::stored_part::StoredPart;

/// All that databases must agree on for their shares of a write to add up.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct WriteName {
    pub access: Access,
    /// The read attempt whose pointers the write uses.
    pub read_attempt: u32,
    /// For each part: the group size and, by omission, the excused databases.
    pub agreements: Agreements,
}

impl WriteName {
    pub(super) fn read(&self) -> Access {
        Access { attempt: self.read_attempt, ..self.access }
    }
}

/// What a database is told to apply.
#[derive(Clone, Debug, Default)]
pub(crate) struct Commits {
    /// Each with its weight, which is the parts' grain unless it is stale.
    pub writes: Vec<(WriteName, u32)>,
    /// It comes after a round's writes, and holds them.
    pub dealing: Option<Dealing>,
    /// Whether the database has missed a resharing, so that its shares are of no more use.
    pub is_behind: bool,
}

/// Asks for the writes of one attempt. Its terms come from the scheduler, so no user can bend them, or have
/// two writes that answer to it.
#[derive(Clone)]
pub(crate) struct WriteCall {
    pub round: Round,
    pub attempt: u32,
    pub agreements: Agreements,
    /// Whether a write counts only once its proof has come too.
    pub with_proofs: bool,
}

/// Asks a database for its reports on writes that it has acknowledged.
#[derive(Clone)]
pub(crate) struct ReportCall {
    pub writes: Vec<WriteName>,
    pub challenges: Challenges,
}

/// One database's report on each part of a write.
#[derive(Clone, Debug)]
pub(crate) struct Report {
    pub user: UserId,
    pub database: DatabaseId,
    pub symbols: Bundle<Shares>,
}

/// One database's word that it has all that it needs of a write.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Acknowledgement {
    pub name: WriteName,
    pub database: DatabaseId,
    pub positions: Bundle<Arc<[usize]>>,
    /// False if it can tell by itself that the write is malformed.
    pub fits: bool,
}

/// Every database that was not excused has staged the very same write.
pub(crate) fn all_agree(agreements: &[Agreement], acknowledgements: &[Acknowledgement]) -> bool {
    let same_positions = |(part, _): (PartId, &Agreement)| {
        let mut lists = acknowledgements.iter().filter_map(|each| each.positions[part].as_ref());
        lists.next().is_some_and(|first| lists.all(|list| list == first))
    };
    acknowledgements.len() == serving(agreements).len()
        && acknowledgements.iter().all(|each| each.name == acknowledgements[0].name)
        && by_part(agreements).all(same_positions)
}

/// Whether a write that all have acknowledged is well formed, as far as anyone can tell. If writes are
/// screened, each of its databases must have been asked for its report.
pub(crate) fn is_sound(
    parts: &[StoredPart],
    acknowledgements: &[Acknowledgement],
    reports: &[Report],
) -> bool {
    let part_passes = |(id, part): (PartId, &StoredPart)| {
        let agreement = &acknowledgements[0].name.agreements[id];
        let reports: Vec<_> = reports
            .iter()
            .filter_map(|each| Some((each.database, each.symbols[id].as_ref()?)))
            .collect();
        reports.len() == agreement.databases.len() && passes(&part.layout, agreement, &reports)
    };
    acknowledgements.iter().all(|each| each.fits)
        && by_part(parts).filter(|(_, part)| part.layout.is_screened()).all(part_passes)
}
