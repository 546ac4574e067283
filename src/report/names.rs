//! The files of a folder of results.

pub(crate) const SCENARIO: &str = "scenario.toml";
pub(crate) const ROUNDS: &str = "rounds.csv";
pub(crate) const CHECKPOINT: &str = "checkpoint.bin";
pub(crate) const AUDIT: &str = "audit.json";
pub(crate) const PAGE: &str = "report.html";
/// Written last, so that it marks a finished run.
pub(crate) const SUMMARY: &str = "summary.json";
/// Why the last try at a run failed.
pub(crate) const FAILURE: &str = "failure.txt";
/// The file that people pass on. It names nobody.
pub(crate) const MODEL: &str = "model.safetensors";
/// What the model has of single people: local tensors, names and ids.
pub(crate) const USERS: &str = "users.safetensors";
/// The same two, of a checkpoint from which no run can go on.
pub(crate) const MODEL_SO_FAR: &str = "model-so-far.safetensors";
pub(crate) const USERS_SO_FAR: &str = "users-so-far.safetensors";
/// Only for a trainer of the caller's own, which no scenario describes.
pub(crate) const TRAINER: &str = "trainer.json";
