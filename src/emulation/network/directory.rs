//! Where each role's actor is. Only the network knows, so no message has to carry an address.

use std::collections::BTreeMap;

use actix::Recipient;
use actix::dev::RecipientRequest;

use super::envelope::{Envelope, Receipt};
use crate::error::Result;
use crate::ids::UserId;
use crate::protocol::{Message, ToCoordinator, ToDatabase, ToUser};

#[derive(Default)]
pub(crate) struct Directory {
    pub coordinator: Option<Recipient<Envelope<ToCoordinator>>>,
    pub databases: Vec<Recipient<Envelope<ToDatabase>>>,
    /// Those of the round that is under way.
    pub users: BTreeMap<UserId, Recipient<Envelope<ToUser>>>,
}

/// A receipt that is on its way, or `None` if the actor has died.
pub(super) type Awaited = std::pin::Pin<Box<dyn Future<Output = Option<Result<Receipt>>>>>;

impl Directory {
    /// Puts it in its addressee's mailbox at once. With `wants_receipt`, that will say what came of it.
    pub(super) fn deliver(
        &self,
        Envelope { from, stamp, trip, body }: Envelope<Message>,
        wants_receipt: bool,
    ) -> Option<Awaited> {
        match body {
            Message::Coordinator(body) => send(
                self.coordinator.as_ref()?,
                Envelope { from, stamp, trip, body },
                wants_receipt,
            ),
            Message::Database(id, body) => {
                send(&self.databases[id.0], Envelope { from, stamp, trip, body }, wants_receipt)
            }
            Message::User(id, body) => {
                send(self.users.get(&id)?, Envelope { from, stamp, trip, body }, wants_receipt)
            }
        }
    }
}

fn send<Body: Send + 'static>(
    to: &Recipient<Envelope<Body>>,
    mail: Envelope<Body>,
    wants_receipt: bool,
) -> Option<Awaited> {
    if !wants_receipt {
        to.do_send(mail);
        return None;
    }
    let request: RecipientRequest<_> = to.send(mail);
    Some(Box::pin(async { request.await.ok() }))
}
