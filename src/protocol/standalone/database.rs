//! A database's steps, with bytes in and bytes out. `resharing.rs` has those of a round's commit.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use super::model::store;
use super::terms::Terms;
use super::user::ANY_ACCESS;
use super::wire::{Context, Epoch, Frame, Kind};
use crate::error::{Error, Result};
use crate::field::Fq;
use crate::ids::{Access, DatabaseId, Role, UserId};
use crate::protocol::algebra::sharing::Shares;
use crate::protocol::database::commit::{Commits, WriteName};
use crate::protocol::database::state::DatabaseState;
use crate::protocol::layout::agreement::Extent;
use crate::protocol::messages::{Message, ToDatabase, ToUser};
use crate::protocol::routes::batch::Scope;
use crate::protocol::user::query::{Query, ReadOrder};
use crate::protocol::user::write::Update;
use crate::streams::Fresh;

/// One database's shares of the model. A message that it refuses changes nothing.
pub struct Database {
    pub(super) terms: Terms,
    pub(super) inner: DatabaseState,
    /// See [`Frame::state`].
    pub(super) state: u64,
    pub(super) epoch: Epoch,
    /// The updates that wait for a commit, by their tags.
    pub(super) staged: BTreeMap<u64, Frame>,
    /// The tags of the writes that it must not apply again, each with the round of its commit.
    pub(super) applied: BTreeMap<u64, u64>,
}

impl Database {
    /// The one at this `index`, with its `shares` from [`Terms::deal`] or from [`Database::shares`].
    pub fn new(terms: &Terms, index: usize, shares: &[u8]) -> Result<Self, Error> {
        let frame = Frame::decode(shares, Kind::Shares, terms)?;
        check_address(&frame, DatabaseId(index))?;
        let (state, epoch) = (frame.state, frame.context.epoch);
        let applied =
            frame.context.names.as_chunks().0.iter().map(|&[tag, round]| (tag, round)).collect();
        let stores = Some(vec![Arc::new(store(frame))]);
        let inner =
            DatabaseState::new(DatabaseId(index), terms.parts.clone(), stores, terms.reshares());
        Ok(Self { terms: terms.clone(), inner, state, epoch, staged: BTreeMap::new(), applied })
    }

    /// Its answer to a query of [`Terms::read`].
    pub fn answer(&self, query: &[u8]) -> Result<Vec<u8>, Error> {
        let Frame { tag, symbols: pointer, .. } = self.receive(query, Kind::Query)?;
        let mut symbols = Vec::new();
        if !pointer.is_empty() {
            let agreements = Arc::new(vec![self.terms.read.clone()]);
            let order =
                ReadOrder { extent: Extent::Whole, agreements, scopes: Arc::new([Scope::Whole]) };
            let ask = ToDatabase::Ask(ANY_ACCESS, vec![Some(pointing(&pointer))]);
            let answer = ToDatabase::AnswerQueries(Arc::new([(ANY_ACCESS, order)]));
            let sent = take_steps(
                &mut self.scratch(),
                vec![(Role::User(ANY_ACCESS.user), ask), (Role::Scheduler, answer)],
            )?;
            if let Some(Message::User(_, ToUser::Answer(_, mut answer))) = sent.into_iter().next() {
                symbols = answer.remove(0).unwrap_or_default().0;
            }
        }
        Ok(Frame { tag, ..self.frame(Kind::Answer, symbols) }.encode(&self.terms))
    }

    /// Under the paper's scheme, adds an update of [`Writing::write`](super::user::Writing::write), unless it has
    /// done so since it was made. Either all databases must apply theirs, or none.
    pub fn apply(&mut self, update: &[u8]) -> Result<(), Error> {
        if self.terms.reshares() {
            let problem = "these terms reshare, so a write takes stage, close, relay and commit. For the paper's \
                           scheme, set reshare to false";
            return Err(Error::setting("apply", problem));
        }
        let frame = self.receive_update(update)?;
        let steps = self.steps_of_writes(&[&frame], true);
        take_steps(&mut self.inner, steps)?;
        self.applied.insert(frame.tag, 0);
        self.state = self.state.wrapping_add(frame.tag);
        Ok(())
    }

