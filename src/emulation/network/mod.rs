//! The one way from a role to another. Start at `transport.rs`.

mod contents;
pub(super) mod directory;
pub(super) mod envelope;
pub(super) mod faults;
pub(super) mod flaws;
pub(super) mod forgery;
pub(super) mod interceptor;
pub(super) mod lies;
pub(super) mod loads;
pub(super) mod traffic;
pub(super) mod transport;
