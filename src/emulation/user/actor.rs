//! A user on the network, awake for one round.

use std::collections::BTreeMap;
use std::sync::Arc;

use actix::{Actor, ActorContext, AsyncContext, Context, Handler, Message, MessageResult};

use super::draft::Drafted;
use super::memory::UserState;
use super::turn::{Decoding, Invitation, Ready, Staged, UserTurn};
use crate::emulation::network::envelope::{Envelope, Mailbox, Trip};
use crate::emulation::network::line::Line;
use crate::emulation::network::messages::{
    Answer, Ask, BeginRead, BeginWrite, Decision, FinishRead, Misread, OwnShifts, Prove,
    ReadResult, StageProof, StageWrite, Welcome,
};
use crate::emulation::observer::truth::Confidence;
use crate::error::Result;
use crate::ids::{DatabaseId, Role};
use crate::protocol::{Bundle, OpenRead, Shares, Shifts};

/// Whom a user can write to.
pub(crate) struct Contacts {
    pub queries: Vec<Mailbox<Ask>>,
    pub updates: Vec<Mailbox<StageWrite>>,
    pub proofs: Vec<Mailbox<StageProof>>,
}

pub(crate) struct UserActor {
    stage: Stage,
    line: Arc<Line>,
    contacts: Arc<Contacts>,
    answers: BTreeMap<DatabaseId, (Trip, Bundle<Shares>)>,
    shifts: Bundle<Shifts>,
    /// Its last attempt at a write, until it has given the proof.
    staged: Option<Staged>,
}

/// How far its turn has come. A message that does not suit the stage is ignored.
enum Stage {
    Invited(Invitation),
    Ready(UserTurn<Ready>),
    Reading(UserTurn<OpenRead>),
    Drafted(UserTurn<Drafted>),
    Over(UserState),
}

/// From outside the protocol: the round is over, so hand over what must outlast the actor.
#[derive(Message)]
#[rtype("UserState")]
pub(crate) struct Park;

impl UserActor {
    pub(crate) fn new(invitation: Invitation, line: Arc<Line>, contacts: Arc<Contacts>) -> Self {
        let stage = Stage::Invited(invitation);
        Self { stage, line, contacts, answers: BTreeMap::new(), shifts: Vec::new(), staged: None }
    }

    fn take_stage(&mut self) -> Stage {
        std::mem::replace(&mut self.stage, Stage::Over(UserState::default()))
    }

    /// Decodes the answers that have come and, if they suffice, trains. An error is the trainer's.
    fn finish_read(&mut self, turn: UserTurn<OpenRead>) -> Result<ReadResult> {
        let answers = std::mem::take(&mut self.answers);
        self.line.sit_through(&[Trip::together(answers.values().map(|&(trip, _)| trip))]);
        let answers = answers.into_iter().map(|(database, (_, symbols))| (database, symbols));
        match turn.decode(answers.collect()) {
            Decoding::Misread(turn, misread) => {
                if misread == Misread::Incomplete {
                    self.line.sit_through(&[self.line.timeout()]);
                }
                self.stage = Stage::Ready(turn);
                Ok(Err(misread))
            }
            Decoding::Read(turn, truth, culprits) => {
                self.line.confide(Confidence::Read(truth));
                self.line.train(turn.examples());
                let (turn, outcome) = turn.train()?;
                self.line.confide(Confidence::Drafted(turn.truth(false), outcome));
                self.stage = Stage::Drafted(turn);
                Ok(Ok(culprits))
            }
        }
    }

    /// Ends the turn, however far it has come.
    fn conclude(&mut self, committed: bool) -> UserState {
        self.answers.clear();
        match self.take_stage() {
            Stage::Invited(invitation) => invitation.state,
            Stage::Ready(turn) => turn.give_up(),
            Stage::Reading(turn) => turn.give_up(),
            Stage::Drafted(turn) => {
                self.line.confide(Confidence::Wrote(turn.truth(committed)));
                turn.conclude(committed)
            }
            Stage::Over(state) => state,
        }
    }
}

impl Actor for UserActor {
    type Context = Context<Self>;
}

impl Handler<Envelope<Welcome>> for UserActor {
    type Result = ();

