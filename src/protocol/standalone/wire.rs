//! Messages as bytes. `docs/library.md` has the format, and fixed vectors pin it.

use sha2::{Digest, Sha256};

use super::terms::Terms;
use crate::error::{Error, Result};
use crate::field::Fq;
use crate::ids::DatabaseId;
use crate::protocol::database::dealing::Exchange;

const MAGIC: [u8; 4] = *b"PRUW";
const CHECKSUM: usize = 8;

/// The format's version is 1 under the paper's scheme, and this under resharing.
const RESHARED: u8 = 2;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Shares = 1,
    Query = 2,
    Answer = 3,
    Update = 4,
    Packs = 5,
    Relay = 6,
}

/// To or from one database.
pub(super) struct Frame {
    pub kind: Kind,
    pub database: DatabaseId,
    /// A random name for the read or the write, or for what its sender drew in an exchange. Zero in shares.
    pub tag: u64,
    /// From a database: the sum of the tags of the deal, and of every write or relay that it has applied since.
    pub state: u64,
    /// Only under resharing.
    pub context: Context,
    pub symbols: Vec<Fq>,
}

#[derive(Clone, Default)]
pub(super) struct Context {
    pub epoch: Epoch,
    /// In an exchange.
    pub sender: usize,
    /// In a relay: the sum of the tags of the packs behind it.
    pub attempt: u64,
    /// In an exchange, the round's writes. In shares, each write that is remembered, and the round of its commit.
    pub names: Vec<u64>,
}

/// Which model a message is about.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Epoch {
    /// The deal's random name.
    pub deal: u64,
    /// The commits since.
    pub round: u64,
}

impl Kind {
    const ALL: [Self; 6] =
        [Self::Shares, Self::Query, Self::Answer, Self::Update, Self::Packs, Self::Relay];

    fn name(self) -> &'static str {
        ["shares", "query", "answer", "update", "packs", "relay"][self as usize - 1]
    }

    pub(super) fn refusal(self, problem: impl std::fmt::Display) -> Error {
        Error::setting(self.name(), problem)
    }
}

impl Frame {
    pub(super) fn encode(&self, terms: &Terms) -> Vec<u8> {
        let mut bytes = [&MAGIC[..], &[version(terms), self.kind as u8], &sizes(terms)].concat();
        bytes.extend((self.database.0 as u16).to_le_bytes());
        let mut words = vec![self.tag, self.state];
        if terms.reshares() {
            let Context { epoch, sender, attempt, ref names } = self.context;
            words.extend([epoch.deal, epoch.round, sender as u64, attempt, names.len() as u64]);
            words.extend(names);
        }
        bytes.extend(words.into_iter().flat_map(u64::to_le_bytes));
        bytes.extend(self.symbols.iter().flat_map(|symbol| symbol.value().to_le_bytes()));
        seal(bytes)
    }

    pub(super) fn decode(bytes: &[u8], kind: Kind, terms: &Terms) -> Result<Self> {
        Self::parse(bytes, kind, terms).map_err(|problem| kind.refusal(problem))
    }

    fn parse(bytes: &[u8], kind: Kind, terms: &Terms) -> Result<Self, String> {
        let mut rest = Fields(unseal(bytes, version(terms))?);
        let [code] = rest.take()?;
        if code != kind as u8 {
            let found = Kind::ALL.into_iter().find(|other| *other as u8 == code);
            return Err(format!(
                "this message is of another kind: {}",
                found.map_or("unknown", Kind::name)
            ));
        }
        if rest.take::<14>()?[..] != sizes(terms) {
            return Err("this message was made under other terms".to_owned());
        }
        let database = DatabaseId(u16::from_le_bytes(rest.take()?).into());
        let (tag, state) = (rest.word()?, rest.word()?);
        let context = if terms.reshares() { rest.context()? } else { Context::default() };
        let is_known = database.0.max(context.sender) < terms.layout().rules.databases;
        if !is_known || rest.0.len() != symbols(terms, kind, database).saturating_mul(4) {
            return Err("its database or its length does not fit the terms".to_owned());
        }
        let words = rest.0.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word));
        let symbols = words
            .map(Fq::checked)
            .collect::<Option<_>>()
            .ok_or("it has a number beyond the field")?;
        Ok(Self { kind, database, tag, state, context, symbols })
    }

    /// The database that made it, if one did.
    fn origin(&self) -> usize {
        if matches!(self.kind, Kind::Packs | Kind::Relay) {
            self.context.sender
        } else {
            self.database.0
        }
    }
}

const DAMAGED: &str = "this message is damaged or cut short";

