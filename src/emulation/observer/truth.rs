//! What roles tell the observer. No other role hears it, though an interceptor may.

use serde::{Deserialize, Serialize};

use std::collections::BTreeMap;
use std::sync::Arc;

use actix::Message;

use super::overlap::Overlap;
use crate::field::Fq;
use crate::ids::{Round, SubmodelId, UserId};
use crate::protocol::{Delta, Fate, Seats, Target};

#[derive(Message)]
#[rtype("()")]
pub(crate) enum Confidence {
    Read(ReadTruth),
    /// Before any attempt to write it.
    Drafted(WriteTruth, TrainingOutcome),
    Wrote(WriteTruth),
    /// One dealer's part of the noise of this attempt.
    Noise(u32, StoredModel),
}

/// How training went.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum TrainingOutcome {
    Learnt {
        loss: Option<f64>,
        /// By `training.clip`.
        is_clipped: bool,
        /// To `privacy.bound`.
        is_cut: bool,
        /// The greatest magnitude in its update, in stored units.
        largest: f32,
        distortion: f64,
    },
    NoExamples,
    NotFinite,
}

/// The truth about one read.
pub(crate) struct ReadTruth {
    pub user: UserId,
    pub parts: Vec<PartRead>,
}

pub(crate) struct PartRead {
    pub target: Target,
    pub copy: Arc<Vec<Fq>>,
    /// The places that should be up to date. `None` if all should.
    pub fresh: Option<Vec<usize>>,
}

/// What one round's reads and writes showed.
#[derive(Default)]
pub(crate) struct Findings {
    pub outcomes: BTreeMap<UserId, TrainingOutcome>,
    /// The largest fraction of any user's copy that was out of date.
    pub read_distortion: f64,
    /// Those whose write was committed, each with the round of its read.
    pub writers: BTreeMap<UserId, Round>,
    /// Where a parameter has passed the range of the field, if one has.
    pub wrapped: Option<String>,
    pub overlap: Overlap,
    /// Rows of the table, over all reads.
    pub wanted: u64,
    pub seated: u64,
}

/// The truth about one write, to score attacks by.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct WriteTruth {
    /// That in which it was decided.
    pub round: Round,
    pub read_round: Round,
    pub user: UserId,
    pub submodel: SubmodelId,
    pub committed: bool,
    /// For each part.
    pub targets: Vec<Target>,
    /// Once it has committed, they are as they were applied.
    pub deltas: Vec<Arc<Delta>>,
}

impl WriteTruth {
    /// Once it has met its `fate` in this `round`, where a fresh write weighs one `grain`.
    pub(crate) fn decided(mut self, round: Round, fate: Fate, grain: u32) -> Self {
        if let Fate::Committed(weight) = fate
            && weight != grain
        {
            let discount = Fq::new(weight.into()) / Fq::new(grain.into());
            for delta in &mut self.deltas {
                let values = delta.values.iter().map(|&value| value * discount).collect();
                *delta = Arc::new(Delta { values, choice: delta.choice.clone() });
            }
        }
        Self { round, committed: matches!(fate, Fate::Committed(_)), ..self }
    }

    /// `None` unless the model has a table.
    pub(crate) fn seats(&self) -> Option<&Seats> {
        self.targets.iter().find_map(|target| Some(&**target.seats()?))
    }
}

/// For each stored part, each of its copies in stored order.
pub(crate) type StoredModel = Vec<Vec<Vec<Fq>>>;

/// The observer's word on the last model.
pub(crate) struct Attestation {
    pub sha256: String,
    /// Whether it has seen the shares rebuild that very model.
    pub is_verified: bool,
}
