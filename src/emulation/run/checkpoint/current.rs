//! A checkpoint as this version writes it.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use crate::emulation::observer::ledger::rebuild_all;
use crate::emulation::observer::truth::{StoredModel, WriteTruth};
use crate::emulation::results::events::RoundReport;
use crate::emulation::results::progress::Progress;
use crate::emulation::run::starting_state::{Idle, StartingState};
use crate::emulation::scheduler::memory::SchedulerMemory;
use crate::emulation::setup::Setup;
use crate::emulation::user::memory::{Kept, UserState};
use crate::error::{Error, Result};
use crate::field::Fq;
use crate::ids::{DatabaseId, UserId};
use crate::protocol::{Bundle, Parts, Permutation, Sent, Shares, Store, StoredPart, Stores};
use crate::streams::NoiseKey;
use crate::trainer::Units;
use crate::version::VERSION;

/// There is no generator state to save, and the stores have every commit in them.
#[derive(Serialize, Deserialize)]
pub(crate) struct Checkpoint {
    /// Of the product that wrote it.
    pub(crate) version: String,
    /// The resolved scenario.
    pub scenario: String,
    /// The fingerprint of its data.
    pub data: String,
    /// The digest of its tensors, submodels and users, unless the first format's data stands for them.
    pub federation: Option<String>,
    pub(crate) progress: Progress,
    pub(crate) memory: SchedulerMemory,
    pub(crate) permutations: Bundle<Vec<usize>>,
    /// For each part, the model's shares and the reverser's. A wiped database has no entry.
    pub(crate) databases: BTreeMap<DatabaseId, Vec<(Words, Words)>>,
    /// For each part, those of any optimiser. They are the same at every database.
    #[serde(default)]
    pub(super) moments: Vec<Words>,
    /// What each holds of the writes that wait.
    #[serde(default)]
    pub(crate) waiting: BTreeMap<DatabaseId, Sent>,
    pub(crate) users: BTreeMap<UserId, SavedUser>,
    pub(crate) first_local: Words,
    /// What the trainer saved.
    #[serde(default)]
    pub(crate) trainer: Option<ByteBuf>,
    /// Of the shares, the copies and the residuals. Before format 3, the tensors' listing had them.
    #[serde(default)]
    pub(super) units: Option<Units>,
    /// `None` without differential privacy, and before format 3.
    #[serde(default)]
    pub(crate) noise_key: Option<NoiseKey>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct SavedUser {
    /// For each part, its copy and its residual.
    pub parts: Vec<(Option<Words>, Option<Words>)>,
    pub local: Option<Words>,
    #[serde(default)]
    pub staged: Option<WriteTruth>,
}

/// Little-endian 32-bit words.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Words(ByteBuf);

impl Checkpoint {
    pub(crate) fn new(
        [scenario, data, federation]: [String; 3],
        units: &Units,
        databases: &[Stores],
        idle: &Idle,
        memory: SchedulerMemory,
        progress: Progress,
    ) -> Self {
        let store = |store: &Arc<Store>| {
            (Words::of_symbols(&store.model), Words::of_symbols(&store.reverser))
        };
        let kept = |Kept { copy, residual }: &Kept| {
            (
                copy.as_ref().map(|copy| Words::of_symbols(copy)),
                residual.as_deref().map(Words::of_reals),
            )
        };
        let user = |UserState { parts, local, staged }: &UserState| SavedUser {
            staged: staged.clone(),
            parts: parts.iter().map(kept).collect(),
            local: local.as_deref().map(Words::of_reals),
        };
        let permutations =
            idle.permutations.iter().map(|each| Some(each.as_ref()?.subpackets().to_vec()));
        Self {
            version: VERSION.to_owned(),
            scenario,
            data,
            federation: Some(federation),
            progress,
            memory,
            permutations: permutations.collect(),
            databases: databases
                .iter()
                .map(|stores| (stores[0].database, stores.iter().map(store).collect()))
                .collect(),
            moments: databases[0].iter().map(|store| Words::of_symbols(&store.moments)).collect(),
            users: idle.users.iter().map(|(&id, state)| (id, user(state))).collect(),
            first_local: Words::of_reals(&idle.first_local),
            waiting: BTreeMap::new(),
            trainer: None,
            noise_key: None,
            units: Some(units.clone()),
        }
    }

