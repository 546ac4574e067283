//! A round's writes are staged, and commit together in a dealing of two exchanges.
//!
//! A database keeps nothing between the exchanges: each takes all that it needs from its messages. So one that is
//! restarted from its shares goes on where it was.

use super::database::{Database, check_address, take_steps};
use super::wire::{Context, Frame, Kind, decode_all};
use crate::error::{Error, Result};
use crate::ids::{DatabaseId, Role};
use crate::protocol::algebra::sharing::Shares;
use crate::protocol::database::commit::Commits;
use crate::protocol::database::dealing::Exchange;
use crate::protocol::messages::{Message, ToDatabase};
use crate::streams::Fresh;

/// A write can commit for so many rounds after its read, and is remembered for as long.
const LIFETIME: u64 = 64;

impl Database {
    /// Keeps an update of [`Writing::write`](super::user::Writing::write) for a commit. It returns the write's
    /// name, which is the same at every database. Staging it again is harmless.
    pub fn stage(&mut self, update: &[u8]) -> Result<u64, Error> {
        self.check_reshares("stage")?;
        let frame = self.receive_update(update)?;
        let (name, read) = (frame.tag, frame.context.epoch);
        let problem = if read.deal != self.epoch.deal {
            "it follows a read of another deal".to_owned()
        } else if read.round > self.epoch.round {
            "it follows a commit that this database has missed".to_owned()
        } else if self.epoch.round - read.round > LIFETIME {
            format!("its read was more than {LIFETIME} commits ago. Read again")
        } else if self.staged.get(&name).is_some_and(|first| first.symbols != frame.symbols) {
            "another one has been staged under its name".to_owned()
        } else {
            self.staged.entry(name).or_insert(frame);
            return Ok(name);
        };
        Err(Kind::Update.refusal(problem))
    }

    /// Begins to commit the writes with these `names`, which every database must have staged. It gives a message
    /// for each database's [`relay`](Self::relay). Any reader can see the sum of these writes.
    pub fn close(&self, names: &[u64]) -> Result<Vec<Vec<u8>>, Error> {
        self.check_reshares("close")?;
        let mut names = names.to_vec();
        names.sort_unstable();
        if let Some(pair) = names.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(Error::setting("names", format!("{} comes twice", pair[0])));
        }
        let staged = |name| {
            let unknown = || {
                Error::setting(
                    "names",
                    format!("{name} is not staged at database {}", self.inner.id.0),
                )
            };
            self.staged.get(name).ok_or_else(unknown)
        };
        let steps =
            self.steps_of_writes(&names.iter().map(staged).collect::<Result<Vec<_>>>()?, false);
        self.begin(Exchange::Packs, steps, Context { names, ..Context::default() })
    }

    /// Takes what every database's [`close`](Self::close) gave for this one, and gives a message for each
    /// database's [`commit`](Self::commit).
    pub fn relay(&self, packs: &[impl AsRef<[u8]>]) -> Result<Vec<Vec<u8>>, Error> {
        self.check_reshares("relay")?;
        let Received { steps, names, tags } = self.receive_exchange(packs, Exchange::Packs)?;
        self.begin(Exchange::Relays, steps, Context { names, attempt: tags, ..Context::default() })
    }

    /// Takes what every database's [`relay`](Self::relay) gave for this one, and changes its shares. Once one
    /// database has committed, all must, and with the messages of the very same relays.
    pub fn commit(&mut self, relays: &[impl AsRef<[u8]>]) -> Result<(), Error> {
        self.check_reshares("commit")?;
        let Received { mut steps, names, tags } =
            self.receive_exchange(relays, Exchange::Relays)?;
        let committed = Commits { dealing: Some(self.terms.dealing()), ..Commits::default() };
        steps.push((
            Role::Scheduler,
            ToDatabase::Settle { committed, waiting: [].into(), round_is_over: true },
        ));
        take_steps(&mut self.inner, steps)?;

        self.applied.extend(names.iter().map(|&name| (name, self.epoch.round)));
        self.state = self.state.wrapping_add(tags);
        self.epoch.round = self.epoch.round.saturating_add(1);
        let oldest = self.epoch.round.saturating_sub(LIFETIME);
        self.applied.retain(|_, round| *round >= oldest);
        self.staged.retain(|name, frame| {
            frame.context.epoch.round >= oldest && !self.applied.contains_key(name)
        });
        Ok(())
    }

    /// Begins an `exchange` after these `steps`, and gives each database's message.
    fn begin(
        &self,
        exchange: Exchange,
        mut steps: Vec<(Role, ToDatabase)>,
        context: Context,
    ) -> Result<Vec<Vec<u8>>> {
        steps.push((Role::Scheduler, ToDatabase::BeginExchange(self.terms.dealing(), exchange)));
        let tag = Fresh::from_system()?.word();
        let context = Context { epoch: self.epoch, sender: self.inner.id.0, ..context };
        let encode = |message| {
            let Message::Database(database, ToDatabase::Dealt(_, _, mut shares)) = message else {
                return None;
            };
            let own = self.frame(kind_of(exchange), shares.remove(0).0);
            Some(Frame { database, tag, context: context.clone(), ..own }.encode(&self.terms))
        };
        Ok(take_steps(&mut self.scratch(), steps)?.into_iter().filter_map(encode).collect())
    }

    fn receive_exchange(
        &self,
        messages: &[impl AsRef<[u8]>],
        exchange: Exchange,
    ) -> Result<Received> {
        let (kind, dealing) = (kind_of(exchange), self.terms.dealing());
        let frames = decode_all(messages, kind, &self.terms)?;
        frames.iter().try_for_each(|frame| check_address(frame, self.inner.id))?;
        let has_sent =
            |dealer: &&DatabaseId| frames.iter().any(|frame| frame.context.sender == dealer.0);
        if let Some(silent) = dealing.dealers.iter().find(|dealer| !has_sent(dealer)) {
            return Err(kind.refusal(format!("there is none from database {}", silent.0)));
        }
        let Frame { state, context: Context { epoch, attempt, ref names, .. }, .. } = frames[0];
        if (state, epoch) != (self.state, self.epoch) {
            return Err(
                kind.refusal("these are of another round or deal, or have been committed already")
            );
        }
        if frames.iter().any(|frame| frame.context.names != *names) {
            return Err(kind.refusal("the databases have closed with different names"));
        }
        if frames.iter().any(|frame| frame.context.attempt != attempt) {
            return Err(kind.refusal(
                "the databases have relayed the packs of different closings. Close again",
            ));
        }
        let (names, tags) =
            (names.clone(), frames.iter().fold(0u64, |sum, frame| sum.wrapping_add(frame.tag)));
        let step = |frame: Frame| {
            let dealt = ToDatabase::Dealt(dealing.clone(), exchange, vec![Shares(frame.symbols)]);
            (Role::Database(DatabaseId(frame.context.sender)), dealt)
        };
        Ok(Received { steps: frames.into_iter().map(step).collect(), names, tags })
    }

    fn check_reshares(&self, step: &str) -> Result<()> {
        let problem = "these terms do not reshare, so a write takes apply alone";
        if self.terms.reshares() { Ok(()) } else { Err(Error::setting(step, problem)) }
    }
}

/// One exchange, from every database.
struct Received {
    /// Those that hand the shares over.
    steps: Vec<(Role, ToDatabase)>,
    names: Vec<u64>,
    /// Their sum, which differs if any sender has drawn again.
    tags: u64,
}

fn kind_of(exchange: Exchange) -> Kind {
    match exchange {
        Exchange::Packs => Kind::Packs,
        Exchange::Relays => Kind::Relay,
    }
}
