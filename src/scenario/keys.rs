//! Every scenario key, with the values that it accepts on its own.

use toml::Value;

use super::migration::SCENARIO_FORMAT;
use crate::error::{Error, Result};
use crate::protocol::TableDesign;
use crate::text::{grouped, joined, nearest};

/// Streams are keyed by 32-bit numbers, so rounds and users must stay below 2^32.
const MANY: i64 = 1_000_000_000;
pub(crate) const MOST_DATABASES: usize = 256;
const MOST_DEPTH: usize = 16;

#[derive(Clone, Copy)]
pub(super) enum Rule {
    Whole(i64, i64),
    /// Both bounds included.
    Real(f64, f64),
    OrInfinite(&'static Rule),
    /// In (0, 1].
    Fraction,
    /// In (0, 1).
    ProperFraction,
    Flag,
    Word(&'static [&'static str]),
    /// A count or "all".
    Segment,
    /// Relative to the file that gives it.
    Path,
    PathOrFlag,
    /// A heading, or a number from 1.
    Column,
    /// A word or a number.
    Cell,
    Delimiter,
    Encoding,
    /// A name with wildcards.
    Pattern,
    /// One item alone stands for a list of it.
    List(&'static Rule),
    /// Each is checked when the number of databases is known.
    Tables,
}

use Rule::*;

const COUNT: Rule = Whole(1, MANY);
const CHANCE: Rule = Real(0.0, 1.0);
const DEGREE: Rule = Whole(1, MOST_DATABASES as i64);
const BANDWIDTH: Rule = Real(1e-6, 1e9);

pub(super) const KEYS: &[(&str, Rule)] = &[
    ("format", Whole(1, SCENARIO_FORMAT)),
    ("seed", Whole(0, i64::MAX)),
    ("rounds", COUNT),
    ("stop_at", Real(-1e38, 1e38)),
    ("evaluate_every", Whole(0, MANY)),
    ("checkpoint_every", Whole(0, MANY)),
    ("protocol.scheme", Word(&["top-r", "basic", "random", "plain", "plain-top-r"])),
    ("protocol.databases", Whole(0, MOST_DATABASES as i64)),
    ("protocol.collusion", DEGREE),
    ("protocol.noise.storage", DEGREE),
    ("protocol.noise.query", DEGREE),
    ("protocol.noise.update", DEGREE),
    ("protocol.groups", Word(&["equal", "free"])),
    ("protocol.coding", DEGREE),
    ("protocol.reshare", Flag),
    ("protocol.open", Flag),
    ("protocol.read_bits", Whole(2, 15)),
    ("protocol.write_fraction", Fraction),
    ("protocol.read_fraction", Fraction),
    ("protocol.reverser", Word(&["wide", "compact"])),
    ("protocol.positions", Word(&["permuted", "one-time"])),
    ("protocol.segment", Segment),
    ("protocol.block", COUNT),
    ("protocol.select", Word(&["random", "largest"])),
    ("protocol.redundancy", Whole(0, MOST_DATABASES as i64)),
    ("protocol.screen", Flag),
    ("protocol.prove_bound", Flag),
    ("protocol.slots", COUNT),
    ("protocol.pointer_weight", Whole(1, TableDesign::HEAVIEST as i64)),
    ("server.optimizer", Word(&["sgd", "momentum", "adam", "yogi"])),
    ("server.rate", Real(1e-12, 1e9)),
    ("server.beta1", Real(0.0, 0.9999)),
    ("server.beta2", Real(0.0, 0.9999)),
    ("server.tau", Real(1e-12, 1e9)),
    ("users.count", COUNT),
    ("users.per_round", COUNT),
    ("users.team", COUNT),
    ("users.patience", Whole(0, MANY)),
    ("users.dirichlet", Real(1e-6, 1e6)),
    ("users.sampling", Word(&["uniform", "passes"])),
    (
        "data.source",
        Word(&[
            "languages",
            "sentences",
            "synthetic",
            "ratings",
            "table",
            "libsvm",
            "leaf",
            "npz",
            "text",
            "program",
        ]),
    ),
    ("data.path", Path),
    ("data.encoding", Encoding),
    ("data.test_fraction", ProperFraction),
    ("data.test_path", Path),
    ("data.validation", Flag),
    ("data.split", Word(&["rows", "users", "last", "given"])),
    ("data.submodels", COUNT),
    ("data.features", COUNT),
    ("data.classes", Whole(2, MANY)),
    ("data.samples", COUNT),
    ("data.items", Whole(2, MANY)),
    ("data.label", Column),
    ("data.submodel", Column),
    ("data.user", Column),
    ("data.item", Column),
    ("data.ignore", List(&Column)),
    ("data.categorical", List(&Column)),
    ("data.keep", List(&Column)),
    ("data.categories", Whole(2, MANY)),
    ("data.dates", Word(&["day-first", "month-first", "year-first"])),
    ("data.sheet", Column),
    ("data.missing", List(&Cell)),
    ("data.delimiter", Delimiter),
    ("data.decimal", Word(&["point", "comma"])),
    ("data.header", Flag),
    ("data.skip", Whole(0, MANY)),
    ("data.groups", Path),
    ("data.task", Word(&["classify", "regress"])),
    ("data.standardise", Flag),
    ("model.kind", Word(&["linear", "mlp", "embeddings", "factors", "program"])),
    ("model.dimensions", Whole(1, 4096)),
    ("model.prior", Word(&["popularity", "none"])),
    ("model.hidden", List(&COUNT)),
    ("model.shared", List(&Pattern)),
    ("model.local", List(&Pattern)),
    ("training.epochs", COUNT),
    ("training.steps", COUNT),
    ("training.learning_rate", Real(1e-12, 1e38)),
    ("training.batch", COUNT),
    ("training.clip", OrInfinite(&Real(1e-4, 1e38))),
    ("training.error_feedback", Flag),
    ("training.weighting", Word(&["examples", "equal"])),
    ("training.row_gain", Real(0.0, 1e9)),
    ("training.proximal", Real(0.0, 1e9)),
    ("training.schedule", Word(&["constant", "cosine"])),
    ("training.trials", Flag),
    ("privacy.epsilon", OrInfinite(&Real(1e-3, 1e6))),
    ("privacy.delta", Real(1e-30, 0.5)),
    ("privacy.correlation", Real(0.0, 1.0)),
    ("privacy.bound", Real(1e-9, 1e9)),
    ("privacy.step", Real(1e-9, 1e9)),
    ("privacy.row_noise", OrInfinite(&Real(1e-9, 1e9))),
    ("privacy.public_data", PathOrFlag),
    ("privacy.noise_seed", Whole(0, i64::MAX)),
    ("network.latency_ms", Real(0.0, 1e9)),
    ("network.uplink_mbps", BANDWIDTH),
    ("network.downlink_mbps", BANDWIDTH),
    ("network.backbone_mbps", BANDWIDTH),
    ("network.database_mbps", OrInfinite(&BANDWIDTH)),
    ("network.database_gops", OrInfinite(&Real(1e-9, 1e9))),
    ("network.example_ms", Real(0.0, 1e9)),
    ("network.spread", Real(0.0, 10.0)),
    ("network.deadline_s", Real(1e-6, 1e9)),
    ("faults.user_dropout", CHANCE),
    ("faults.database_outage", CHANCE),
    ("faults.message_loss", CHANCE),
    ("faults.malformed", CHANCE),
    ("faults.hostile", CHANCE),
    ("faults.attack", Word(&["reverse", "noise"])),
    ("faults.boost", Real(0.0, 1e9)),
    ("faults.events", Tables),
];

pub(super) fn is_key(key: &str) -> bool {
    KEYS.iter().any(|known| known.0 == key)
}

pub(super) fn is_path(key: &str) -> bool {
    KEYS.iter().any(|known| known.0 == key && matches!(known.1, Path | PathOrFlag))
}

fn takes_flag(key: &str) -> bool {
    KEYS.iter().any(|known| known.0 == key && matches!(known.1, PathOrFlag))
}

/// The value of `--set`: TOML, with leave to omit the quotes round words, in lists too.
pub(super) fn parse_loosely(key: &str, text: &str) -> Result<Value> {
    parse_within(key, text, MOST_DEPTH)
        .ok_or_else(|| Error::setting(key, format!("it is nested more than {MOST_DEPTH} deep")))
}

/// `None` if it has more than `depth` lists within each other.
fn parse_within(key: &str, text: &str, depth: usize) -> Option<Value> {
    let text = text.trim();
    Some(match (text.parse(), text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'))) {
        (Ok(Value::String(word)), _) => word.into(),
        (Ok(Value::Boolean(flag)), _) if takes_flag(key) => flag.into(),
        _ if is_path(key) => text.into(),
        (Ok(Value::Datetime(_)), _) | (Err(_), None) => text.into(),
        (Ok(value), _) => value,
        (Err(_), Some(items)) => {
            let items = items.split(',').map(|item| parse_within(key, item, depth.checked_sub(1)?));
            Value::Array(items.collect::<Option<_>>()?)
        }
    })
}

pub(super) fn is_table(key: &str) -> bool {
    keys_under(key).next().is_some()
}

fn keys_under(table: &str) -> impl Iterator<Item = &'static str> {
    KEYS.iter().filter_map(move |known| known.0.strip_prefix(table)?.strip_prefix('.'))
}

