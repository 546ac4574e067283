//! The trusted dealer. It never sees anything that depends on a user's data.

use std::sync::Arc;

use actix::{Actor, Context, Handler, Message};

use super::database::Database;
use crate::emulation::messages::{Deal, DealShifts, Enrol, OwnShifts, ShiftShares, Welcome};
use crate::emulation::network::{Envelope, Peer, Port, Stamp};
use crate::emulation::setup::Setup;
use crate::field::Fq;
use crate::ids::Round;
use crate::protocol::{Permutation, Shifts, Store};
use crate::scenario::Step;

pub(crate) struct Coordinator {
    pub setup: Arc<Setup>,
    pub port: Port,
    pub databases: Arc<[Peer<Database>]>,
    pub permutation: Option<Arc<Permutation>>,
}

/// Starts a run from this model, in stored order.
pub(crate) struct DealShares(pub Vec<Vec<Fq>>);

impl Message for DealShares {
    type Result = ();
}

impl Actor for Coordinator {
    type Context = Context<Self>;
}

impl Handler<DealShares> for Coordinator {
    type Result = ();

    fn handle(&mut self, DealShares(model): DealShares, _: &mut Context<Self>) {
        let Setup { layout, entropy, .. } = self.setup.as_ref();
        let stores = Store::deal(layout, &model, self.permutation.as_deref(), entropy.as_ref());
        for (database, store) in self.databases.iter().zip(stores) {
            self.port.post(database, Stamp::new(Round::SETUP, Step::Start), Deal(store));
        }
    }
}

impl Handler<Envelope<Enrol>> for Coordinator {
    type Result = ();

    fn handle(&mut self, mail: Envelope<Enrol>, _: &mut Context<Self>) {
        let permutation = self.permutation.as_ref().expect("only permuted top-r enrols users");
        for user in &mail.body.0 {
            self.port.post(user, mail.stamp, Welcome(permutation.clone()));
        }
    }
}

impl Handler<Envelope<DealShifts>> for Coordinator {
    type Result = ();

    fn handle(&mut self, mail: Envelope<DealShifts>, _: &mut Context<Self>) {
        let (layout, entropy) = (&self.setup.layout, self.setup.entropy.as_ref());
        let DealShifts { users, agreement } = mail.body;
        for (user, peer) in users {
            let access = mail.stamp.access(user);
            let shifts =
                Shifts::draw(layout, access, entropy).expect("only one-time positions have shifts");
            let shares = shifts.share(layout, &agreement.databases, access, entropy);
            // One database gets many of these in one step, and each must meet its own fate.
            let stamp = Stamp { wave: user.0, ..mail.stamp };
            for (database, shares) in agreement.databases.iter().zip(shares) {
                self.port.post(&self.databases[database.0], stamp, ShiftShares { user, shares });
            }
            self.port.post(&peer, mail.stamp, OwnShifts(shifts));
        }
    }
}
