//! What is public about a route, whichever databases serve an access.

use crate::protocol::layout::cost::Listing;
use crate::protocol::layout::geometry::Layout;

/// Symbols are counted at each database.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Profile {
    /// The most values that one user trains, and the same with their padding.
    pub accessed: usize,
    pub padded_access: usize,
    /// Whether a user has the same places on every turn, and so can keep a residual.
    pub keeps_places: bool,
    /// Whether a user that holds a copy reads less than the whole.
    pub rereads_sparsely: bool,
    /// The fractions of a submodel that a read and a write may get wrong, if they are bounded.
    pub distortion_budgets: Option<[f64; 2]>,
    pub write_fractions: WriteFractions,
    /// Stored places that a database cannot tell apart in a write have one cell.
    pub cells: usize,
    /// Of one vector of a pointer, or of one selector.
    pub pointer_bits: usize,
    pub pointer_symbols: u128,
    pub listing: Listing,
    /// What the coordinator deals once beside the model.
    pub reverser_symbols: u128,
    /// What the sums for one user take while they are worked out.
    pub scratch_symbols: usize,
}

/// How much of a submodel a write is meant to touch, and how much whole subpackets make of that.
#[derive(Clone, Copy, Debug)]
pub(crate) struct WriteFractions {
    pub asked: f64,
    pub actual: f64,
}

impl Profile {
    /// Of a route that marks one submodel with a pointer, and reaches all of it. Without privacy, a pointer is
    /// just the submodel's index.
    pub(super) fn whole(layout: &Layout) -> Self {
        let marks = layout.period as u128 * layout.submodels as u128;
        Self {
            accessed: layout.length,
            padded_access: layout.padded_length(),
            keeps_places: true,
            rereads_sparsely: false,
            distortion_budgets: None,
            write_fractions: WriteFractions { asked: 1.0, actual: 1.0 },
            cells: layout.length,
            pointer_bits: layout.submodels,
            pointer_symbols: if layout.hides_index() { marks } else { 1 },
            listing: Listing::default(),
            reverser_symbols: 0,
            scratch_symbols: 0,
        }
    }
}