    fn handle(&mut self, mail: Envelope<Welcome>, _: &mut Context<Self>) {
        self.line.sit_through(&[mail.trip]);
        if let Stage::Invited(invitation) = &mut self.stage {
            invitation.permutations = mail.body.0;
        }
    }
}

impl Handler<Envelope<BeginRead>> for UserActor {
    type Result = Result<()>;

    fn handle(&mut self, mail: Envelope<BeginRead>, context: &mut Context<Self>) -> Self::Result {
        let turn = match self.take_stage() {
            Stage::Invited(invitation) => invitation.aim()?,
            Stage::Ready(turn) => turn,
            other => {
                self.stage = other;
                return Ok(());
            }
        };
        let (turn, queries) = turn.ask(&mail.body.0, mail.stamp.attempt);
        self.stage = Stage::Reading(turn);
        let asks = queries.into_iter().map(|(database, queries)| {
            let reply_to =
                Mailbox { role: self.line.role(), recipient: context.address().recipient() };
            (database, Ask { queries, reply_to })
        });
        let sending = self.line.post_all(&self.contacts.queries, mail.stamp, asks);
        self.line.sit_through(&[mail.trip, sending]);
        Ok(())
    }
}

impl Handler<Envelope<Answer>> for UserActor {
    type Result = ();

    fn handle(&mut self, mail: Envelope<Answer>, _: &mut Context<Self>) {
        if let Role::Database(database) = mail.from {
            self.answers.insert(database, (mail.trip, mail.body.symbols));
        }
    }
}

impl Handler<Envelope<FinishRead>> for UserActor {
    type Result = Result<ReadResult>;

    fn handle(&mut self, _: Envelope<FinishRead>, _: &mut Context<Self>) -> Self::Result {
        match self.take_stage() {
            Stage::Reading(turn) => self.finish_read(turn),
            other => {
                self.stage = other;
                Ok(Err(Misread::Incomplete))
            }
        }
    }
}

impl Handler<Envelope<OwnShifts>> for UserActor {
    type Result = ();

    fn handle(&mut self, mail: Envelope<OwnShifts>, _: &mut Context<Self>) {
        self.line.sit_through(&[mail.trip]);
        self.shifts = mail.body.0;
    }
}

impl Handler<Envelope<BeginWrite>> for UserActor {
    type Result = ();

    fn handle(&mut self, mail: Envelope<BeginWrite>, _: &mut Context<Self>) {
        let Stage::Drafted(turn) = &self.stage else { return };
        let attempt = mail.stamp.attempt;
        let (staged, updates) = turn.write(&mail.body.0, std::mem::take(&mut self.shifts), attempt);
        let writes = updates.into_iter().map(|(database, updates)| {
            (database, StageWrite { name: staged.name.clone(), updates })
        });
        // The first attempt follows straight on; another waits to hear that the last one failed.
        let waiting = if attempt > 0 { self.line.timeout() } else { Trip::default() };
        let sending = self.line.post_all(&self.contacts.updates, mail.stamp, writes);
        self.line.sit_through(&[waiting, sending]);
        self.staged = Some(staged);
    }
}

impl Handler<Envelope<Prove>> for UserActor {
    type Result = ();

    fn handle(&mut self, mail: Envelope<Prove>, _: &mut Context<Self>) {
        let (Stage::Drafted(turn), Some(staged)) = (&self.stage, self.staged.take()) else {
            return;
        };
        let proofs = turn.prove(staged, mail.body.0).into_iter();
        let proofs = proofs.map(|(database, proofs)| (database, StageProof(proofs)));
        let sending = self.line.post_all(&self.contacts.proofs, mail.stamp, proofs);
        self.line.sit_through(&[mail.trip, sending]);
    }
}

impl Handler<Envelope<Decision>> for UserActor {
    type Result = ();

    fn handle(&mut self, mail: Envelope<Decision>, _: &mut Context<Self>) {
        self.stage = Stage::Over(self.conclude(mail.body.committed));
    }
}

impl Handler<Park> for UserActor {
    type Result = MessageResult<Park>;

    fn handle(&mut self, _: Park, context: &mut Context<Self>) -> Self::Result {
        context.stop();
        // One that has heard no verdict cannot have committed.
        MessageResult(self.conclude(false))
    }
}