/// The value in its key's own type, if the key exists and accepts it.
pub(super) fn check(key: &str, value: Value) -> Result<Value> {
    match KEYS.iter().find(|known| known.0 == key) {
        Some(&(_, rule)) => rule.check(key, value),
        None if is_table(key) => {
            let names = joined(keys_under(key), ", ");
            Err(Error::setting(key, format!("this is a table. Set its keys: {names}")))
        }
        None => Err(unknown(key)),
    }
}

/// Whether `name` lies in one of the scenario's tables, or is one letter away from a key.
pub(super) fn is_misspelt(name: &str) -> bool {
    let is_near = |key: &str| strsim::damerau_levenshtein(name, key) <= 1;
    name.split_once('.').is_some_and(|(table, _)| is_table(table))
        || KEYS.iter().any(|key| is_near(key.0))
}

pub(super) fn unknown(key: &str) -> Error {
    Error::setting(key, format!("unknown key. Did you mean {}?", suggest(key)))
}

/// A key that is right but for its table is a likelier match than one with similar spelling.
fn suggest(key: &str) -> &'static str {
    fn leaf(key: &str) -> &str {
        key.rsplit('.').next().unwrap_or(key)
    }
    let distance = strsim::damerau_levenshtein;
    let key = key.to_lowercase();
    let closeness = |known: &&str| {
        let whole = distance(&key, known);
        (whole.min(2 * distance(leaf(&key), leaf(known)) + 1), whole)
    };
    KEYS.iter().map(|known| known.0).min_by_key(closeness).expect("there are keys")
}

