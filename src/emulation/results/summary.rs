//! What a finished run amounts to. These types are also the format of `summary.json`.

use std::collections::BTreeMap;
use std::iter::Sum;

use serde::{Deserialize, Deserializer, Serialize};

use crate::error::Result;
use crate::part::Part;

/// Declares public records of the summary, all with the same traits and room to grow.
macro_rules! records {
    ($($(#[$doc:meta])* pub struct $name:ident $fields:tt)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
        #[serde(default)]
        #[non_exhaustive]
        pub struct $name $fields
    )*};
}

/// Declares records of counts that add up over the parts of a model. The network counts straight
/// into these, so a new count is declared here and nowhere else.
macro_rules! counters {
    ($($(#[$doc:meta])* pub struct $name:ident { $($(#[$about:meta])* pub $field:ident: u64,)* })*) => {$(
        records!($(#[$doc])* pub struct $name { $($(#[$about])* pub $field: u64,)* });

        impl<'a> Sum<&'a Self> for $name {
            fn sum<I: Iterator<Item = &'a Self>>(terms: I) -> Self {
                terms.fold(Self::default(), |sum, term| Self { $($field: sum.$field + term.$field,)* })
            }
        }
    )*};
}

records! {
    /// The result of a run. Databases count from 1.
    pub struct Summary {
        /// The version of this format.
        pub format: u32,
        /// The version of `pruw` that finished the run. Version 0.1.0 left it out.
        pub version: String,
        /// The value of `protocol.scheme`.
        pub scheme: String,
        /// The same, except that top-r with one-time positions is `one-time`, and that it is `rows`
        /// if a private run stores nothing but a table. It is `basic` where blocks would save nothing.
        pub variant: String,
        /// Rounds that were run.
        pub rounds: u32,
        /// Whether a score reached `stop_at`, and so ended the run. `None` without that key.
        pub reached: Option<bool>,
        /// The sizes that the scenario came to.
        pub shape: Sizes,
        /// Those that the model has.
        pub parts: Vec<PartSummary>,
        /// Only for a model with a table.
        pub rows: Option<RowsSummary>,
        /// On the test examples.
        pub quality: Quality,
        /// How many reads there were.
        pub reads: Reads,
        /// How many writes there were.
        pub writes: Writes,
        /// Field elements in the messages sent, over all users and databases.
        pub symbols: Symbols,
        /// Top-r's positions in the messages sent.
        pub positions: PositionCounts,
        /// Bytes in the messages sent, without headers.
        pub bytes: Bytes,
        /// The paper's measure.
        pub cost: Costs,
        /// Only for random sparsification.
        pub distortion: Option<Distortions>,
        /// What went wrong, and was survived.
        pub faults: FaultCounts,
        /// What the scheme hides, from how many databases, and what it does not.
        pub privacy: Vec<String>,
        /// Only with `privacy.epsilon`.
        pub differential_privacy: Option<DifferentialPrivacy>,
        /// Only with `privacy.epsilon` or `protocol.prove_bound`.
        pub bound: Option<Bound>,
        /// Every warning of the run, once.
        pub warnings: Vec<String>,
        /// The shares rebuilt the ledger exactly. A run in which they do not is an error.
        pub verified: bool,
        /// Of the stored field values as little-endian 32-bit words, part by part in parameter order.
        pub model_sha256: String,
        /// The instructions that did the arithmetic. They change only the time.
        pub kernel: String,
        /// Time taken.
        pub seconds: Seconds,
    }

    /// The sizes of a run.
    pub struct Sizes {
        /// N.
        pub databases: usize,
        /// M.
        pub submodels: usize,
        /// All users, sampled or not.
        pub users: usize,
        /// Training and test examples together.
        pub examples: usize,
        /// L: the stored parameters that one user trains, shared ones and a table's slots included.
        pub length: usize,
        /// L as stored: whole subpackets and segments.
        pub padded_length: usize,
        /// l: the values that one symbol of a write carries.
        pub subpacket: usize,
        /// The values in one symbol of a whole read, when every database is present.
        pub read_group: usize,
        /// The same for a write.
        pub write_group: usize,
        /// K: the places that one stored polynomial holds.
        pub coding: usize,
        /// The model's shares at one database.
        pub stored_symbols: u64,
        /// For top-r, the subpackets or the blocks in one segment.
        pub segment: Option<usize>,
        /// For one-time positions, the values in one block. Otherwise 0.
        pub block: usize,
    }

    /// A table, and how users got on with its slots.
    pub struct RowsSummary {
        /// Its rows.
        pub count: usize,
        /// The values in each.
        pub width: usize,
        /// Of one access: `protocol.slots`, rounded up in a private run.
        pub slots: usize,
        /// k, or 0 without privacy.
        pub pointer_weight: usize,
        /// The rows that users asked for, over all turns.
        pub wanted: u64,
        /// Those of them that found a slot.
        pub seated: u64,
    }

    /// What the model's changes can say of any one user.
    pub struct DifferentialPrivacy {
        /// Over the whole run.
        pub epsilon: f64,
        /// The chance with which epsilon may not hold.
        pub delta: f64,
        /// The most that any user has.
        pub turns: u64,
        /// The fewest rounds from one of those to the next.
        pub separation: u64,
        /// Lambda: a round's noise is z - lambda times the z of the round before.
        pub correlation: f64,
        /// How far one user's turns can move all z together, over `privacy.bound`.
        pub sensitivity: f64,
        /// The deviation of z over `privacy.bound`, after colluding databases take off their own.
        pub noise_multiplier: f64,
        /// The most that may pool what they see with a reader.
        pub databases: usize,
        /// What epsilon protects: a `user`, or a `row` of private data that names no users.
        pub unit: String,
        /// Whether epsilon is true of the exported model. It is not under `privacy.noise_seed` or `stop_at`.
        pub is_release: bool,
    }

    /// The limit on one turn's update.
    pub struct Bound {
        /// `privacy.bound`.
        pub norm: f64,
        /// Whether databases check it. Otherwise only honest users keep to it.
        pub proved: bool,
    }

    /// How good the model that the shares rebuild is.
    pub struct Quality {
        /// `accuracy`, `rmse` in the label's own units, `ndcg@10`, or the headline of your own trainer.
        pub metric: String,
        /// Before the first round.
        pub initial: f64,
        /// After the last. JSON has `null` for one that hostile users have left without a finite value.
        #[serde(deserialize_with = "nan_if_null")]
        pub r#final: f64,
        /// What a trivial guess scores, if the trainer says.
        pub baseline: Option<f64>,
        /// What users score that share nothing. `None` for a ranking, and for a trainer of your own.
        pub alone: Option<f64>,
        /// What was held out, as `data.split` names it, or `validation`. `None` for a trainer of your own.
        pub split: Option<String>,
        /// How many there are, or 0 for a trainer of your own.
        pub test_examples: usize,
        /// Further final scores, by name.
        pub metrics: BTreeMap<String, f64>,
        /// The final figure for each submodel.
        pub submodels: Vec<SubmodelQuality>,
    }

    /// One submodel's result.
    pub struct SubmodelQuality {
        /// As the data names it.
        pub name: String,
        /// The users that train it.
        pub users: usize,
        /// `None` if it has no test examples.
        pub r#final: Option<f64>,
    }

    /// Counts of reads.
    pub struct Reads {
        /// Decoded by their user.
        pub completed: u64,
        /// Those of the completed that fetched the whole submodel.
        pub whole: u64,
        /// For permuted top-r, the mean r' of the others.
        pub fraction: Option<f64>,
    }

    /// Counts of writes.
    pub struct Writes {
        /// Begun by their user, however many attempts they took.
        pub attempted: u64,
        /// Applied everywhere.
        pub committed: u64,
        /// Accepted, and dropped since their team was not whole in time, or since a database lost them.
        pub withheld: u64,
        /// Honest updates that were longer than the bound, and were scaled down to it.
        pub cut: u64,
        /// Those of the committed that were applied in a later round than they were read.
        pub waited: u64,
        /// Still staged when the run ended.
        pub waiting: u64,
        /// Of a committed write: the rounds that changed the model between its read and its commit.
        pub mean_age: f64,
        /// Committed writes that were their submodel's whole change, as a reader of the model sees it.
        pub lone: u64,
        /// The share of written values that had no other writer in their round. Noise leaves none.
        pub lone_values: f64,
        /// For top-r, the r that whole quotas result in.
        pub fraction: Option<f64>,
    }

    /// Symbols for each parameter of one access.
    pub struct Costs {
        /// Where there are sparse reads, users' first and whole reads are left out.
        pub read: Cost,
        /// Of each attempted write.
        pub write: Cost,
    }

    /// The cost of one kind of access.
    pub struct Cost {
        /// Counted answers or updates, plus any pointers to blocks, and positions at log_q(segment) each.
        pub measured: f64,
        /// For this run's shape, groups and actual r and r', without padding.
        pub formula: f64,
        /// All of the users' bytes for it, up and down, as symbols: with its queries and positions,
        /// first reads and the permutation.
        pub total: f64,
    }

    /// The fraction of a submodel that an access got wrong.
    pub struct Distortions {
        /// Parameters of a user's copy that were out of date after its read.
        pub read: Distortion,
        /// Parameters whose update was not sent.
        pub write: Distortion,
    }

    /// One phase's distortion.
    pub struct Distortion {
        /// The largest of any one access.
        pub measured: f64,
        /// What the scenario allows.
        pub budget: f64,
    }

    /// Counts of faults.
    pub struct FaultCounts {
        /// Databases that were caught lying.
        pub suspects: Vec<usize>,
        /// Databases whose shares were rebuilt.
        pub repaired: Vec<usize>,
        /// Databases left out of some or all of a round, summed over the rounds.
        pub absences: u64,
        /// Rounds with too few databases to go on.
        pub skipped_rounds: u64,
        /// Times that a sampled user vanished.
        pub vanished: u64,
        /// Times that a user missed the deadline.
        pub stragglers: u64,
        /// Transmissions that did not arrive.
        pub lost_messages: u64,
        /// Attempts to read or write after the first.
        pub retries: u64,
        /// Reads dropped because their answers disagreed.
        pub wrong_reads: u64,
        /// Writes that were found to be malformed, and dropped.
        pub rejected: u64,
        /// Users that attack the model.
        pub hostile: u64,
        /// Rounds all of whose writes failed, since their resharing did.
        pub lost_resharings: u64,
    }

    /// Times, in seconds.
    pub struct Seconds {
        /// Wall time to load the data and deal the shares.
        pub setup: f64,
        /// Wall time in the rounds, without set-up, evaluation and checkpoints.
        pub rounds: f64,
        /// Wall time to rebuild, verify and score the model.
        pub evaluation: f64,
        /// Virtual time on the emulated network.
        pub simulated: f64,
        /// Where that went.
        pub simulated_in: SimulatedIn,
    }

    /// The parts of the virtual time, which add up to it.
    pub struct SimulatedIn {
        /// Latency, time-outs and the scheduler's own messages.
        pub latency: f64,
        /// Bytes on the link of each round's slowest user.
        pub user_links: f64,
        /// Bytes on the busiest database's link to all users.
        pub database_links: f64,
        /// Bytes between databases, and from the coordinator.
        pub backbone: f64,
        /// The busiest database's multiply-adds.
        pub database_work: f64,
        /// That of each round's slowest user.
        pub training: f64,
    }
}

counters! {
    /// Counts of field elements.
    pub struct Symbols {
        /// From users, to say what to read and where to write.
        pub query: u64,
        /// From databases to users.
        pub answer: u64,
        /// From users, with their deltas.
        pub update: u64,
        /// From the coordinator to databases.
        pub dealt: u64,
        /// Between databases, to repair one.
        pub repair: u64,
        /// Between databases, for differential privacy.
        pub noise: u64,
        /// Between databases, to reshare each round's writes with any noise.
        pub reshare: u64,
        /// For screening: users' masks, and databases' reports to the scheduler.
        pub screen: u64,
        /// From users, to prove that their updates are short.
        pub proof: u64,
    }

    /// Counts of positions.
    pub struct PositionCounts {
        /// Listed to users, for them to read.
        pub read: u64,
        /// Sent with updates, to each database.
        pub write: u64,
        /// Sent to users as the permutation.
        pub permutation: u64,
        /// Sent to users as one-time shifts, by a release before 0.2.0.
        pub shift: u64,
    }

    /// Counts of bytes.
    pub struct Bytes {
        /// All that users sent.
        pub up: u64,
        /// All that users were sent.
        pub down: u64,
        /// The part of those two that is positions.
        pub positions: u64,
        /// All that the coordinator sent.
        pub coordinator: u64,
        /// Between databases, to repair one.
        pub repair: u64,
        /// Between databases, for differential privacy.
        pub noise: u64,
        /// Between databases, to reshare each round's writes with any noise.
        pub reshare: u64,
    }
}

/// One part of the model.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PartSummary {
    /// Which it is.
    pub name: Part,
    /// The parameters of one copy: a submodel's, a user's, the shared one, or the whole table.
    pub length: usize,
    /// What was sent for it.
    pub bytes: Bytes,
}

fn nan_if_null<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or(f64::NAN))
}

impl Seconds {
    /// Adds a round of so many `seconds`. Whatever of the total is not `busy` is latency.
    pub(crate) fn add_round(&mut self, seconds: f64, busy: &SimulatedIn) {
        self.simulated += seconds;
        let spent = &mut self.simulated_in;
        spent.user_links += busy.user_links;
        spent.database_links += busy.database_links;
        spent.backbone += busy.backbone;
        spent.database_work += busy.database_work;
        spent.training += busy.training;
        let all_busy: f64 = spent.named()[1..].iter().map(|(_, seconds)| seconds).sum();
        spent.latency = (self.simulated - all_busy).max(0.0);
    }
}

impl SimulatedIn {
    pub(crate) fn named(&self) -> [(&'static str, f64); 6] {
        [
            ("latency", self.latency),
            ("users' links", self.user_links),
            ("databases' links", self.database_links),
            ("the backbone", self.backbone),
            ("databases' work", self.database_work),
            ("training", self.training),
        ]
    }
}

impl Summary {
    /// The first release stored only the scheme.
    pub(crate) fn variant_or_scheme(&self) -> &str {
        if self.variant.is_empty() { &self.scheme } else { &self.variant }
    }
}
