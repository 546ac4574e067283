//! The model in the clear, kept from the committed deltas, to check reads and shares against.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::tally::Tally;
use super::truth::{PartRead, ReadTruth, StoredModel, WriteTruth};
use crate::digest::sha256;
use crate::emulation::setup::Setup;
use crate::error::Result;
use crate::field::{Fq, same};
use crate::ids::{PartId, SubmodelId, by_part};
use crate::part::Part;
use crate::protocol::{Layout, StoredPart, Stores, fixed_point, rebuild};

pub(crate) struct Ledger {
    setup: Arc<Setup>,
    /// As this round began.
    pub model: StoredModel,
    /// Whether shares have rebuilt `model` since it last changed.
    pub is_verified: bool,
    /// This round's committed deltas by part and copy.
    changes: BTreeMap<(PartId, SubmodelId), Tally>,
    /// For each part, those of any optimiser.
    moments: Vec<Vec<Fq>>,
    /// The copies that this round's narrow reads should have come to.
    rounded: BTreeMap<(PartId, SubmodelId), Vec<Fq>>,
}

impl Ledger {
    /// A run that is resumed has `stores`, which are known to agree.
    pub(crate) fn new(setup: Arc<Setup>, model: StoredModel, stores: Option<&Stores>) -> Self {
        let moments = |(id, part): (PartId, &StoredPart)| {
            stores.map_or(vec![Fq::ZERO; part.moments()], |stores| stores[id].moments.to_vec())
        };
        let moments = by_part(setup.parts.iter()).map(moments).collect();
        Self {
            setup,
            model,
            is_verified: false,
            changes: BTreeMap::new(),
            moments,
            rounded: BTreeMap::new(),
        }
    }

    /// The largest fraction of any part of the user's copy that is out of date. `None` if a value that
    /// it has just read is wrong.
    pub(crate) fn check_read(&mut self, read: &ReadTruth) -> Option<f64> {
        let mut most = 0f64;
        for (id, (part, read)) in by_part(self.setup.parts.iter().zip(&read.parts)) {
            let copy = read.target.copy();
            let mut truth = &self.model[id][copy.0];
            if let Some(narrow) = &part.narrow {
                truth = self
                    .rounded
                    .entry((id, copy))
                    .or_insert_with(|| narrow.rounded(part.legend(), truth));
            }
            most = most.max(stale_values(read, truth)? as f64 / part.layout.length as f64);
        }
        Some(most)
    }

    /// Notes a committed write, which reads do not see until the round is closed.
    pub(crate) fn note(&mut self, write: &WriteTruth) {
        for (part, (target, delta)) in by_part(write.targets.iter().zip(&write.deltas)) {
            let tally = self.tally(part, target.copy());
            match target.scattered() {
                Some(places) => tally.add_at(places.map(|(sent, at)| (at, delta.values[sent]))),
                None => tally.add(&delta.values),
            }
        }
    }

    /// The same for a `change` of every value, such as the round's noise.
    pub(crate) fn note_whole(&mut self, change: &StoredModel) {
        for (part, copies) in by_part(change) {
            for (copy, values) in copies.iter().enumerate() {
                self.tally(part, SubmodelId(copy)).add(values);
            }
        }
    }

    /// All that has been noted in this round.
    pub(crate) fn change(&self) -> StoredModel {
        let of_part = |(part, layout): (PartId, &Layout)| {
            let of_copy = |copy| match self.changes.get(&(part, SubmodelId(copy))) {
                Some(tally) => tally.total(),
                None => vec![Fq::ZERO; layout.padded_length()],
            };
            (0..layout.submodels).map(of_copy).collect()
        };
        by_part(self.setup.layouts()).map(of_part).collect()
    }

    fn tally(&mut self, part: PartId, copy: SubmodelId) -> &mut Tally {
        let length = self.setup.parts[part].layout.padded_length();
        self.changes.entry((part, copy)).or_insert_with(|| Tally::new(length))
    }