/// What is left of a message.
struct Fields<'a>(&'a [u8]);

impl Fields<'_> {
    fn take<const LENGTH: usize>(&mut self) -> Result<[u8; LENGTH], &'static str> {
        let (field, rest) = self.0.split_first_chunk().ok_or(DAMAGED)?;
        self.0 = rest;
        Ok(*field)
    }

    fn word(&mut self) -> Result<u64, &'static str> {
        self.take().map(u64::from_le_bytes)
    }

    fn context(&mut self) -> Result<Context, &'static str> {
        let epoch = Epoch { deal: self.word()?, round: self.word()? };
        let (sender, attempt, count) = (self.word()? as usize, self.word()?, self.word()?);
        Ok(Context {
            epoch,
            sender,
            attempt,
            names: (0..count).map(|_| self.word()).collect::<Result<_, _>>()?,
        })
    }
}

/// Of a message of this `kind` for or from `database`. One that does not serve an access gets none.
fn symbols(terms: &Terms, kind: Kind, database: DatabaseId) -> usize {
    let values = |agreement| terms.parts.main().route.value_symbols(agreement, 0);
    let [reads, writes] = [&terms.read, &terms.write].map(|own| own.databases.contains(&database));
    match kind {
        Kind::Shares => terms.layout().storage_symbols() as usize,
        Kind::Query if reads => terms.pointer_symbols(),
        Kind::Answer if reads => values(&terms.read),
        Kind::Update if writes => terms.pointer_symbols() + values(&terms.write),
        Kind::Query | Kind::Answer | Kind::Update => 0,
        Kind::Packs => terms.dealing().symbols(terms.layout(), Exchange::Packs) as usize,
        Kind::Relay => terms.dealing().symbols(terms.layout(), Exchange::Relays) as usize,
    }
}

fn version(terms: &Terms) -> u8 {
    if terms.reshares() { RESHARED } else { 1 }
}

fn sizes(terms: &Terms) -> Vec<u8> {
    let layout = terms.layout();
    let small = [layout.rules.databases, layout.rules.degrees.query, layout.rules.coding]
        .map(|number| number as u16);
    let large = [layout.submodels, layout.length].map(|number| number as u32);
    [small.map(u16::to_le_bytes).as_flattened(), large.map(u32::to_le_bytes).as_flattened()]
        .concat()
}

pub(super) fn seal(mut bytes: Vec<u8>) -> Vec<u8> {
    let digest = Sha256::digest(&bytes);
    bytes.extend(&digest[..CHECKSUM]);
    bytes
}

/// What lies between the version, which must be the one that is `due`, and the checksum.
fn unseal(bytes: &[u8], due: u8) -> Result<&[u8], String> {
    let Some(&[version, ..]) = bytes.strip_prefix(&MAGIC) else {
        return Err("these bytes are no message of pruw".to_owned());
    };
    match version {
        _ if version == due => {}
        1 => return Err(
            "it has version 1, which is of the paper's scheme. Set reshare to false in the terms"
                .to_owned(),
        ),
        RESHARED => {
            return Err(
                "it has version 2, which is of terms that reshare. Set reshare to true".to_owned()
            );
        }
        _ => {
            return Err(format!(
                "it has version {version}, and this pruw reads up to version {RESHARED}"
            ));
        }
    }
    let (body, checksum) = bytes.split_at(bytes.len().saturating_sub(CHECKSUM));
    let is_intact = Sha256::digest(body)[..CHECKSUM] == *checksum;
    Ok(body.get(MAGIC.len() + 1..).filter(|_| is_intact).ok_or(DAMAGED)?)
}

/// One message from each of several databases, in their order, which all have applied the same writes.
pub(super) fn decode_all(
    messages: &[impl AsRef<[u8]>],
    kind: Kind,
    terms: &Terms,
) -> Result<Vec<Frame>> {
    let frames = messages.iter().map(|bytes| Frame::decode(bytes.as_ref(), kind, terms));
    let mut frames: Vec<Frame> = frames.collect::<Result<_>>()?;
    frames.sort_by_key(Frame::origin);
    for pair in frames.windows(2) {
        let (first, second) = (pair[0].origin(), pair[1].origin());
        if first == second {
            return Err(kind.refusal(format!("database {first} comes twice")));
        }
        if (pair[0].state, pair[0].context.epoch) != (pair[1].state, pair[1].context.epoch) {
            return Err(kind.refusal(format!(
                "databases {first} and {second} have not had the same deal and writes"
            )));
        }
    }
    Ok(frames)
}
