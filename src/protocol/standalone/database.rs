//! A database's steps.

use std::collections::HashSet;
use std::fmt;

use super::terms::{Terms, store};
use super::wire::{Frame, Kind};
use crate::error::{Error, Result};
use crate::ids::DatabaseId;
use crate::protocol::database::store::Store;
use crate::protocol::routes::batch::{Addition, Request, Scope};

/// One database's shares of the model. A message that it refuses changes nothing.
pub struct Database {
    terms: Terms,
    store: Store,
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
        Ok(Self {
            terms: terms.clone(),
            state: frame.state,
            store: store(frame),
            applied: HashSet::new(),
        })
    }

    /// Its answer to a query of [`Terms::read`].
    pub fn answer(&self, query: &[u8]) -> Result<Vec<u8>, Error> {
        let Self { terms, store, state, .. } = self;
        let due = |database| terms.symbols(&terms.read, database)[0];
        let Frame { database, tag, symbols: pointer, .. } =
            self.receive(query, Kind::Query, due)?;
        let mut symbols = Vec::new();
        if !pointer.is_empty() {
            let request = Request { pointer: &pointer, scope: &Scope::Whole };
            symbols = store.answer(&terms.part, &terms.read, &[request]).remove(0).0;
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
            let request = Request { pointer, scope: &Scope::Whole };
            self.store.apply(
                &terms.part,
                &terms.write,
                &[Addition { request, symbols, shifts: &[] }],
            );
        }
        self.state = self.state.wrapping_add(frame.tag);
        Ok(())
    }

    /// All that it holds, for [`Terms::rebuild`] or for a restart.
    pub fn shares(&self) -> Vec<u8> {
        let Store { database, ref model, .. } = self.store;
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
        check_address(&frame, self.store.database).map(|()| frame)
    }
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
        write!(formatter, "Database({} of {:?})", self.store.database.0, self.terms)
    }
}
