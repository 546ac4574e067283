//! The public face: the basic scheme as bytes in and bytes out. Start at `user.rs`.

pub(super) mod database;
pub(super) mod leak;
mod model;
mod resharing;
pub(super) mod terms;
#[cfg(test)]
mod tests;
pub(super) mod user;
mod wire;
