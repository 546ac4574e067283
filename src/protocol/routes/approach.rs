//! What passes between a user and a route.

use serde::{Deserialize, Serialize};

use super::batch::Scope;
use super::stretches::stretch::Selection;
use super::target::Target;
use crate::ids::Access;
use crate::protocol::layout::agreement::Agreement;
use crate::protocol::layout::groups::Groups;
use crate::protocol::routes::positions::disguise::Permutation;
use crate::streams::Entropy;

/// One attempt at a read or a write, with the user's secrets.
#[derive(Clone, Copy)]
pub(crate) struct Approach<'a> {
    pub agreement: &'a Agreement,
    pub access: Access,
    pub target: &'a Target,
    /// Where positions travel.
    pub disguise: Option<&'a Permutation>,
    pub entropy: &'a dyn Entropy,
}

/// Which places of its target an access touches. It is the user's secret.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) enum Picks {
    #[default]
    All,
    /// In thinned stretches.
    Offsets(Selection),
    /// True ones, and not their positions.
    Subpackets(Vec<usize>),
    /// One for each segment.
    Blocks(Vec<usize>),
}

/// How an access travels.
pub(crate) struct Itinerary {
    /// In the order of their symbols.
    pub groups: Vec<Groups>,
    /// For each database of the agreement.
    pub scopes: Vec<Scope>,
}

impl Itinerary {
    /// Every database is told the same. Where there are no groups of some kind, none are listed.
    pub(super) fn alike(mut groups: Vec<Groups>, scope: Scope, agreement: &Agreement) -> Self {
        groups.retain(|groups| groups.len() > 0);
        Self { groups, scopes: vec![scope; agreement.databases.len()] }
    }
}
