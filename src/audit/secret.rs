//! What the audit gives a verdict on: the things that the protocol keeps from databases, and its two guarantees.

use crate::emulation::Setup;
use crate::part::Part;
use crate::protocol::{Layout, Promises};
use crate::streams::{Purpose, StreamKey};
use crate::text::counted;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Secret {
    Storage,
    SubmodelIndex,
    RowIndices,
    UpdateValues,
    PositionsOneWrite,
    PositionsAcrossWrites,
    /// How the sum of a round divides among its writers, to a coalition that also reads the model.
    SingleUpdates,
    /// Who wrote what, as a reader of the model can tell from how it changes.
    ModelChanges,
    /// What those changes say of one user beyond the stated epsilon.
    Epsilon,
    /// That no malformed write commits.
    Screening,
}

impl Secret {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Storage => "storage",
            Self::SubmodelIndex => "submodel-index",
            Self::RowIndices => "row-indices",
            Self::UpdateValues => "update-values",
            Self::PositionsOneWrite => "positions-one-write",
            Self::PositionsAcrossWrites => "positions-across-writes",
            Self::SingleUpdates => "single-updates",
            Self::ModelChanges => "model-changes",
            Self::Epsilon => "epsilon",
            Self::Screening => "screening",
        }
    }

    /// `None` if the run has no such secret.
    pub(super) fn threshold(self, Setup { parts, privacy, .. }: &Setup) -> Option<usize> {
        let promises = Promises::of(parts);
        match self {
            Self::Storage => Some(promises.storage),
            Self::SubmodelIndex => promises.submodel,
            Self::RowIndices => promises.rows,
            Self::UpdateValues => Some(promises.update_values),
            Self::PositionsOneWrite => promises.positions,
            Self::PositionsAcrossWrites => promises.overlaps,
            Self::SingleUpdates => Some(promises.single_updates),
            Self::Epsilon => privacy.map(|_| promises.accesses),
            Self::Screening => parts.is_screened().then_some(parts.design.databases),
            Self::ModelChanges => None,
        }
    }

    pub(super) fn explain(
        self,
        layout: &Layout,
        coalition: usize,
        threshold: usize,
        leaks: bool,
    ) -> String {
        let rules = layout.rules;
        let all_values = rules.subpacket + rules.degrees.update;
        let finding = match (self, leaks) {
            (Self::Storage, false) if coalition > rules.degrees.update => {
                "A snapshot says nothing of the model, but the updates that change it do."
            }
            (Self::Storage, false) => "The shares say nothing of the model.",
            (Self::Storage, true) if threshold == 0 => "The model is held in the clear.",
            (Self::Storage, true) if coalition <= rules.stored_degree() => {
                "The coalition learns linear combinations of the values that share a polynomial."
            }
            (Self::Storage, true) => "The coalition can open the stored model.",
            (Self::SubmodelIndex, false) if coalition > rules.degrees.update => {
                "Queries say nothing of the submodel, but the updates that the coalition reads give it away."
            }
            (Self::SubmodelIndex, false) => "Queries say nothing of which submodel a user wants.",
            (Self::SubmodelIndex, true) => "The coalition can tell which submodel each user wants.",
            (Self::RowIndices, false) => {
                "Accesses say nothing of which rows a user takes, or of how many."
            }
            (Self::RowIndices, true) => {
                "The coalition learns something of which rows a user takes, or of how many."
            }
            (Self::UpdateValues, false) => "Updates say nothing of their values.",
            (Self::UpdateValues, true) if coalition >= all_values => {
                "The coalition learns every update value."
            }
            (Self::UpdateValues, true) => {
                "The coalition learns linear combinations of each group's values, and the values themselves \
                 if absent databases or retries make the groups small enough."
            }
            (Self::PositionsOneWrite, false) => {
                "One write says nothing of which places it changed."
            }
            (Self::PositionsOneWrite, true) => {
                "The coalition can tell which places a write changed."
            }
            (Self::PositionsAcrossWrites, false) => "Writes cannot be linked by their positions.",
            (Self::PositionsAcrossWrites, true) if threshold == 0 => {
                "Writes that overlap show it, so users can be grouped by submodel. \
                 protocol.positions = \"one-time\" prevents this."
            }
            (Self::PositionsAcrossWrites, true) => "The coalition can see which writes overlap.",
            (Self::SingleUpdates, false) => {
                "With every share before and after a round, the coalition still learns only the sum of its updates."
            }
            (Self::SingleUpdates, true) if threshold == 0 && rules.reshare => {
                "A database that also reads the model is a user, and knows the permutation. So a position with \
                 one writer shows it that user's update there. protocol.positions = \"one-time\" prevents this."
            }
            (Self::SingleUpdates, true) if threshold == 0 && layout.hides_values() => {
                "A database that also reads the model, as any user may, can work out single updates from how the \
                 shares change. The paper's theorems are about one that only listens. protocol.reshare prevents this."
            }
            (Self::SingleUpdates, true) => {
                "The coalition learns more of single updates than their sum."
            }
            (Self::ModelChanges, _) => "The model's changes are for all to read.",
            (Self::Epsilon, false) => {
                "The noise, the bound and the turns are those that epsilon rests on."
            }
            (Self::Epsilon, true) if coalition > threshold => {
                "This coalition sees updates before their noise, so epsilon holds only against other readers."
            }
            (Self::Epsilon, true) => "The run does not do what its epsilon rests on.",
            (Self::Screening, false) => {
                "Honest databases rejected every malformed write that was tried."
            }
            (Self::Screening, true) => "A malformed write can pass.",
        };
        match threshold {
            _ if !leaks => finding.to_owned(),
            0 => format!("{finding} The scheme does not promise otherwise."),
            _ if coalition <= threshold => format!("{finding} THIS BREAKS THE SCHEME'S PROMISE."),
            _ => format!(
                "{finding} The scheme promises to hide this from {}.",
                counted(threshold, "database")
            ),
        }
    }
}

/// The secret that the draws of a stream keep.
pub(super) fn hidden_by(key: StreamKey) -> Secret {
    use Purpose::*;
    match key.purpose {
        StorageMask | RepairMask => Secret::Storage,
        UpdateMask | PackMask | RelayMask | ScreenMask | ProofMask => Secret::UpdateValues,
        Permutation | ReverserMask | BlockMask => Secret::PositionsOneWrite,
        _ if key.part == Part::Rows => Secret::RowIndices,
        _ => Secret::SubmodelIndex,
    }
}
