//! A database's part in a repair, as a helper or as the one that is rebuilt.

use std::sync::Arc;

use actix::{Context, Handler};

use super::Database;
use crate::emulation::messages::{DealMasks, FinishRepair, Mask, SendSum, Sum};
use crate::emulation::network::{Envelope, Stamp, Trip};
use crate::ids::{DatabaseId, Role, UserId};
use crate::protocol::{MaskedSum, Shares};

/// What has come in for the repair with this stamp.
#[derive(Default)]
pub(super) struct Work {
    stamp: Option<Stamp>,
    own_sum: Option<MaskedSum>,
    sums: Vec<(DatabaseId, Shares)>,
}

impl Work {
    /// Forgets any earlier repair that lost messages left unfinished.
    fn on(&mut self, stamp: Stamp) -> &mut Self {
        if self.stamp != Some(stamp) {
            *self = Self { stamp: Some(stamp), ..Self::default() };
        }
        self
    }
}

impl Database {
    fn add_mask(&mut self, stamp: Stamp, mask: &Shares) {
        if let Some(store) = &self.store {
            self.pending
                .repair
                .on(stamp)
                .own_sum
                .get_or_insert_with(|| MaskedSum::new(store))
                .add(mask);
        }
    }
}

impl Handler<Envelope<DealMasks>> for Database {
    type Result = f64;

    fn handle(&mut self, mail: Envelope<DealMasks>, _: &mut Context<Self>) -> f64 {
        let DealMasks { repair, helpers } = mail.body;
        let masks = repair.masks(&self.setup.layout, self.id, self.setup.entropy.as_ref());
        let mut trips = Vec::new();
        for (helper, mask) in helpers.iter().zip(masks) {
            if helper.role == Role::Database(self.id) {
                self.add_mask(mail.stamp, &mask);
            } else {
                trips.push(self.port.post(helper, mail.stamp, Mask(mask)));
            }
        }
        Trip::together(trips)
    }
}

impl Handler<Envelope<Mask>> for Database {
    type Result = ();

    fn handle(&mut self, mail: Envelope<Mask>, _: &mut Context<Self>) {
        self.add_mask(mail.stamp, &mail.body.0);
    }
}

impl Handler<Envelope<SendSum>> for Database {
    type Result = f64;

    fn handle(&mut self, mail: Envelope<SendSum>, _: &mut Context<Self>) -> f64 {
        let SendSum { repair, lost } = mail.body;
        let sum =
            self.pending.repair.on(mail.stamp).own_sum.take().and_then(|sum| sum.finish(&repair));
        sum.map_or(0.0, |mut sum| {
            // A liar lies here too. No user is involved, so the key borrows the lost one's number.
            self.setup.faults.falsify(
                self.id,
                mail.stamp.access(UserId(repair.lost.0)),
                &mut sum.0,
            );
            self.port.post(&lost, mail.stamp, Sum(sum)).seconds()
        })
    }
}

impl Handler<Envelope<Sum>> for Database {
    type Result = ();

    fn handle(&mut self, mail: Envelope<Sum>, _: &mut Context<Self>) {
        let helper = mail.from.database().expect("only databases help");
        self.pending.repair.on(mail.stamp).sums.push((helper, mail.body.0));
    }
}

impl Handler<Envelope<FinishRepair>> for Database {
    type Result = Option<Vec<DatabaseId>>;

    fn handle(&mut self, mail: Envelope<FinishRepair>, _: &mut Context<Self>) -> Self::Result {
        let mut sums = std::mem::take(&mut self.pending.repair.on(mail.stamp).sums);
        sums.sort_by_key(|(helper, _)| *helper);
        let (store, culprits) = mail.body.0.recover(&self.setup.layout, &sums).ok()?;
        self.store = Some(Arc::new(store));
        Some(culprits)
    }
}
