//! A database as a dealer of its noise and its piece, and as a recipient of the others'.

use actix::{Context, Handler};

use super::actor::DatabaseActor;
use crate::emulation::network::envelope::{Envelope, Trip};
use crate::emulation::network::messages::{BeginDealing, ConfirmDealing, DealtShares};
use crate::emulation::observer::truth::Confidence;

impl Handler<Envelope<BeginDealing>> for DatabaseActor {
    type Result = Trip;

    fn handle(&mut self, mail: Envelope<BeginDealing>, _: &mut Context<Self>) -> Trip {
        let BeginDealing { dealing, recipients } = mail.body;
        let noise = self.setup.draw_noise(&dealing, self.database.id, &self.randomness);
        let hands = self.database.deal(&dealing, noise.as_deref(), &self.randomness);
        if let Some(noise) = noise {
            self.port.confide(Confidence::Noise(dealing.attempt, noise));
        }

        let mut trips = Vec::new();
        for (recipient, shares) in recipients.iter().zip(hands) {
            let dealing = dealing.clone();
            if recipient.role == self.port.role() {
                self.database.take_dealt(dealing, shares);
            } else {
                trips.push(self.port.post(recipient, mail.stamp, DealtShares { dealing, shares }));
            }
        }
        Trip::together(trips)
    }
}

impl Handler<Envelope<DealtShares>> for DatabaseActor {
    type Result = ();

    fn handle(&mut self, mail: Envelope<DealtShares>, _: &mut Context<Self>) {
        self.database.take_dealt(mail.body.dealing, mail.body.shares);
    }
}

impl Handler<Envelope<ConfirmDealing>> for DatabaseActor {
    type Result = bool;

    fn handle(&mut self, mail: Envelope<ConfirmDealing>, _: &mut Context<Self>) -> bool {
        self.database.dealt(&mail.body.0).is_some()
    }
}
