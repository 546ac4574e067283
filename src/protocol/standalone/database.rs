//! A database's step, with bytes in and bytes out.

use std::collections::HashSet;
use std::fmt;
use std::sync::Arc;

use super::terms::{Terms, store};
use super::user::ANY_ACCESS;
use super::wire::{Frame, Kind};
use crate::error::{Error, Result};
use crate::field::Fq;
use crate::ids::{DatabaseId, Role};
use crate::protocol::algebra::sharing::Shares;
use crate::protocol::database::commit::{Commits, WriteName};
use crate::protocol::database::state::DatabaseState;
use crate::protocol::database::store::Store;
use crate::protocol::layout::agreement::Extent;
use crate::protocol::messages::{Message, ToDatabase, ToUser};
use crate::protocol::routes::batch::Scope;
use crate::protocol::user::query::{Query, ReadOrder};
use crate::protocol::user::write::Update;
use crate::streams::Fresh;

/// One database's shares of the model. A message that it refuses changes nothing.
pub struct Database {
    terms: Terms,
    inner: DatabaseState,
    /// See [`Frame::state`].
    state: u64,
    /// The tags of the writes that it has applied since it was made.
    applied: HashSet<u64>,
}

impl Database {
    /// The one at this `index`, with its `shares` from [`Terms::deal`] or from [`Database::shares`].
    pub fn new(terms: &Terms, index: usize, shares: &[u8]) -> Result<Self, Error> {
        let frame =
            Frame::decode(shares, Kind::Shares, terms.layout(), |_| terms.stored_symbols())?;
        check_address(&frame, DatabaseId(index))?;
        let (state, parts) = (frame.state, terms.parts.clone());
        let inner =
            DatabaseState::new(frame.database, parts, Some(vec![Arc::new(store(frame))]), false);
        Ok(Self { terms: terms.clone(), state, inner, applied: HashSet::new() })
    }

    /// Its answer to a query of [`Terms::read`].
    pub fn answer(&self, query: &[u8]) -> Result<Vec<u8>, Error> {
        let Self { terms, inner, state, .. } = self;
        let due = |database| terms.symbols(&terms.read, database)[0];
        let Frame { database, tag, symbols: pointer, .. } =
            self.receive(query, Kind::Query, due)?;
        let mut symbols = Vec::new();
        if !pointer.is_empty() {
            // It keeps nothing of a read, so a copy that shares its stores answers.
            let mut copy =
                DatabaseState::new(database, inner.parts.clone(), inner.stores.clone(), false);
            let agreements = Arc::new(vec![terms.read.clone()]);
            let order =
                ReadOrder { extent: Extent::Whole, agreements, scopes: Arc::new([Scope::Whole]) };
            let ask = ToDatabase::Ask(ANY_ACCESS, vec![Some(pointing(pointer))]);
            let sent = take_steps(
                &mut copy,
                [ask, ToDatabase::AnswerQueries(Arc::new([(ANY_ACCESS, order)]))],
            )?;
            if let Some(Message::User(_, ToUser::Answer(_, mut answer))) = sent.into_iter().next() {
                symbols = answer.remove(0).unwrap_or_default().0;
            }
        }
        Ok(Frame { kind: Kind::Answer, database, tag, state: *state, symbols }
            .encode(terms.layout()))
    }

    /// Adds an update of [`Writing::write`](super::user::Writing::write), unless it has done so already.
    pub fn apply(&mut self, update: &[u8]) -> Result<(), Error> {
        let terms = &self.terms;
        let sizes = |database| terms.symbols(&terms.write, database);
        let frame = self.receive(update, Kind::Update, |database| sizes(database).iter().sum())?;
        if !self.applied.insert(frame.tag) {
            return Err(Kind::Update.refusal("this one has been applied already"));
        }
        let (pointer, symbols) = frame.symbols.split_at(sizes(frame.database)[0]);
        if !symbols.is_empty() {
            let name = WriteName {
                access: ANY_ACCESS,
                read_attempt: 0,
                agreements: Arc::new(vec![terms.write.clone()]),
            };
            let update = Update {
                query: pointing(pointer.to_vec()),
                symbols: Shares(symbols.to_vec()),
                masks: Shares::default(),
            };
            let committed = Commits { writes: vec![name.clone()], ..Commits::default() };
            let steps = [
                ToDatabase::StageWrite(name, vec![Some(update)]),
                ToDatabase::Settle { committed, round_is_over: true },
            ];
            take_steps(&mut self.inner, steps)?;
        }
        self.state = self.state.wrapping_add(frame.tag);
        Ok(())
    }

    /// All that it holds, for [`Terms::rebuild`] or for a restart.
    pub fn shares(&self) -> Vec<u8> {
        let Store { database, ref model, .. } =
            *self.inner.stores.as_ref().expect("nothing wipes it")[0];
        let frame = Frame {
            kind: Kind::Shares,
            database,
            tag: 0,
            state: self.state,
            symbols: model.to_vec(),
        };
        frame.encode(self.terms.layout())
    }

    fn receive(
        &self,
        bytes: &[u8],
        kind: Kind,
        due: impl FnOnce(DatabaseId) -> usize,
    ) -> Result<Frame> {
        let frame = Frame::decode(bytes, kind, self.terms.layout(), due)?;
        check_address(&frame, self.inner.id).map(|()| frame)
    }
}

/// Returns what they send.
fn take_steps(database: &mut DatabaseState, messages: [ToDatabase; 2]) -> Result<Vec<Message>> {
    let entropy = Fresh::from_system()?;
    let step = |message| database.step(Role::User(ANY_ACCESS.user), message, &entropy).sends;
    Ok(messages.into_iter().flat_map(step).collect())
}

fn pointing(pointer: Vec<Fq>) -> Query {
    Query { pointer: Some(Shares(pointer)), scope: Scope::Whole }
}

fn check_address(frame: &Frame, own: DatabaseId) -> Result<()> {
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
