//! A user's steps. Each returns what to send and a secret to keep, and the next consumes that secret.

use std::fmt;

use super::terms::Terms;
use super::wire::{Context, Epoch, Frame, Kind, decode_all};
use crate::error::{Error, Result};
use crate::field::Fq;
use crate::ids::{Access, Round, SubmodelId, UserId};
use crate::protocol::algebra::sharing::Shares;
use crate::protocol::layout::agreement::Agreement;
use crate::protocol::routes::target::Target;
use crate::protocol::user::client::Client;
use crate::protocol::user::read::{OpenRead, Pointer};
use crate::protocol::user::write::{Choice, Delta};
use crate::streams::Fresh;

/// It names the emulator's streams, of which fresh randomness has none.
pub(super) const ANY_ACCESS: Access = Access { round: Round::SETUP, attempt: 0, user: UserId(0) };

/// A user's secret between its queries and their answers.
pub struct Reading {
    read: OpenRead,
    tag: u64,
    /// The pointer's shares that went to the databases of the read.
    sent: Vec<Option<Shares>>,
    aim: Aim,
}

/// A user's secret between its read and its one write.
pub struct Writing {
    /// With the shares that have gone out put back, since a database keeps nothing of a read.
    pointer: Pointer,
    /// The submodel as it was read, and when.
    stored: Vec<Fq>,
    epoch: Epoch,
    aim: Aim,
}

struct Aim {
    terms: Terms,
    target: Target,
}

impl Terms {
    /// Begins to read a `submodel`, and gives a query for each database.
    pub fn read(&self, submodel: usize) -> Result<(Reading, Vec<Vec<u8>>), Error> {
        self.read_from(submodel, Fresh::from_system()?)
    }

    /// The same, where `generator` fills its argument with bytes that nobody can guess.
    pub fn read_with(
        &self,
        submodel: usize,
        generator: impl FnOnce(&mut [u8]),
    ) -> Result<(Reading, Vec<Vec<u8>>), Error> {
        self.read_from(submodel, Fresh::from_generator(generator))
    }

    fn read_from(&self, submodel: usize, entropy: Fresh) -> Result<(Reading, Vec<Vec<u8>>)> {
        let count = self.layout().submodels;
        if submodel >= count {
            let problem =
                format!("there is no submodel {submodel}. They go from 0 to {}", count - 1);
            return Err(Error::setting("submodel", problem));
        }
        let aim = Aim { terms: self.clone(), target: Target::Copy(SubmodelId(submodel)) };
        let tag = entropy.word();
        let (read, queries) = aim.client(&entropy).begin_read(&self.read, &[], ANY_ACCESS);
        let sent: Vec<_> = queries.into_iter().map(|query| query.pointer).collect();
        let pointers = sent.iter().flatten().map(|pointer| pointer.to_vec());
        let queries = self.messages(Kind::Query, tag, Epoch::default(), &self.read, pointers);
        Ok((Reading { read, tag, sent, aim }, queries))
    }

    /// One for each database. Those that serve `agreement` get the `contents` in turn, and others none.
    fn messages(
        &self,
        kind: Kind,
        tag: u64,
        epoch: Epoch,
        agreement: &Agreement,
        mut contents: impl Iterator<Item = Vec<Fq>>,
    ) -> Vec<Vec<u8>> {
        let message = |database| {
            let content =
                if agreement.databases.contains(&database) { contents.next() } else { None };
            let symbols = content.unwrap_or_default();
            let context = Context { epoch, ..Context::default() };
            Frame { kind, database, tag, state: 0, context, symbols }.encode(self)
        };
        self.layout().databases().into_iter().map(message).collect()
    }
}

impl Reading {
    /// Decodes the submodel from every database's answer, in any order.
    pub fn finish(self, answers: &[impl AsRef<[u8]>]) -> Result<(Vec<f64>, Writing), Error> {
        let frames = self.parse(answers)?;
        let epoch = frames[0].context.epoch;
        let answers = Vec::from_iter(frames.into_iter().map(|frame| Shares(frame.symbols)));
        let Self { read, sent, aim, .. } = self;
        let decoded = read.finish(aim.terms.parts.main(), &answers, None);
        let decoded = decoded.map_err(|_| Kind::Answer.refusal("the answers disagree"))?;
        let mut pointer = decoded.pointer;
        for (database, shares) in aim.terms.read.databases.iter().zip(sent) {
            pointer.undelivered[database.0] = shares;
        }
        let values = aim.terms.decode(&decoded.copy, "submodel")?;
        Ok((values, Writing { pointer, stored: decoded.copy, epoch, aim }))
    }

    pub(crate) fn check(&self, answers: &[impl AsRef<[u8]>]) -> Result<()> {
        self.parse(answers).map(drop)
    }

    /// Those of the databases that serve the read.
    fn parse(&self, answers: &[impl AsRef<[u8]>]) -> Result<Vec<Frame>> {
        let terms = &self.aim.terms;
        let mut frames = decode_all(answers, Kind::Answer, terms)?;
        if let Some(stray) = frames.iter().find(|frame| frame.tag != self.tag) {
            let problem = format!("that of database {} is for another read", stray.database.0);
            return Err(Kind::Answer.refusal(problem));
        }
        frames.retain(|frame| terms.read.databases.contains(&frame.database));
        let has_answered = |database| frames.iter().any(|frame| frame.database == database);
        if let Some(silent) = terms.read.databases.iter().find(|&&database| !has_answered(database))
        {
            return Err(Kind::Answer.refusal(format!("there is none from database {}", silent.0)));
        }
        Ok(frames)
    }
}

impl Writing {
    /// An update for each database, which adds `delta` to the submodel that was read.
    pub fn write(self, delta: &[f64]) -> Result<Vec<Vec<u8>>, Error> {
        self.write_from(delta, Fresh::from_system()?)
    }

    /// The same, where `generator` fills its argument with bytes that nobody can guess.
    pub fn write_with(
        self,
        delta: &[f64],
        generator: impl FnOnce(&mut [u8]),
    ) -> Result<Vec<Vec<u8>>, Error> {
        self.write_from(delta, Fresh::from_generator(generator))
    }

    pub(crate) fn encode(&self, delta: &[f64]) -> Result<Vec<Fq>> {
        self.aim.terms.encode(delta, &self.stored, "delta")
    }

    fn write_from(self, delta: &[f64], entropy: Fresh) -> Result<Vec<Vec<u8>>> {
        let terms = &self.aim.terms;
        let delta = Delta { values: self.encode(delta)?, choice: Choice::default() };
        let tag = entropy.word();
        let written =
            self.aim.client(&entropy).write(&terms.write, &delta, &self.pointer, ANY_ACCESS);
        let contents = written.updates.into_iter().map(|update| {
            [&update.query.pointer.unwrap_or_default()[..], &update.symbols].concat()
        });
        Ok(terms.messages(Kind::Update, tag, self.epoch, &terms.write, contents))
    }
}

impl Aim {
    fn client<'a>(&'a self, entropy: &'a Fresh) -> Client<'a> {
        Client { part: self.terms.parts.main(), target: &self.target, disguise: None, entropy }
    }
}

impl fmt::Debug for Reading {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Reading").finish_non_exhaustive()
    }
}

impl fmt::Debug for Writing {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Writing").finish_non_exhaustive()
    }
}
