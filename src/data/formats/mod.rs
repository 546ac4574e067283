//! Readers of files that are no tables, and finding the files of any source. Start at `guess.rs`.

pub(super) mod files;
pub(super) mod folders;
pub(super) mod guess;
pub(super) mod json;
pub(super) mod leaf;
pub(super) mod libsvm;
pub(super) mod npy;
pub(super) mod npz;
pub(super) mod shards;
pub(super) mod text;
