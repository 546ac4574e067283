//! The `[protocol]` table.

use toml::Value;

use super::resolver::Resolver;
use crate::error::{Error, Result};
use crate::protocol::{Degrees, Design, Fraction, Misfit, Positions, Reverser, Scheme, TopR};
use crate::text::counted;

/// How random sparsification chooses the positions that it writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Select {
    Random,
    Largest,
}

pub(super) const DEFAULT_DATABASES: usize = 10;
pub(super) const DEFAULT_WRITE_FRACTION: f64 = 0.1;

pub(super) fn resolve(keys: &mut Resolver) -> Result<(Design, Select)> {
    let name = keys.word("protocol.scheme", "top-r");
    if name == "plain" {
        let design = Design { scheme: Scheme::Plain, databases: 1, collusion: 1, redundancy: 0 };
        return Ok((design, Select::Random));
    }
    let databases = keys.or("protocol.databases", DEFAULT_DATABASES);
    let collusion = keys.or("protocol.collusion", 1);
    let redundancy = keys.or("protocol.redundancy", 0);
    let mut select = Select::Random;
    let scheme = match name.as_str() {
        "basic" => Scheme::Basic { noise: noise(keys, databases, collusion) },
        "random" => {
            if keys.word("protocol.select", "random") == "largest" {
                select = Select::Largest;
            }
            let read = fraction(keys.or("protocol.read_fraction", 1.0));
            Scheme::Random { read, write: write_fraction(keys) }
        }
        _ => Scheme::TopR(top_r(keys)),
    };
    Ok((Design { scheme, databases, collusion, redundancy }, select))
}

fn fraction(value: f64) -> Fraction {
    Fraction::new(value).expect("the key's rule has checked it")
}

fn write_fraction(keys: &mut Resolver) -> Fraction {
    fraction(keys.or("protocol.write_fraction", DEFAULT_WRITE_FRACTION))
}

/// Counts that are left out take the values that the collusion alone would give them.
fn noise(keys: &mut Resolver, databases: usize, collusion: usize) -> Option<Degrees> {
    let names = ["protocol.noise.storage", "protocol.noise.query", "protocol.noise.update"];
    names.iter().any(|name| keys.optional::<usize>(name).is_some()).then(|| {
        let update = keys.or(names[2], collusion);
        let storage = keys.or(names[0], (databases + update - 1).div_ceil(2).max(1));
        Degrees { storage, query: keys.or(names[1], collusion), update }
    })
}

pub(super) fn top_r(keys: &mut Resolver) -> TopR {
    let write = write_fraction(keys);
    let reverser = match keys.word("protocol.reverser", "wide").as_str() {
        "compact" => Reverser::Compact,
        _ => Reverser::Wide,
    };
    let usual = write.whole_of(1).max(50);
    if keys.word("protocol.positions", "permuted") == "one-time" {
        let positions = Positions::OneTime;
        return TopR { write, read_cap: None, reverser, positions, segment: usual };
    }
    let segment = keys.or("protocol.segment", Value::Integer(usual as i64));
    TopR {
        write,
        read_cap: keys.optional("protocol.read_fraction").map(fraction),
        reverser,
        positions: Positions::Permuted,
        segment: segment.as_integer().map_or(usize::MAX, |size| size as usize),
    }
}

/// The value of `protocol.scheme`.
pub(crate) fn scheme_name(scheme: Scheme) -> &'static str {
    match scheme {
        Scheme::Plain => "plain",
        Scheme::Basic { .. } => "basic",
        Scheme::TopR(_) => "top-r",
        Scheme::Random { .. } => "random",
    }
}

pub(crate) fn misfit_error(design: &Design, misfit: Misfit) -> Error {
    let databases = design.databases;
    let (rule, nearest) = match misfit {
        Misfit::TooFewDatabases { needed } => {
            let scheme = scheme_name(design.scheme);
            let colluding = counted(design.collusion, "colluding database");
            let problem = format!(
                "{databases} is too few. Against {colluding}, this {scheme} scheme needs at least \
                 {needed} databases"
            );
            return Error::setting("protocol.databases", problem);
        }
        Misfit::ReadRule { nearest } => ("read rule, storage + query < databases", nearest),
        Misfit::WriteRule { nearest } => {
            ("write rule, 2 * storage >= databases + update - 1", nearest)
        }
    };
    let remedy = match nearest {
        Some(Degrees { storage, query, update }) => format!(
            "The nearest that fit are {{ storage = {storage}, query = {query}, update = {update} }}"
        ),
        None => "None fit until protocol.databases is at least 4".to_owned(),
    };
    let problem = format!("with {databases} databases these counts break the {rule}. {remedy}");
    Error::setting("protocol.noise", problem)
}