/// "1/3", which no decimal spells.
fn ratio(text: &str) -> Option<f64> {
    let (numerator, denominator) = text.split_once('/')?;
    Some(numerator.trim().parse::<f64>().ok()? / denominator.trim().parse::<f64>().ok()?)
}

impl Rule {
    pub(super) fn check(self, key: &str, value: Value) -> Result<Value> {
        if let List(rule) = self {
            let items = if let Value::Array(items) = value { items } else { vec![value] };
            return items
                .into_iter()
                .map(|item| rule.check(key, item))
                .collect::<Result<_>>()
                .map(Value::Array);
        }
        if let OrInfinite(rule) = self {
            let is_infinite = value.as_float() == Some(f64::INFINITY);
            return if is_infinite { Ok(value) } else { rule.check(key, value) };
        }
        let real = match (self, &value) {
            (Fraction, Value::String(text)) => ratio(text),
            _ => value.as_float().or(value.as_integer().map(|whole| whole as f64)),
        };
        let accepted = match (self, &value) {
            (Whole(least, most), Value::Integer(whole)) => (least..=most).contains(whole),
            (Real(least, most), _) => real.is_some_and(|real| (least..=most).contains(&real)),
            (Fraction, _) => real.and_then(crate::protocol::Fraction::new).is_some(),
            (ProperFraction, _) => real.is_some_and(|real| real > 0.0 && real < 1.0),
            (Flag | PathOrFlag, Value::Boolean(_)) => true,
            (Word(words), Value::String(word)) => words.contains(&word.as_str()),
            (Segment | Column, Value::Integer(count)) => *count > 0,
            (Path | PathOrFlag | Column | Pattern, Value::String(text)) => !text.is_empty(),
            (Encoding, Value::String(label)) => {
                encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()).is_some()
            }
            (Cell, _) => real.is_some() || value.is_str(),
            (Delimiter, Value::String(text)) => {
                ["tab", "spaces", "::"].contains(&text.as_str())
                    || text.len() == 1 && !text.contains(['"', '\n', '\r'])
            }
            (Segment, Value::String(word)) => word == "all",
            (Tables, Value::Array(items)) => items.iter().all(Value::is_table),
            _ => false,
        };
        match (self, real) {
            _ if !accepted => Err(Error::setting(
                key,
                format!("{value} is not allowed. Use {}", self.remedy(&value)),
            )),
            (Real(..) | Fraction | ProperFraction, Some(real)) => Ok(real.into()),
            _ => Ok(value),
        }
    }

    fn remedy(self, given: &Value) -> String {
        match self {
            Whole(least, most) => format!("a whole number from {least} to {}", grouped(most)),
            Real(least, most) if most >= 1e9 => {
                format!("a finite number from {least:?} to {most:e}")
            }
            Real(least, most) if least > 0.0 && least < 1e-9 => {
                format!("a number from {least:e} to {most}")
            }
            Real(least, most) => format!("a number from {least} to {most}"),
            Fraction => "a fraction in (0, 1]".to_owned(),
            ProperFraction => "a fraction in (0, 1)".to_owned(),
            Flag => "true or false".to_owned(),
            Path => "the path of a file or a folder, in quotes".to_owned(),
            PathOrFlag => "the path of a file or a folder in quotes, or true".to_owned(),
            Column => "a heading in quotes, or a column's number from 1".to_owned(),
            Cell => "a word in quotes, or a number".to_owned(),
            Delimiter => "one character such as \";\", or \"tab\", \"spaces\" or \"::\"".to_owned(),
            Encoding => {
                "the name of an encoding, such as \"windows-1252\", \"shift_jis\" or \"utf-16le\""
                    .to_owned()
            }
            Pattern => "a tensor's name in quotes, with * for any text".to_owned(),
            List(rule) | OrInfinite(rule) => rule.remedy(given),
            Word(words) => {
                let likely = nearest(given.as_str().unwrap_or(""), words.iter().copied());
                let choices = joined(words.iter().map(|word| format!("{word:?}")), ", ");
                format!("one of {choices}; the nearest is {:?}", likely.unwrap_or_default())
            }
            Segment => "a number of subpackets from 1 up, or \"all\"".to_owned(),
            Tables => "a list such as [{ kind = \"crash\", database = 3, round = 10 }]".to_owned(),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::KEYS;

    #[test]
    fn the_manual_lists_every_key_and_no_other() {
        let mut listed = BTreeSet::new();
        for section in include_str!("../../docs/scenarios.md").split("\n## ").skip(1) {
            let heading = section.strip_prefix("`[").and_then(|rest| rest.split_once(']'));
            let table = heading.map_or(String::new(), |(name, _)| format!("{name}."));
            let cells =
                section.lines().filter_map(|line| line.strip_prefix('|')?.split('|').next());
            let names = cells.flat_map(|cell| cell.split('`').skip(1).step_by(2));
            listed.extend(names.map(|name| format!("{table}{name}")));
        }
        assert_eq!(listed, KEYS.iter().map(|key| key.0.to_owned()).collect());
    }
}