    /// Puts any optimiser's step in the place of all that has been noted. If one is too long for the field, it says where.
    pub(crate) fn optimise(&mut self) -> Option<String> {
        let setup = self.setup.clone();
        let optimizer = setup.parts.main().optimizer?;
        let sums = self.change();
        self.changes.clear();
        let each_part = setup.parts.iter().zip(&sums).zip(&mut self.moments);
        let steps = each_part
            .map(|((part, sums), moments)| optimizer.step(part.legend(), sums, moments))
            .collect();
        self.note_whole(&steps);
        let is_cut_off = |step: &Vec<Fq>| {
            step.iter().any(|value| i64::from(value.signed()).abs() == Fq::MAX_SIGNED)
        };
        setup.layouts().zip(&steps).find_map(|(layout, copies)| {
            Some(name_of(layout, SubmodelId(copies.iter().position(is_cut_off)?)))
        })
    }

    /// Enters the round's writes. If a parameter has wrapped, as it has in the shares, it says where.
    pub(crate) fn close_round(&mut self) -> Option<String> {
        self.is_verified = false;
        self.rounded.clear();
        let mut first_wrap = None;
        for ((part, copy), tally) in std::mem::take(&mut self.changes) {
            if tally.enter(&mut self.model[part][copy.0]) {
                first_wrap.get_or_insert_with(|| name_of(&self.setup.parts[part].layout, copy));
            }
        }
        first_wrap
    }

    /// The model that the databases hold, provided that it is the ledger. An error says how it is not.
    pub(crate) fn verify(&mut self, databases: &[Stores]) -> Result<StoredModel, String> {
        let model = rebuild_all(&self.setup.parts, databases)
            .ok_or("they do not lie on polynomials of the right degree")?;
        for (layout, (rebuilt, entered)) in self.setup.layouts().zip(model.iter().zip(&self.model))
        {
            if let Some(copy) = rebuilt.iter().zip(entered).position(|(a, b)| a != b) {
                return Err(format!("{} differs", name_of(layout, SubmodelId(copy))));
            }
        }
        let has_moments = |stores: &Stores| {
            stores.iter().zip(&self.moments).all(|(store, own)| same(&store.moments, own))
        };
        if !databases.iter().all(has_moments) {
            return Err("the optimiser's state differs".to_owned());
        }
        self.is_verified = true;
        Ok(model)
    }

    /// Of the field values in parameter order, so that it compares across schemes.
    pub(crate) fn sha256(&self) -> String {
        let copies = self.model.iter().zip(&self.setup.orders).flat_map(|(copies, order)| {
            copies.iter().map(|copy| {
                Vec::from_iter(
                    order.restore(copy).iter().flat_map(|symbol| symbol.value().to_le_bytes()),
                )
            })
        });
        sha256(copies)
    }
}

/// `None` if any of them should be up to date.
fn stale_values(PartRead { target, copy, fresh }: &PartRead, truth: &[Fq]) -> Option<usize> {
    if let Some(mut places) = target.scattered() {
        return places.all(|(held, stored)| copy[held] == truth[stored]).then_some(0);
    }
    let Some(fresh) = fresh else { return same(copy, truth).then_some(0) };
    let stale = copy.iter().zip(truth).filter(|(held, real)| held != real).count();
    fresh.iter().all(|&at| copy[at] == truth[at]).then_some(stale)
}

/// `None` if the shares of some part have the wrong degree.
pub(crate) fn rebuild_all(parts: &[StoredPart], databases: &[Stores]) -> Option<StoredModel> {
    let rebuilt = |(part, layout): (PartId, &Layout)| {
        rebuild(layout, &Vec::from_iter(databases.iter().map(|stores| &*stores[part]))).ok()
    };
    by_part(parts.iter().map(|part| &part.layout)).map(rebuilt).collect()
}

/// As real numbers in parameter order.
pub(crate) fn decode(setup: &Setup, model: StoredModel) -> BTreeMap<Part, Vec<Vec<f32>>> {
    let parts = setup.layouts().zip(&setup.orders).zip(model).map(|((layout, order), copies)| {
        let copies = copies.into_iter().map(|copy| {
            let mut values = fixed_point::decode_all(&order.restore(&copy));
            setup.units.to_real(layout.part, &mut values);
            values
        });
        (layout.part, copies.collect())
    });
    parts.collect()
}

fn name_of(layout: &Layout, copy: SubmodelId) -> String {
    match layout.part {
        Part::Submodel => format!("submodel {copy}"),
        part => format!("the {part} part"),
    }
}
