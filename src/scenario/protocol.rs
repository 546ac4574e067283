//! The `[protocol]` table, and the one list of the schemes that it can ask for.

use std::sync::Arc;

use toml::Value;

use super::resolver::Resolver;
use crate::error::{Error, Result};
use crate::protocol::{
    Basic, Degrees, Design, Extent, Fraction, FreeGroups, Misfit, OneTime, Plain, Random, Reverser,
    Scheme, Screening, Select, TopR,
};
use crate::text::counted;

/// A scheme with one setting of each key that changes what it costs or hides.
pub(crate) struct Variant {
    pub name: &'static str,
    pub keys: &'static [(&'static str, &'static str)],
}

const SCHEME: &str = "protocol.scheme";
const POSITIONS: &str = "protocol.positions";
const REVERSER: &str = "protocol.reverser";
const GROUPS: &str = "protocol.groups";
const CODING: &str = "protocol.coding";
const RESHARE: &str = "protocol.reshare";
const OPEN: &str = "protocol.open";
const REDUNDANCY: &str = "protocol.redundancy";

/// The keys that say what is left out of a submodel, which a table has no use for.
pub(super) const SPARSITY: [&str; 7] = [
    "protocol.write_fraction",
    "protocol.read_fraction",
    "protocol.select",
    "protocol.segment",
    "protocol.block",
    POSITIONS,
    REVERSER,
];

/// The planner compares these, and the fault search and the audit's tests go through them all.
pub(crate) const VARIANTS: [Variant; 7] = [
    Variant { name: "no privacy", keys: &[(SCHEME, "plain")] },
    Variant { name: "basic", keys: &[(SCHEME, "basic")] },
    Variant {
        name: "top-r wide",
        keys: &[(SCHEME, "top-r"), (POSITIONS, "permuted"), (REVERSER, "wide")],
    },
    Variant {
        name: "top-r compact",
        keys: &[(SCHEME, "top-r"), (POSITIONS, "permuted"), (REVERSER, "compact")],
    },
    Variant { name: "one-time", keys: &[(SCHEME, "top-r"), (POSITIONS, "one-time")] },
    Variant { name: "random", keys: &[(SCHEME, "random")] },
    Variant { name: "no privacy, top-r", keys: &[(SCHEME, "plain-top-r")] },
];

#[cfg(test)]
impl Variant {
    /// The baselines come first and last.
    pub(crate) fn private() -> &'static [Self] {
        &VARIANTS[1..VARIANTS.len() - 1]
    }
}

/// What the defaults of the protocol depend on.
#[derive(Clone, Copy)]
pub(super) struct Circumstances {
    /// Whether the run has differential privacy.
    pub is_noisy: bool,
    /// Whether its data or its trainer is the caller's. Sparse writes may then cost much accuracy.
    pub is_own_task: bool,
}

/// With a warning for each default that there are too few databases for.
pub(super) fn resolve(keys: &mut Resolver, run: Circumstances) -> Result<(Design, Vec<String>)> {
    let implied = implied_scheme(keys);
    let mut warnings = Vec::new();
    let mut usual = implied.unwrap_or(if run.is_own_task { "basic" } else { "top-r" });
    if usual == "top-r" && implied.is_none() && !keys.is_stated(SCHEME) {
        let sparse = design(&mut keys.clone(), usual, run.is_noisy)?;
        if sparse.fit_any().is_err() {
            usual = "basic";
            let databases = sparse.databases;
            warnings.push(format!(
                "{databases} databases have no room to hide positions, so users write their whole update"
            ));
        }
    }
    let mut design = design(keys, usual, run.is_noisy)?;
    let spare = design.fit_any().map(|part| part.usual_read(Extent::Sparse).spare);
    if let Some(spare) = spare.ok().filter(|&spare| spare < design.redundancy)
        && !keys.is_stated(REDUNDANCY)
    {
        warnings.push(format!(
            "{} databases have room for {}, so one that answers wrongly could mark a user and name its \
             submodel. Raise protocol.databases",
            design.databases,
            counted(spare, "spare answer"),
        ));
        design.redundancy = keys.or(REDUNDANCY, spare);
    }
    Ok((design, warnings))
}

/// The scheme that a given key is for.
fn implied_scheme(keys: &Resolver) -> Option<&'static str> {
    let schemes: [(&str, &[&str]); 3] = [
        ("random", &["protocol.select"]),
        ("top-r", &SPARSITY),
        ("basic", &["protocol.noise.query", "protocol.noise.update"]),
    ];
    let is_asked_for = |(_, own): &(&str, &[&str])| own.iter().any(|key| keys.is_given(key));
    schemes.into_iter().find(is_asked_for).map(|(name, _)| name)
}

