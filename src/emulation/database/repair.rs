//! A database as a helper in a repair, or as the one that is rebuilt.

use actix::{Context, Handler};

use super::actor::DatabaseActor;
use crate::emulation::network::envelope::{Envelope, Stamp, Trip};
use crate::emulation::network::messages::{DealMasks, FinishRepair, Masks, SendSums, Sums};
use crate::ids::{DatabaseId, Role};
use crate::protocol::{RepairWork, Shares};

impl DatabaseActor {
    /// The work on the repair with this stamp. Any other was left unfinished by lost messages.
    fn take_work(&mut self, stamp: Stamp) -> RepairWork {
        self.repair.take().filter(|(of, _)| *of == stamp).map(|(_, work)| work).unwrap_or_default()
    }

    fn add_masks(&mut self, stamp: Stamp, masks: &[Shares]) {
        let mut work = self.take_work(stamp);
        self.database.stores.iter().for_each(|stores| work.add_masks(stores, masks));
        self.repair = Some((stamp, work));
    }
}

impl Handler<Envelope<DealMasks>> for DatabaseActor {
    type Result = Trip;

    fn handle(&mut self, mail: Envelope<DealMasks>, _: &mut Context<Self>) -> Trip {
        let (DealMasks { repair, helpers }, id) = (mail.body, self.database.id);
        let mut trips = Vec::new();
        for (helper, masks) in
            helpers.iter().zip(repair.masks(&self.database.parts, id, &self.randomness))
        {
            match helper.role == Role::Database(id) {
                true => self.add_masks(mail.stamp, &masks),
                false => trips.push(self.port.post(helper, mail.stamp, Masks(masks))),
            }
        }
        Trip::together(trips)
    }
}

impl Handler<Envelope<Masks>> for DatabaseActor {
    type Result = ();

    fn handle(&mut self, mail: Envelope<Masks>, _: &mut Context<Self>) {
        self.add_masks(mail.stamp, &mail.body.0);
    }
}

impl Handler<Envelope<SendSums>> for DatabaseActor {
    type Result = Trip;

    fn handle(&mut self, mail: Envelope<SendSums>, _: &mut Context<Self>) -> Trip {
        let SendSums { repair, lost } = mail.body;
        let Some(sums) = self.take_work(mail.stamp).into_sums(&repair) else {
            return Trip::default();
        };
        self.port.post(&lost, mail.stamp, Sums(sums))
    }
}

impl Handler<Envelope<Sums>> for DatabaseActor {
    type Result = ();

    fn handle(&mut self, mail: Envelope<Sums>, _: &mut Context<Self>) {
        let mut work = self.take_work(mail.stamp);
        work.take_sums(mail.from.database().expect("only databases help"), mail.body.0);
        self.repair = Some((mail.stamp, work));
    }
}

impl Handler<Envelope<FinishRepair>> for DatabaseActor {
    type Result = Option<Vec<DatabaseId>>;

    fn handle(&mut self, mail: Envelope<FinishRepair>, _: &mut Context<Self>) -> Self::Result {
        let work = self.take_work(mail.stamp);
        let (stores, culprits) = work.into_stores(&mail.body.0, &self.database.parts).ok()?;
        self.database.stores = Some(stores);
        Some(culprits)
    }
}