    /// What it holds, for [`Terms::rebuild`] or for a restart. Writes that are only staged are not in it.
    pub fn shares(&self) -> Vec<u8> {
        let stores = self.inner.stores.as_ref().expect("nothing wipes it");
        let mut frame = self.frame(Kind::Shares, stores[0].model.to_vec());
        frame.context.names = self.applied.iter().flat_map(|(&tag, &round)| [tag, round]).collect();
        frame.encode(&self.terms)
    }

    /// A copy that shares its stores, for steps of which it keeps nothing.
    pub(super) fn scratch(&self) -> DatabaseState {
        DatabaseState::new(
            self.inner.id,
            self.terms.parts.clone(),
            self.inner.stores.clone(),
            self.terms.reshares(),
        )
    }

    /// One of its own.
    pub(super) fn frame(&self, kind: Kind, symbols: Vec<Fq>) -> Frame {
        let context = Context { epoch: self.epoch, sender: self.inner.id.0, ..Context::default() };
        Frame { kind, database: self.inner.id, tag: 0, state: self.state, context, symbols }
    }

    pub(super) fn receive_update(&self, update: &[u8]) -> Result<Frame> {
        let frame = self.receive(update, Kind::Update)?;
        match self.applied.contains_key(&frame.tag) {
            true => Err(Kind::Update.refusal("this one has been applied already")),
            false => Ok(frame),
        }
    }

    /// Those that stage these `updates` and settle them.
    pub(super) fn steps_of_writes(
        &self,
        updates: &[&Frame],
        round_is_over: bool,
    ) -> Vec<(Role, ToDatabase)> {
        let agreements = Arc::new(vec![self.terms.write.clone()]);
        let (mut steps, mut committed) = (Vec::new(), Commits::default());
        for (user, frame) in (0..).map(UserId).zip(updates) {
            // A database that does not serve writes gets no symbols.
            let Some((pointer, symbols)) =
                frame.symbols.split_at_checked(self.terms.pointer_symbols())
            else {
                continue;
            };
            let name = WriteName {
                access: Access { user, ..ANY_ACCESS },
                read_attempt: 0,
                agreements: agreements.clone(),
            };
            let update = Update {
                query: pointing(pointer),
                symbols: Shares(symbols.to_vec()),
                masks: Shares::default(),
            };
            committed.writes.push((name.clone(), 1));
            steps.push((Role::User(user), ToDatabase::StageWrite(name, vec![Some(update)])));
        }
        steps.push((
            Role::Scheduler,
            ToDatabase::Settle { committed, waiting: Arc::default(), round_is_over },
        ));
        steps
    }

    fn receive(&self, bytes: &[u8], kind: Kind) -> Result<Frame> {
        let frame = Frame::decode(bytes, kind, &self.terms)?;
        check_address(&frame, self.inner.id).map(|()| frame)
    }
}

/// Takes each message as from its role, and returns what the database sends.
pub(super) fn take_steps(
    database: &mut DatabaseState,
    messages: Vec<(Role, ToDatabase)>,
) -> Result<Vec<Message>> {
    let entropy = Fresh::from_system()?;
    Ok(messages
        .into_iter()
        .flat_map(|(from, message)| database.step(from, message, &entropy).sends)
        .collect())
}

fn pointing(pointer: &[Fq]) -> Query {
    Query { pointer: Some(Shares(pointer.to_vec())), scope: Scope::Whole }
}

pub(super) fn check_address(frame: &Frame, own: DatabaseId) -> Result<()> {
    if frame.database == own {
        return Ok(());
    }
    let problem = format!("this is for database {}, and not for {}", frame.database.0, own.0);
    Err(frame.kind.refusal(problem))
}

impl fmt::Debug for Database {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "Database({} of {:?})", self.inner.id.0, self.terms)
    }
}
