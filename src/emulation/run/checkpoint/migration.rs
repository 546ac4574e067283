//! Carrying a checkpoint over to a run that stores its model otherwise: in another layout, in other
//! units, or without some constant tensors.
//!
//! The model is rebuilt in the tensors' order and dealt afresh. A wrong order would scramble it, and the
//! ledger would agree. So the layout that it had is fitted again, from the scenario that it holds.

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::RngExt;

use super::current::{Checkpoint, SavedUser, Words, rebuild_if_fitting};
use super::shifts::Shifted;
use crate::emulation::results::progress::Progress;
use crate::emulation::run::prepared::Run;
use crate::error::{Cause, Result};
use crate::ids::PartId;
use crate::part::Part;
use crate::protocol::{Parts, Permutation, Store, StoredOrder, fixed_point, transposed};
use crate::scenario::{OpenSettings, Scenario};
use crate::streams::{Purpose, Seed};
use crate::trainer::{Federation, FormerTensor, LocalTensors, Snapshot, TensorSpec, Units};
use crate::version::VERSION;

const SPLIT_ANEW: &str = "this version keeps copies of a row on one side of the split, and the one that began the run did \
                          not. So the run may have trained on rows of its test. A new run has a fair score";

/// What becomes of a checkpoint.
pub(crate) enum Migration {
    Resumable(Box<Checkpoint>),
    /// An earlier release made other examples of the data. The model is that of the checkpoint, if its
    /// shares can be laid out at all.
    Outdated {
        symptom: String,
        model: Option<Snapshot>,
    },
}

/// How a checkpoint stores its model, and that model in the trainer's values.
struct Unpacked {
    parts: Parts,
    orders: Vec<StoredOrder>,
    units: Units,
    model: Snapshot,
}

impl Checkpoint {
    /// As `run` would have written it. `None` if it is of this release, and of other tensors or users.
    pub(crate) fn migrate(mut self, run: &Run) -> Result<Option<Migration>> {
        let may_be_reread = self.version != VERSION && !run.settings.has_own_trainer;
        let is_split_anew = may_be_reread && run.federation.has_copies;
        let listing = match &self.federation {
            Some(digest) if !is_split_anew => run.federation.listing_with_digest(digest),
            _ => Some(run.federation.listing()),
        };
        let unpacked = listing.map(|listing| self.unpack(run, &listing)).transpose()?.flatten();
        let Some(unpacked) = unpacked else {
            let symptom = "it has other features, or its users have other examples".to_owned();
            let model = self.unpack(run, &self.flat_listing(run))?.map(|flat| flat.model);
            return Ok(may_be_reread.then_some(Migration::Outdated { symptom, model }));
        };
        if may_be_reread
            && let Some(symptom) = change_of_score(run, &unpacked.model, &self.progress)?
        {
            return Ok(Some(Migration::Outdated { symptom, model: Some(unpacked.model) }));
        }

        self.progress.warnings.extend(is_split_anew.then(|| SPLIT_ANEW.to_owned()));
        let layouts = unpacked.parts.iter().map(|part| &part.layout);
        if unpacked.units != run.setup.units
            || !layouts.eq(run.setup.layouts())
            || self.shifted().is_some()
        {
            self.deal_afresh(run, &unpacked);
        }
        self.repack_users(run, &unpacked);
        Ok(Some(Migration::Resumable(Box::new(self))))
    }

    /// An earlier release took that of a program's frame from its cells as CSV. Its model's score tells instead.
    pub(crate) fn has_todays_fingerprint(&self, run: &Run) -> bool {
        self.version == VERSION || !run.settings.has_own_data()
    }

    fn is_before_format_3(&self) -> bool {
        self.units.is_none()
    }

    fn shifted(&self) -> Option<Shifted> {
        Shifted::of(&self.scenario).filter(|_| self.is_before_format_3())
    }

    /// `None` if its shares are not those of these tensors.
    fn unpack(&self, run: &Run, listing: &[FormerTensor]) -> Result<Option<Unpacked>> {
        let (tensors, listed_units) = FormerTensor::specs_and_units(listing);
        let federation =
            Federation { tensors: Arc::new(tensors), ..Federation::clone(&run.federation) };
        let (mut settings, seed) =
            (OpenSettings::new(&Scenario::of_storage(&self.scenario)?)?, run.settings.seed);
        if let Some(shifted) = self.shifted() {
            settings = settings.redesigned(shifted.in_place_of(&settings.design));
        }
        let mut parts = settings.fit(&federation.size())?;
        let mut orders = Vec::from_iter(parts.iter().map(|part| part.route.stored_order(&seed)));
        if self.shifted().is_some() {
            Shifted::rearrange(&mut parts, &mut orders, seed);
        }
        let Some(rebuilt) = rebuild_if_fitting(&parts, &self.stores()) else { return Ok(None) };
        let units = self.units.clone().unwrap_or(listed_units);
        let mut stored = BTreeMap::new();
        for ((part, order), copies) in parts.iter().zip(&orders).zip(rebuilt) {
            let real = |copy: Vec<_>| {
                let mut values = fixed_point::decode_all(&order.restore(&copy));
                units.to_real(part.layout.part, &mut values);
                values
            };
            stored.insert(part.layout.part, copies.into_iter().map(real).collect());
        }
        let trained = self
            .users
            .iter()
            .filter_map(|(&user, saved)| Some((user, saved.local.as_ref()?.reals().into())));
        let local =
            LocalTensors { first: self.first_local.reals().into(), trained: trained.collect() };
        let round = self.history().len() as u32;
        let model =
            Snapshot { federation: Arc::new(federation), stored: Arc::new(stored), local, round };
        Ok(Some(Unpacked { parts, orders, units, model }))
    }