fn design(keys: &mut Resolver, usual_scheme: &str, is_noisy: bool) -> Result<Design> {
    let name = keys.word(SCHEME, usual_scheme);
    let screen = screening(keys);
    if name.starts_with("plain") {
        let top = (name == "plain-top-r").then(|| write_fraction(keys));
        return Ok(Design { screen, ..Design::new(Plain { top }, 1) });
    }
    let databases = keys.or("protocol.databases", 10);
    let collusion = keys.or("protocol.collusion", 1);
    let redundancy = keys.or(REDUNDANCY, collusion);
    let free = free_groups(keys, collusion, name == "basic", is_noisy);
    let scheme: Arc<dyn Scheme> = match name.as_str() {
        "basic" if free.is_some() => Arc::new(Basic::default()),
        "basic" => Arc::new(Basic { degrees: degrees(keys, databases, collusion) }),
        "random" => Arc::new(random(keys)),
        _ => top_r(keys, is_noisy, free.is_some_and(FreeGroups::is_open))?,
    };
    let design = Design { scheme, databases, collusion, redundancy, screen, free, read_bits: None };
    if design.is_open() {
        check_open(keys)?;
    }
    Ok(design)
}

fn check_open(keys: &Resolver) -> Result<()> {
    let (key, problem) = if keys.resolved(CODING).is_some_and(|coding: usize| coding > 1) {
        (CODING, "each database holds the whole model")
    } else if keys.resolved(POSITIONS).is_some_and(|positions: String| positions == "permuted") {
        (
            POSITIONS,
            "permuted positions would show a database single updates in the sum, and reads must be whole",
        )
    } else if keys.resolved("protocol.read_fraction").is_some_and(|fraction: f64| fraction < 1.0) {
        ("protocol.read_fraction", "reads are whole, and protocol.read_bits shortens them")
    } else {
        return Ok(());
    };
    Err(Error::setting(key, format!("under {OPEN}, {problem}. Remove one of the two")))
}

fn screening(keys: &mut Resolver) -> Screening {
    if keys.or("protocol.prove_bound", false) {
        keys.overrule("protocol.screen", true);
        Screening::WithProof
    } else if !keys.or("protocol.screen", false) {
        Screening::Off
    } else {
        Screening::Full
    }
}

/// Only the basic scheme `has_own_degrees` for its queries and updates.
fn free_groups(
    keys: &mut Resolver,
    collusion: usize,
    has_own_degrees: bool,
    is_noisy: bool,
) -> Option<FreeGroups> {
    let coding = keys.or(CODING, 1);
    let is_open = keys.optional(OPEN).unwrap_or(false);
    let reshare = if is_noisy || is_open {
        keys.overrule(RESHARE, true);
        true
    } else {
        let asks_for_equal = keys.optional(GROUPS).is_some_and(|groups: String| groups == "equal");
        keys.or(RESHARE, !asks_for_equal)
    };
    if coding > 1 || reshare {
        keys.overrule(GROUPS, "free");
    } else if keys.word(GROUPS, "equal") == "equal" {
        return None;
    }
    let [query, update] = ["protocol.noise.query", "protocol.noise.update"].map(|key| {
        if has_own_degrees { keys.optional(key).unwrap_or(collusion) } else { collusion }
    });
    Some(FreeGroups {
        storage: if is_open { Some(0) } else { keys.optional("protocol.noise.storage") },
        query,
        update,
        coding,
        reshare,
    })
}

fn random(keys: &mut Resolver) -> Random {
    let select = match keys.word("protocol.select", "random").as_str() {
        "largest" => Select::Largest,
        _ => Select::Random,
    };
    Random {
        read: fraction(keys.or("protocol.read_fraction", 1.0)),
        write: write_fraction(keys),
        select,
    }
}

fn fraction(value: f64) -> Fraction {
    Fraction::new(value).expect("the key's rule has checked it")
}

fn write_fraction(keys: &mut Resolver) -> Fraction {
    fraction(keys.or("protocol.write_fraction", 0.1))
}

/// Counts that are left out take the values that the collusion alone would give them.
fn degrees(keys: &mut Resolver, databases: usize, collusion: usize) -> Option<Degrees> {
    let names = ["protocol.noise.storage", "protocol.noise.query", "protocol.noise.update"];
    names.iter().any(|name| keys.optional::<usize>(name).is_some()).then(|| {
        let update = keys.or(names[2], collusion);
        let storage = keys.or(names[0], (databases + update - 1).div_ceil(2).max(1));
        Degrees { storage, query: keys.or(names[1], collusion), update }
    })
}

