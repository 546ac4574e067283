//! Everything that a run needs in order to go on after a round.
//!
//! Checkpoints outlive releases. A new field needs `#[serde(default)]`; any other change to these
//! types, or to those inside them, needs a new format version and a migration.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use super::actors::SchedulerMemory;
use super::learner::UserState;
use super::progress::Progress;
use super::running::{Actors, StartingState};
use super::setup::Setup;
use crate::error::{Error, Result};
use crate::field::Fq;
use crate::ids::{DatabaseId, UserId};
use crate::protocol::{Permutation, Shares, Store, rebuild};
use crate::version::VERSION;

/// There is no generator state to save, and no staged write: the stores have every commit in them.
#[derive(Serialize, Deserialize)]
pub(crate) struct Checkpoint {
    /// Of the product that wrote it. The first release did not say.
    #[serde(default)]
    version: String,
    /// The resolved scenario, and the fingerprint of its data.
    pub scenario: String,
    pub data: String,
    progress: Progress,
    logbook: SchedulerMemory,
    permutation: Option<Vec<usize>>,
    /// The model's shares and the reverser's. A wiped database has no entry.
    stores: BTreeMap<DatabaseId, (Words, Words)>,
    /// Each user's copy and residual.
    users: BTreeMap<UserId, (Option<Words>, Option<Words>)>,
}

/// Little-endian 32-bit words.
#[derive(Serialize, Deserialize)]
struct Words(ByteBuf);

impl Checkpoint {
    pub(super) fn new(
        actors: &Actors,
        stores: Vec<Arc<Store>>,
        logbook: SchedulerMemory,
        progress: Progress,
    ) -> Self {
        let symbols = |symbols: &[Fq]| Words::pack(symbols, |symbol| symbol.value());
        let stores = stores
            .iter()
            .map(|store| (store.database, (symbols(&store.model), symbols(&store.reverser))));
        let users = actors.idle_users.iter().map(|(&user, UserState { copy, residual })| {
            let residual =
                residual.as_ref().map(|residual| Words::pack(residual, |value| value.to_bits()));
            (user, (copy.as_ref().map(|copy| symbols(copy)), residual))
        });
        Self {
            version: VERSION.to_owned(),
            scenario: actors.world.setup.settings.to_toml(),
            data: actors.world.dataset.provenance.fingerprint.clone(),
            permutation: actors
                .permutation
                .as_ref()
                .map(|permutation| permutation.subpackets().to_vec()),
            stores: stores.collect(),
            users: users.collect(),
            progress,
            logbook,
        }
    }

    pub(crate) fn history(&self) -> &[super::RoundReport] {
        &self.progress.history
    }

    /// The ledger is not stored: the shares were checked against it, and rebuild it.
    pub(super) fn open(self, setup: &Setup) -> Result<(StartingState, Progress)> {
        let layout = &setup.layout;
        let symbols = |words: Words| words.unpack(|word| Fq::new(word.into()));
        let stores: Vec<Arc<Store>> = (self.stores.into_iter())
            .map(|(database, (model, reverser))| {
                Arc::new(Store {
                    database,
                    model: Shares(symbols(model)),
                    reverser: Shares(symbols(reverser)),
                })
            })
            .collect();
        let fits = |store: &Arc<Store>| {
            (store.model.len() as u128, store.reverser.len() as u128)
                == (layout.storage_symbols(), layout.reverser_symbols())
        };
        let usable = stores.len() > layout.rules.degrees.storage && stores.iter().all(fits);
        let ledger = usable.then(|| rebuild(layout, &stores).ok()).flatten().ok_or_else(|| {
            Error::setting("checkpoint", "its shares do not fit this scenario. Start the run again")
        })?;
        let idle_users = self.users.into_iter().map(|(user, (copy, residual))| {
            let residual = residual.map(|words| words.unpack(f32::from_bits));
            (user, UserState { copy: copy.map(|words| Arc::new(symbols(words))), residual })
        });
        let opening = StartingState {
            ledger,
            stores,
            permutation: self.permutation.map(|subpackets| Arc::new(Permutation::new(subpackets))),
            idle_users: idle_users.collect(),
            logbook: self.logbook,
            traffic: self.progress.traffic,
        };
        Ok((opening, self.progress))
    }
}

impl Words {
    fn pack<T>(values: &[T], word: impl Fn(&T) -> u32) -> Self {
        let words: Vec<[u8; 4]> = values.iter().map(|value| word(value).to_le_bytes()).collect();
        Self(words.into_flattened().into())
    }

    fn unpack<T>(self, value: impl Fn(u32) -> T) -> Vec<T> {
        self.0.as_chunks().0.iter().map(|&bytes| value(u32::from_le_bytes(bytes))).collect()
    }
}
