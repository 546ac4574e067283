//! The `[data]` table.

use std::path::PathBuf;

use encoding_rs::{Encoding, UTF_8};
use toml::Value;

use super::given::InMemory;
use super::resolver::Resolver;
use super::settings::{PROGRAM, from_a_program};
use crate::data::{
    Brought, Delimiter, MOST_WORDS, MadeRatings, Preparation, Source, Split, Synthetic,
    TableSource, guess_source,
};
use crate::error::{Error, Result};

pub(super) fn source(keys: &mut Resolver, in_memory: Option<&InMemory>) -> Result<Source> {
    if let Some(data) = in_memory {
        keys.overrule("data.source", PROGRAM);
        return Ok(match data {
            InMemory::Arrays(data) => Source::Arrays(data.clone(), preparation(keys)),
            InMemory::Table(brought) => table(keys, "the table".into(), Some(brought.clone())),
        });
    }
    let Some(path) = keys.existing_path("data.path")? else {
        return match keys.word("data.source", "languages").as_str() {
            "languages" => Ok(Source::Languages),
            "synthetic" => Ok(Source::Synthetic(Synthetic {
                submodels: keys.or("data.submodels", 8),
                features: keys.or("data.features", 32),
                classes: keys.or("data.classes", 4),
                samples: keys.or("data.samples", 80),
            })),
            "sentences" => Ok(Source::Sentences),
            "ratings" => {
                let items = keys.or("data.items", 1000);
                Ok(Source::MadeRatings(MadeRatings {
                    items,
                    samples: keys.or("data.samples", items.min(80)),
                }))
            }
            PROGRAM => Err(from_a_program("data.source", "data")),
            other => Err(Error::setting(
                "data.path",
                format!("the source {other:?} needs a file or a folder. Set it"),
            )),
        };
    };
    keys.give_way("data.source");
    let guess = guess_source(&path, keys.is_given("data.label") || keys.is_given("data.item"));
    Ok(match keys.word("data.source", guess).as_str() {
        "text" => Source::Text(path),
        "npz" => Source::Npz(path, preparation(keys)),
        "libsvm" => Source::Libsvm(path, preparation(keys)),
        "leaf" => {
            Source::Leaf { path, groups: keys.path("data.groups"), preparation: preparation(keys) }
        }
        "table" => table(keys, path, None),
        other => {
            let problem = format!("{other:?} reads no file. Remove this key, or data.path");
            return Err(Error::setting("data.source", problem));
        }
    })
}

/// `data.split` and `data.test_path`.
pub(super) fn split(keys: &mut Resolver) -> Result<(Option<Split>, Option<PathBuf>)> {
    let name: Option<String> = keys.optional("data.split");
    let split = Split::ALL.into_iter().find(|split| Some(split.name()) == name.as_deref());
    let test_path =
        if keys.was_read("data.path") { keys.existing_path("data.test_path")? } else { None };
    if test_path.is_some() && split.is_some_and(|split| split != Split::Given) {
        return Err(Error::setting(
            "data.split",
            "data.test_path is the test set. Remove one of the two keys",
        ));
    }
    Ok((split, test_path))
}

pub(super) fn encoding(keys: &mut Resolver) -> &'static Encoding {
    let label: Option<String> =
        keys.was_read("data.path").then(|| keys.optional("data.encoding")).flatten();
    label.and_then(|label| Encoding::for_label(label.as_bytes())).unwrap_or(UTF_8)
}

fn preparation(keys: &mut Resolver) -> Preparation {
    Preparation {
        task: keys.optional("data.task"),
        standardise: keys.or("data.standardise", true),
        batch: keys.or("training.batch", 32),
        words_as_tokens: keys
            .optional("model.kind")
            .is_some_and(|kind: String| kind == "embeddings"),
    }
}

fn table(keys: &mut Resolver, path: PathBuf, brought: Option<Brought>) -> Source {
    let missing: Vec<Value> = keys.or("data.missing", Vec::new());
    let spelling = |value: &Value| {
        value.as_str().map_or_else(|| value.to_string(), |word| word.trim().to_owned())
    };
    let delimiter = |word: String| match word.as_str() {
        "tab" => Delimiter::Byte(b'\t'),
        "spaces" => Delimiter::Spaces,
        "::" => Delimiter::Colons,
        one => Delimiter::Byte(one.as_bytes()[0]),
    };
    let item = keys.optional("data.item");
    let has_features = item.is_none();
    let mut columns = |key| has_features.then(|| keys.optional(key)).flatten().unwrap_or_default();
    let table = TableSource {
        path,
        brought,
        item,
        ignore: columns("data.ignore"),
        categorical: columns("data.categorical"),
        keep: columns("data.keep"),
        categories: if has_features { keys.or("data.categories", MOST_WORDS) } else { 0 },
        dates: keys.optional("data.dates"),
        sheet: keys.optional("data.sheet"),
        submodel: has_features.then(|| keys.optional("data.submodel")).flatten(),
        label: keys.optional("data.label"),
        is_unlabelled: false,
        user: keys.optional("data.user"),
        missing: missing.iter().map(spelling).collect(),
        delimiter: keys.optional("data.delimiter").map(delimiter),
        decimal: keys.optional("data.decimal"),
        header: keys.optional("data.header"),
        skip: keys.optional("data.skip"),
    };
    if has_features { Source::Table(table, preparation(keys)) } else { Source::Ratings(table) }
}
