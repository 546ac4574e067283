//! What the operating system allows and expects.

pub(crate) mod memory;
