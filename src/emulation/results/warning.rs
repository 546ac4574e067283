//! Why a run that goes on is not quite what was asked for, or why its result may mislead.

use thiserror::Error;

use crate::ids::{DatabaseId, Round};
use crate::text::{counted, score};

/// `rate` names what to lower if steps are too large.
#[derive(Clone, Debug, Error, PartialEq)]
pub(crate) enum Warning {
    /// From the layers that prepared the run.
    #[error("{0}")]
    OfSetup(String),

    #[error(
        "round {round} is skipped: {absent} of {databases} databases are absent, and this scheme \
         bears {bearable}"
    )]
    TooFewDatabases { round: Round, absent: usize, databases: usize, bearable: usize },

    #[error("the writes of round {0} fail, since its resharing did: {1}")]
    ResharingLost(Round, &'static str),

    #[error(
        "protocol.redundancy shrinks from {wanted} to {spare} while only {present} databases are \
         present"
    )]
    RedundancyShrinks { wanted: usize, spare: usize, present: usize },

    #[error("database {0} is repaired unchecked: too few helpers are to spare")]
    UncheckedRepair(DatabaseId),

    #[error(
        "reads were dropped because their answers disagree: a database is lying. To name \
         it takes a spare answer (protocol.redundancy) more than protocol.collusion"
    )]
    AnswersDisagree,

    #[error("with {}, the model is ruined: {symptom}", counted(*hostile, "hostile user"))]
    Ruined { hostile: usize, symptom: String },

    #[error("database {0} was caught lying, and is left out until it is repaired")]
    CaughtLying(DatabaseId),

    #[error(
        "no user's part of the average reaches the fixed point's finest step, so rounding is a large \
         part of it. Raise {rate}, or lower users.per_round"
    )]
    BelowStep { rate: &'static str },

    #[error(
        "privacy.bound is far above the updates, so rounding to the proof's units is a large part of \
         them. Lower it"
    )]
    CoarseUnits,

    #[error("{} held only zeros, from users with no training examples", counted(*.0, "update"))]
    WithoutExamples(u64),

    #[error("{} came out not finite and went as zeros. Lower {rate}", counted(*count, "update"))]
    NotFinite { count: u64, rate: &'static str },

    #[error("{} had values clipped. Raise training.clip, or lower {rate}", counted(*count, "update"))]
    OftenClipped { count: u64, rate: &'static str },

    #[error(
        "{teams} gave up waiting for a member more often than not, and {} were withheld: {causes}. \
         Raise users.patience; or lower users.team, which hides each user among fewer",
        counted(*withheld, "write")
    )]
    TeamsStarve { teams: String, withheld: u64, causes: String },

    #[error("only {percent}% of the rows that users wanted found a slot. Raise protocol.slots")]
    FewSeated { percent: u64 },

    #[error(
        "the test loss rose from {start:.3} to {end:.3}. Lower {rate}{}",
        if *users_cope { ", or check that the test is like the training examples" } else { "" }
    )]
    LossRose { start: f64, end: f64, rate: &'static str, users_cope: bool },

    #[error(
        "the {metric} of {} is not clearly better than the baseline's {}, which is that of a \
         trivial guess",
        score(*value),
        score(*baseline)
    )]
    NoBetterThanBaseline { metric: String, value: f64, baseline: f64 },

    #[error(
        "the {metric} of {} does not beat the {} that users reach alone, without sharing anything",
        score(*value),
        score(*alone)
    )]
    NoBetterThanAlone { metric: String, value: f64, alone: f64 },

    #[error(
        "the {metric} is still improving fast, from {} in round {round} to {}. Raise rounds",
        score(*earlier),
        score(*value)
    )]
    StillImproving { metric: String, round: u32, earlier: f64, value: f64 },

    #[error("the {metric} never reached stop_at = {target}. Raise rounds")]
    TargetMissed { metric: String, target: f64 },
}
