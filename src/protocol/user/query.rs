//! Queries: shares of a 1 at what a user wants, and 0 elsewhere.
use serde::{Deserialize, Serialize};

use std::sync::Arc;

use crate::protocol::algebra::sharing::Shares;
use crate::protocol::layout::agreement::{Agreements, Extent};
use crate::protocol::routes::batch::Scope;

/// What one database is asked with.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Query {
    /// A write reuses its read's pointer, so this is `None` where the database has it already or the
    /// agreement has no use for it.
    pub pointer: Option<Shares>,
    pub scope: Scope,
}

/// The public terms of one user's read, over all parts.
#[derive(Clone)]
pub(crate) struct ReadOrder {
    pub extent: Extent,
    pub agreements: Agreements,
    /// For each part, the positions, if its read goes by any.
    pub scopes: Arc<[Scope]>,
}
