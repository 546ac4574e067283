//! Many rows of one table for each user. `docs/rows.md` has the algebra.
//!
//! An access has S slots, and each slot a public bucket of about 2M / S rows. A user seats the rows
//! that it wants, one to a slot, and points at each within its bucket by k bits out of m. With one
//! subpacket for each column of l slots, the rest is the paper's read and write.
//!
//! 1. [`shape`]: the sizes, and where a value is stored.
//! 2. [`buckets`]: the public shuffles.
//! 3. [`seats`]: a user's secret choice of a row for each slot, and its pointers.
//! 4. [`subsets`]: rows named by k bits, and the sums over them, which are products with [`stairs`].
//! 5. [`grouping`]: which slots share a symbol.
//! 6. [`sums`]: a database's answers and writes, for which it fetches each bucket's [`members`].
//! 7. [`route`]: all of that as a route.

pub(crate) mod buckets;
pub(crate) mod grouping;
mod members;
pub(crate) mod route;
pub(crate) mod seats;
pub(crate) mod shape;
mod stairs;
pub(crate) mod subsets;
pub(crate) mod sums;
#[cfg(test)]
mod tests;
