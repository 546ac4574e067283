//! Everything that can go wrong, in words that say what to do about it.

use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a scenario was refused, or why a run failed. The message names the cause and the remedy.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct Error(#[from] pub(crate) Cause);

#[derive(Debug, thiserror::Error)]
pub(crate) enum Cause {
    #[error("{key}: {problem}")]
    Setting { key: String, problem: String },

    #[error("{}: {problem}", path.display())]
    Input { path: PathBuf, problem: String },

    #[error("cannot write {}: {source}", path.display())]
    Output { path: PathBuf, source: io::Error },

    #[error("training diverged in round {round}: {symptom}. Lower {rate}")]
    Diverged { round: u32, symptom: String, rate: &'static str },

    #[error("the trainer failed {task}: {source}")]
    Trainer { task: String, source: Box<dyn std::error::Error + Send + Sync> },

    #[error(
        "in round {round} a parameter of {place} outgrew the range of its fixed point, and wrapped \
         round the field. Lower {rate}"
    )]
    Wrapped { round: u32, place: String, rate: &'static str },

    #[error("after round {round} the shares do not rebuild the ledger: {symptom}")]
    Mismatch { round: u32, symptom: String },

    #[error(
        "in round {round} user {user} decoded wrong values, and had no spare answer to notice it \
         by. protocol.redundancy = 1 detects a lying database, and 2 corrects it, \
         provided that enough databases are present to afford it"
    )]
    WrongRead { round: u32, user: usize },

    #[error(
        "in round {round} only {left} databases still hold shares, and the model needs {needed}. \
         Wipe fewer at once in faults.events"
    )]
    StorageLost { round: u32, left: usize, needed: usize },

    #[error(
        "after round {round} no round can go on: only {left} databases have shares that can be \
         trusted, and repairing the others takes {needed}. Let fewer lie or be wiped at once in \
         faults.events"
    )]
    Stuck { round: u32, left: usize, needed: usize },

    #[error(
        "in round {round} user {user} sent a malformed write, and now the shares do not rebuild the \
         ledger: {symptom}. protocol.screen = true rejects such writes"
    )]
    Malformed { round: u32, user: usize, symptom: String },

    #[error("no write was committed: {reason}")]
    NothingCommitted { reason: String },

    #[error("{actor} panicked, so the run has no result")]
    Panicked { actor: String },

    #[error(
        "a thread cannot start. Use fewer with --threads, or raise the limit on processes, open \
         files or memory (ulimit -u, -n, -v)"
    )]
    NoThread,

    #[error("interrupted {0}")]
    Interrupted(String),

    #[error("{0}")]
    CheckFailed(String),
}

impl Error {
    /// Whether the input was refused before any work began, as against a run that failed.
    pub fn is_bad_input(&self) -> bool {
        matches!(self.0, Cause::Setting { .. } | Cause::Input { .. })
    }

    /// Whether the run was asked to stop, and did so between two rounds.
    pub fn is_interrupted(&self) -> bool {
        matches!(self.0, Cause::Interrupted(_))
    }

    pub(crate) fn setting(key: &str, problem: impl Display) -> Self {
        Cause::Setting { key: key.to_owned(), problem: problem.to_string() }.into()
    }

    pub(crate) fn input(path: &Path, problem: impl Display) -> Self {
        Cause::Input { path: path.to_owned(), problem: problem.to_string() }.into()
    }

    pub(crate) fn output(path: &Path, source: impl Into<io::Error>) -> Self {
        Cause::Output { path: path.to_owned(), source: source.into() }.into()
    }
}

impl<T> From<Cause> for Result<T> {
    fn from(cause: Cause) -> Self {
        Err(cause.into())
    }
}
