//! Accesses to listed subpackets, whose true places are disguised: section 3 of the paper.
//! Start at `route.rs`.

pub(crate) mod disguise;
pub(crate) mod downlink;
pub(crate) mod largest;
pub(crate) mod route;
pub(crate) mod segments;
pub(crate) mod sums;
#[cfg(test)]
mod tests;
