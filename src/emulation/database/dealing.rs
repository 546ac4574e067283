//! A database as a dealer of noise, and as a recipient of the others'.

use actix::{Context, Handler};

use super::actor::DatabaseActor;
use crate::emulation::network::envelope::{Envelope, Trip};
use crate::emulation::network::messages::{ConfirmNoise, DealNoise, NoiseShares};
use crate::emulation::observer::truth::Confidence;
use crate::ids::Role;
use crate::protocol::{by_point, transposed};

impl Handler<Envelope<DealNoise>> for DatabaseActor {
    type Result = f64;

    fn handle(&mut self, mail: Envelope<DealNoise>, _: &mut Context<Self>) -> f64 {
        let (DealNoise { deal, recipients }, id) = (mail.body, self.database.id);
        let noise = self.setup.draw_noise(&deal, id, &self.randomness);
        let parts = self.setup.layouts().zip(&noise);
        let shares = transposed(parts.map(|(layout, noise)| {
            deal.share(layout, id, &by_point(layout, noise, 0..layout.period), &self.randomness)
        }));
        self.port.confide(Confidence::Noise(deal.attempt, noise));

        let mut trips = Vec::new();
        for (recipient, shares) in recipients.iter().zip(shares) {
            match recipient.role == Role::Database(id) {
                true => self.database.take_dealt(deal.clone(), shares),
                false => trips.push(self.port.post(
                    recipient,
                    mail.stamp,
                    NoiseShares(deal.clone(), shares),
                )),
            }
        }
        Trip::together(trips)
    }
}

impl Handler<Envelope<NoiseShares>> for DatabaseActor {
    type Result = ();

    fn handle(&mut self, mail: Envelope<NoiseShares>, _: &mut Context<Self>) {
        self.database.take_dealt(mail.body.0, mail.body.1);
    }
}

impl Handler<Envelope<ConfirmNoise>> for DatabaseActor {
    type Result = bool;

    fn handle(&mut self, mail: Envelope<ConfirmNoise>, _: &mut Context<Self>) -> bool {
        self.database.dealt(&mail.body.0).is_some()
    }
}