    /// For a model whose shapes are lost: each part as one tensor, with its padding.
    fn flat_listing(&self, run: &Run) -> Vec<FormerTensor> {
        let shares = self.stores().into_iter().next().unwrap_or_default();
        let flat = run.setup.layouts().zip(shares).map(|(layout, store)| {
            let values = store.model.len() * layout.rules.coding / layout.submodels;
            let shape = match run.federation.table() {
                Some([_, width]) if layout.part == Part::Rows => vec![values / width, width],
                _ => vec![values],
            };
            FormerTensor::of(&TensorSpec::new("values", shape, layout.part))
        });
        flat.collect()
    }

    /// To the databases that hold shares.
    fn deal_afresh(&mut self, run: &Run, old: &Unpacked) {
        // The masks of the first deal would show a database how the model has changed since.
        let key = Purpose::StorageMask.key().attempt(old.model.round);
        let masks = Seed(run.settings.seed.stream(key).random());
        let stores = run.setup.parts.iter().enumerate().map(|(index, part)| {
            let copies = old.model.stored[&part.layout.part].iter().map(|copy| {
                fixed_point::encode_all(
                    &old.stored_anew(run, PartId(index), copy.clone()),
                    fixed_point::LIMIT,
                )
            });
            let permutation = self.permutations[index].clone().map(Permutation::new);
            Store::deal(part, &Vec::from_iter(copies), permutation.as_ref(), &masks)
        });
        let words =
            |store: &Store| (Words::of_symbols(&store.model), Words::of_symbols(&store.reverser));
        for stores in transposed(stores) {
            self.databases
                .entry(stores[0].database)
                .and_modify(|own| *own = stores.iter().map(words).collect());
        }
    }

    fn repack_users(&mut self, run: &Run, old: &Unpacked) {
        let local =
            |words: &Words| Words::of_reals(&old.still_held(run, Part::Local, words.reals()));
        let has_divided_residuals = self.is_before_format_3();
        for (user, SavedUser { parts, local: own, .. }) in &mut self.users {
            *own = own.as_ref().map(local);
            for (index, (copy, residual)) in parts.iter_mut().enumerate() {
                let repack = |stored: &[f32]| {
                    let mut values = old.orders[index].restore(stored).into_owned();
                    old.units.to_real(old.parts[index].layout.part, &mut values);
                    old.stored_anew(run, PartId(index), values)
                };
                let divisor = match has_divided_residuals {
                    true => run
                        .setup
                        .divisor(old.parts[index].layout.part, run.federation.users[user.0]),
                    false => 1.0,
                };
                let undivided = |words: &Words| {
                    Vec::from_iter(words.reals().iter().map(|value| value * divisor))
                };
                *residual =
                    residual.as_ref().map(|words| Words::of_reals(&repack(&undivided(words))));
                // A copy must stay exact where the shares do.
                if old.units != run.setup.units
                    || old.parts[index].layout != run.setup.parts[index].layout
                {
                    *copy = copy.as_ref().map(|words| {
                        let values = repack(&fixed_point::decode_all(&words.symbols()));
                        Words::of_symbols(&fixed_point::encode_all(&values, fixed_point::LIMIT))
                    });
                }
            }
        }
        self.first_local = local(&self.first_local);
    }
}

impl Unpacked {
    /// Real `values` of one copy, in the order and the units that `run` stores them in.
    fn stored_anew(&self, run: &Run, id: PartId, values: Vec<f32>) -> Vec<f32> {
        let part = run.setup.parts[id].layout.part;
        let mut values = self.still_held(run, part, values);
        run.setup.units.to_stored(part, &mut values);
        run.setup.orders[id].store(values)
    }

    /// Without the tensors that `run` takes for constants.
    fn still_held(&self, run: &Run, part: Part, values: Vec<f32>) -> Vec<f32> {
        if values.len() == run.federation.length(part) {
            return values;
        }
        let (mut rest, mut held) = (&values[..], Vec::new());
        for tensor in self.model.federation.tensors.iter().filter(|tensor| tensor.part == part) {
            let own = rest.split_off(..tensor.len()).unwrap_or_default();
            if run.federation.tensors.iter().any(|now| now.name == tensor.name) {
                held.extend(own);
            }
        }
        held
    }
}

/// No digest covers what the readers make of a file, but a model scores worse on other features.
fn change_of_score(run: &Run, model: &Snapshot, progress: &Progress) -> Result<Option<String>> {
    let blame = |source| Cause::Trainer { task: "to score the checkpoint".to_owned(), source };
    let scored =
        progress.history.iter().rev().find_map(|report| Some((report.round, report.test_loss?)));
    let now = run.trainer.evaluate(model).map_err(blame)?.loss;
    let (Some((round, then)), Some(now)) = (scored, now) else { return Ok(None) };
    let has_changed = if round == model.round && !run.federation.has_copies {
        (now - then).abs() > 0.01 * then + 1e-6
    } else {
        // It has trained since, or has another test. Noise or attackers can undo training, and nothing else can.
        let halfway_back = f64::midpoint(then, progress.initial_loss.unwrap_or(then));
        run.settings.budget.is_none()
            && run.hostiles.count == 0
            && now > halfway_back.max(1.1 * then)
    };
    Ok(has_changed.then(|| {
        format!(
            "the checkpoint's model has a test loss of {now:.4}, where round {round} had {then:.4}"
        )
    }))
}
