//! The things that the protocol keeps from databases.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Secret {
    Storage,
    SubmodelIndex,
    RowIndices,
    UpdateValues,
    PositionsOneWrite,
    PositionsAcrossWrites,
}