fn top_r(keys: &mut Resolver, is_noisy: bool, is_open: bool) -> Result<Arc<dyn Scheme>> {
    let write = write_fraction(keys);
    let is_any_given = |own: &[&str]| own.iter().any(|key| keys.is_given(key));
    let asks_for_blocks = is_noisy || is_any_given(&["protocol.block"]);
    let asks_for_permuted = is_any_given(&["protocol.segment", "protocol.read_fraction", REVERSER]);
    if asks_for_blocks || is_open {
        keys.give_way(POSITIONS);
    }
    let positions = if asks_for_permuted && !asks_for_blocks { "permuted" } else { "one-time" };
    if keys.word(POSITIONS, positions) == "one-time" {
        return Ok(Arc::new(OneTime { write, block: keys.optional("protocol.block") }));
    }
    if is_noisy {
        let problem = "permuted positions show databases which writes overlap, and a read by position would \
                       miss the noise. With privacy.epsilon, use \"one-time\"";
        return Err(Error::setting(POSITIONS, problem));
    }
    let segment = keys.or("protocol.segment", Value::Integer(write.whole_of(1).max(50) as i64));
    Ok(Arc::new(TopR {
        write,
        read_cap: keys.optional("protocol.read_fraction").map(fraction),
        reverser: match keys.word(REVERSER, "wide").as_str() {
            "compact" => Reverser::Compact,
            _ => Reverser::Wide,
        },
        segment: segment.as_integer().map_or(usize::MAX, |size| size as usize),
    }))
}

pub(crate) fn misfit_error(design: &Design, misfit: Misfit) -> Error {
    let databases = design.databases;
    let keys = design.free.map_or(String::new(), |free| demanding_keys(free, design));
    let (rule, nearest) = match misfit {
        Misfit::StorageTooLow { least } => {
            let why = match design.free {
                Some(FreeGroups { reshare: true, .. }) => {
                    "colluding databases could open every piece, and so learn single updates"
                }
                _ => "no write would keep the storage's degree, on any number of databases",
            };
            let problem = format!("this is too low: {why}. Use at least {least}");
            return Error::setting("protocol.noise.storage", problem);
        }
        Misfit::TooFewDatabases { needed } => {
            let scheme = design.scheme.name();
            let colluding = counted(design.collusion, "colluding database");
            let problem = format!(
                "{databases} is too few. Against {colluding}, this {scheme} scheme needs at least \
                 {needed} databases{keys}{}",
                resharing_hint(design)
            );
            return Error::setting("protocol.databases", problem);
        }
        Misfit::TooFewForTable { weight, needed } => {
            let colluding = counted(design.collusion, "colluding database");
            let problem = format!(
                "{databases} is too few. Against {colluding}, rows with protocol.pointer_weight = \
                 {weight} need at least {needed} databases{keys}"
            );
            return Error::setting("protocol.databases", problem);
        }
        Misfit::ProofRule => {
            let problem = format!(
                "{databases} databases cannot square an update with so many mask terms, as \
                 protocol.prove_bound needs. Lower it, or set protocol.groups = \"free\""
            );
            return Error::setting("protocol.noise.update", problem);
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

/// A further sentence, if resharing would do with the databases that there are.
fn resharing_hint(design: &Design) -> &'static str {
    let own = design.free.unwrap_or(FreeGroups::against(design.collusion));
    let free = Some(FreeGroups { reshare: true, ..own });
    match (Design { free, ..design.clone() }).fit_any() {
        Ok(_) => ". With protocol.reshare = true, the databases that there are will do",
        Err(_) => "",
    }
}

/// Those that raise the number of databases needed.
fn demanding_keys(
    FreeGroups { storage, query, update, coding, .. }: FreeGroups,
    design: &Design,
) -> String {
    let mut keys = Vec::from_iter(design.proves_bound().then(|| "protocol.prove_bound".to_owned()));
    if coding > 1 {
        keys.push(format!("{CODING} = {coding}"));
    }
    keys.extend(
        storage
            .filter(|&storage| storage > 0)
            .map(|storage| format!("protocol.noise.storage = {storage}")),
    );
    for (name, degree) in [("query", query), ("update", update)] {
        if degree != design.collusion {
            keys.push(format!("protocol.noise.{name} = {degree}"));
        }
    }
    if keys.is_empty() { String::new() } else { format!(" with {}", keys.join(" and ")) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scenario::keys::{KEYS, Rule};

    #[test]
    fn every_scheme_that_a_scenario_can_name_has_a_variant_and_answers_to_that_name() {
        let Some((_, Rule::Word(names))) = KEYS.iter().find(|(key, _)| *key == SCHEME) else {
            panic!()
        };
        for &name in *names {
            assert!(
                VARIANTS.iter().any(|variant| variant.keys.contains(&(SCHEME, name))),
                "{name}"
            );
            let mut keys = crate::Scenario::default().set(SCHEME, name).unwrap().resolver();
            assert_eq!(design(&mut keys, "basic", false).unwrap().scheme.name(), name);
        }
    }
}
