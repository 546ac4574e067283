//! Messages as bytes. `docs/library.md` has the format, and fixed vectors pin it.

use sha2::{Digest, Sha256};

use crate::error::{Error, Result};
use crate::field::Fq;
use crate::ids::DatabaseId;
use crate::protocol::layout::geometry::Layout;

const MAGIC: [u8; 4] = *b"PRUW";
const VERSION: u8 = 1;
const HEADER: usize = 38;
const CHECKSUM: usize = 8;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Shares = 1,
    Query = 2,
    Answer = 3,
    Update = 4,
}

/// To or from one database.
pub(super) struct Frame {
    pub kind: Kind,
    pub database: DatabaseId,
    /// A random name for the read or the write. Zero in shares.
    pub tag: u64,
    /// In shares and answers: the sum of the tags of the deal and of every write applied since.
    pub state: u64,
    pub symbols: Vec<Fq>,
}

impl Kind {
    const ALL: [Self; 4] = [Self::Shares, Self::Query, Self::Answer, Self::Update];

    fn name(self) -> &'static str {
        ["shares", "query", "answer", "update"][self as usize - 1]
    }

    pub(super) fn refusal(self, problem: impl std::fmt::Display) -> Error {
        Error::setting(self.name(), problem)
    }
}

impl Frame {
    pub(super) fn encode(&self, layout: &Layout) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(HEADER + 4 * self.symbols.len() + CHECKSUM);
        bytes.extend(MAGIC);
        bytes.extend([VERSION, self.kind as u8]);
        bytes.extend(terms(layout));
        bytes.extend((self.database.0 as u16).to_le_bytes());
        bytes.extend(self.tag.to_le_bytes());
        bytes.extend(self.state.to_le_bytes());
        bytes.extend(self.symbols.iter().flat_map(|symbol| symbol.value().to_le_bytes()));
        seal(bytes)
    }

    /// `due` says how many symbols a message of this `kind` has for a database.
    pub(super) fn decode(
        bytes: &[u8],
        kind: Kind,
        layout: &Layout,
        due: impl FnOnce(DatabaseId) -> usize,
    ) -> Result<Self> {
        let mut rest = Fields(unseal(bytes).map_err(|problem| kind.refusal(problem))?);
        let [code] = rest.take();
        if code != kind as u8 {
            let found = Kind::ALL.into_iter().find(|other| *other as u8 == code);
            let found = found.map_or("unknown", Kind::name);
            return Err(kind.refusal(format!("this message is of another kind: {found}")));
        }
        if rest.take::<14>()[..] != terms(layout) {
            return Err(kind.refusal("this message was made under other terms"));
        }
        let database = DatabaseId(u16::from_le_bytes(rest.take()).into());
        let tag = u64::from_le_bytes(rest.take());
        let state = u64::from_le_bytes(rest.take());
        if database.0 >= layout.rules.databases || rest.0.len() != due(database).saturating_mul(4) {
            return Err(kind.refusal("its database or its length does not fit the terms"));
        }
        let words = rest.0.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word));
        let symbols: Option<_> = words.map(Fq::checked).collect();
        let symbols = symbols.ok_or_else(|| kind.refusal("it has a number beyond the field"))?;
        Ok(Self { kind, database, tag, state, symbols })
    }
}

/// What is left of a message whose header is known to be whole.
struct Fields<'a>(&'a [u8]);

impl Fields<'_> {
    fn take<const LENGTH: usize>(&mut self) -> [u8; LENGTH] {
        let (field, rest) = self.0.split_first_chunk().expect("the header is whole");
        self.0 = rest;
        *field
    }
}

fn terms(layout: &Layout) -> Vec<u8> {
    let rules = layout.rules;
    let small = [rules.databases, rules.degrees.query, rules.coding].map(|number| number as u16);
    let large = [layout.submodels, layout.length].map(|number| number as u32);
    [small.map(u16::to_le_bytes).as_flattened(), large.map(u32::to_le_bytes).as_flattened()]
        .concat()
}

pub(super) fn seal(mut bytes: Vec<u8>) -> Vec<u8> {
    let digest = Sha256::digest(&bytes);
    bytes.extend(&digest[..CHECKSUM]);
    bytes
}

/// What lies between the version and the checksum.
fn unseal(bytes: &[u8]) -> Result<&[u8], String> {
    let Some([version, ..]) = bytes.strip_prefix(&MAGIC) else {
        return Err("these bytes are no message of pruw".to_owned());
    };
    if *version != VERSION {
        return Err(format!("it has version {version}, and this pruw reads version {VERSION}"));
    }
    let (body, checksum) = bytes.split_at(bytes.len().saturating_sub(CHECKSUM));
    if body.len() < HEADER || Sha256::digest(body)[..CHECKSUM] != *checksum {
        return Err("this message is damaged or cut short".to_owned());
    }
    Ok(&body[MAGIC.len() + 1..])
}

/// One message from each of several databases, in their order, which all have applied the same writes.
pub(super) fn decode_all(
    messages: &[impl AsRef<[u8]>],
    kind: Kind,
    layout: &Layout,
    due: impl Fn(DatabaseId) -> usize,
) -> Result<Vec<Frame>> {
    let frames = messages.iter().map(|bytes| Frame::decode(bytes.as_ref(), kind, layout, &due));
    let mut frames: Vec<Frame> = frames.collect::<Result<_>>()?;
    frames.sort_by_key(|frame| frame.database);
    for pair in frames.windows(2) {
        let (first, second) = (pair[0].database.0, pair[1].database.0);
        if first == second {
            return Err(kind.refusal(format!("database {first} comes twice")));
        }
        if pair[0].state != pair[1].state {
            let problem =
                format!("databases {first} and {second} have not had the same deal and writes");
            return Err(kind.refusal(problem));
        }
    }
    Ok(frames)
}