    pub(crate) fn history(&self) -> &[RoundReport] {
        &self.progress.history
    }

    /// The ledger is not stored: the shares were checked against it, and rebuild it.
    pub(crate) fn open(self, setup: &Setup) -> Result<(StartingState, Progress)> {
        let databases = self.stores();
        let has_moments = |stores: &Stores| {
            stores
                .iter()
                .map(|store| store.moments.len())
                .eq(setup.parts.iter().map(StoredPart::moments))
        };
        let model = rebuild_if_fitting(&setup.parts, &databases)
            .filter(|_| databases.iter().all(has_moments));
        let model = model.ok_or_else(|| {
            Error::setting("checkpoint", "its shares do not fit this scenario. Start the run again")
        })?;

        let kept = |(copy, residual): (Option<Words>, Option<Words>)| Kept {
            copy: copy.map(|words| Arc::new(words.symbols())),
            residual: residual.as_ref().map(Words::reals),
        };
        let users = self.users.into_iter().map(|(id, SavedUser { parts, local, staged })| {
            let local = local.map(|words| words.reals().into());
            (id, UserState { parts: parts.into_iter().map(kept).collect(), local, staged })
        });
        let permutations = self.permutations.into_iter().map(|each| each.map(Permutation::new));
        let idle = Idle {
            users: users.collect(),
            first_local: self.first_local.reals().into(),
            permutations: Arc::new(permutations.collect()),
        };
        let traffic = self.progress.traffic.clone();
        let Self { waiting, memory, progress, .. } = self;
        Ok((StartingState { model, databases, waiting, idle, memory, traffic }, progress))
    }

    pub(super) fn stores(&self) -> Vec<Stores> {
        let stores = |(&database, parts): (&DatabaseId, &Vec<(Words, Words)>)| -> Stores {
            let store = |(index, (model, reverser)): (usize, &(Words, Words))| {
                let moments = Shares(self.moments.get(index).map_or(Vec::new(), Words::symbols));
                let [model, reverser] = [model, reverser].map(|words| Shares(words.symbols()));
                Arc::new(Store { database, model, reverser, moments })
            };
            parts.iter().enumerate().map(store).collect()
        };
        self.databases.iter().map(stores).collect()
    }
}

/// `None` unless there are enough `databases`, with shares of the sizes and degrees of `parts`.
pub(super) fn rebuild_if_fitting(parts: &Parts, databases: &[Stores]) -> Option<StoredModel> {
    let fits = |stores: &Stores| {
        let sizes =
            stores.iter().map(|store| (store.model.len() as u128, store.reverser.len() as u128));
        let due =
            |part: &StoredPart| (part.layout.storage_symbols(), part.profile.reverser_symbols);
        sizes.eq(parts.iter().map(due))
    };
    let is_usable = databases.len() >= parts.holders_needed() && databases.iter().all(fits);
    is_usable.then(|| rebuild_all(parts, databases))?
}

impl Words {
    pub(super) fn of_symbols(symbols: &[Fq]) -> Self {
        Self::pack(symbols, |symbol| symbol.value())
    }

    pub(super) fn of_reals(reals: &[f32]) -> Self {
        Self::pack(reals, |real| real.to_bits())
    }

    pub(super) fn symbols(&self) -> Vec<Fq> {
        self.unpack(|word| Fq::new(word.into()))
    }

    pub(super) fn reals(&self) -> Vec<f32> {
        self.unpack(f32::from_bits)
    }

    fn pack<T>(values: &[T], word: impl Fn(&T) -> u32) -> Self {
        let words: Vec<[u8; 4]> = values.iter().map(|value| word(value).to_le_bytes()).collect();
        Self(words.into_flattened().into())
    }

    fn unpack<T>(&self, value: impl Fn(u32) -> T) -> Vec<T> {
        self.0.as_chunks().0.iter().map(|&bytes| value(u32::from_le_bytes(bytes))).collect()
    }
}
