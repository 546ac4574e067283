//! The ways in which an access reaches the places of a part.
//!
//! [`routing`] has all that is asked of a route, and [`route`] the closed choice among them. Each
//! has a folder, whose `route.rs` is the place to start and whose `sums.rs` is a database's arithmetic.
//!
//! 1. [`stretches`]: along a whole submodel, perhaps at hidden offsets only.
//! 2. [`positions`]: to listed subpackets, whose true places are disguised.
//! 3. [`blocks`]: to one block of each segment, at which the user points with shares.
//! 4. [`rows`]: to one row of a table for each slot.

pub(super) mod approach;
pub(super) mod batch;
pub(super) mod blocks;
pub(super) mod positions;
pub(super) mod profile;
pub(super) mod route;
pub(super) mod routing;
pub(super) mod rows;
pub(super) mod singles;
pub(super) mod stretches;
pub(super) mod target;
