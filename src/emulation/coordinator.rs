//! The trusted dealer. It never sees anything that depends on a user's data.

use std::sync::Arc;

use actix::{Actor, Context, Handler, Message, MessageResult};

use super::network::envelope::{Envelope, Mailbox, Stamp, Topic, Trip};
use super::network::messages::{Deal, DealShifts, Enrol, OwnShifts, ShiftShares, Welcome};
use super::network::transport::Port;
use super::observer::truth::StoredModel;
use super::setup::Setup;
use crate::ids::Round;
use crate::protocol::{
    Agreement, Bundle, Permutation, Shifts, Store, StoredPart, bundles, transposed,
};
use crate::scenario::Step;
use crate::streams::Randomness;

pub(crate) struct Coordinator {
    pub setup: Arc<Setup>,
    pub port: Port,
    pub randomness: Randomness,
    pub permutations: Arc<Bundle<Permutation>>,
    pub databases: Vec<(Mailbox<Deal>, Mailbox<ShiftShares>)>,
}

/// Starts a run from this model.
#[derive(Message)]
#[rtype("()")]
pub(crate) struct DealShares(pub StoredModel);

impl Actor for Coordinator {
    type Context = Context<Self>;
}

impl Handler<DealShares> for Coordinator {
    type Result = ();

    fn handle(&mut self, DealShares(model): DealShares, _: &mut Context<Self>) {
        let parts = self.setup.parts.iter().zip(model).zip(self.permutations.iter());
        let stores = parts.map(|((part, copies), permutation)| {
            Store::deal(part, &copies, permutation.as_ref(), &self.randomness)
        });
        for ((database, _), stores) in self.databases.iter().zip(transposed(stores)) {
            self.port.post(database, Stamp::new(Round::SETUP, Step::Start), Deal(stores));
        }
    }
}

impl Handler<Envelope<Enrol>> for Coordinator {
    type Result = ();

    fn handle(&mut self, mail: Envelope<Enrol>, _: &mut Context<Self>) {
        for user in &mail.body.0 {
            self.port.post(user, mail.stamp, Welcome(self.permutations.clone()));
        }
    }
}

impl Handler<Envelope<DealShifts>> for Coordinator {
    type Result = MessageResult<Envelope<DealShifts>>;

    fn handle(&mut self, mail: Envelope<DealShifts>, _: &mut Context<Self>) -> Self::Result {
        let mut sent = Trip::default();
        let DealShifts { users, agreements } = mail.body;
        for (user, mailbox) in users {
            let access = mail.stamp.access(user);
            let deal = |(part, agreement): (&StoredPart, &Agreement)| {
                let dealt = part.route.deal_shifts(&agreement.databases, access, &self.randomness);
                let (shifts, shares) = dealt.unzip();
                (shifts, shares.unwrap_or_default())
            };
            let (shifts, shares): (Bundle<Shifts>, Vec<_>) =
                self.setup.parts.iter().zip(&*agreements).map(deal).unzip();
            // One database gets many of these in one step, and each must meet its own fate.
            let stamp = Stamp { topic: Topic::ShiftsOf(user), ..mail.stamp };
            for (database, shares) in bundles(&agreements, shares) {
                let mailbox = &self.databases[database.0].1;
                sent = sent.with(self.port.post(mailbox, stamp, ShiftShares { user, shares }));
            }
            self.port.post(&mailbox, mail.stamp, OwnShifts(shifts));
        }
        MessageResult(sent)
    }
}
