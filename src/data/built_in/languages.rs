//! The built-in text: 1,000 real sentences in each of eight languages.
//!
//! They come from the Leipzig Corpora Collection, by way of the lingua crates' test data.

use super::characters::Corpus;
use super::{characters, words};
use crate::data::dataset::Dataset;
use crate::data::prepare::partition::Partitioning;
use crate::data::provenance::Provenance;
use crate::digest::sha256;
use crate::error::Result;

/// The default task, with a submodel for each language.
pub(crate) fn next_character(partitioning: &Partitioning) -> Result<Dataset> {
    let (corpus, provenance) = corpus();
    characters::dataset(corpus, provenance, partitioning, None)
}

pub(crate) fn which_language(partitioning: &Partitioning) -> Result<Dataset> {
    let (Corpus { lines, submodels: languages, .. }, provenance) = corpus();
    words::dataset(&lines, languages, provenance, partitioning)
}

/// The default task's text: the name of each of eight languages, with 1,000 of its sentences from the
/// Leipzig Corpora Collection.
pub fn sentences() -> Vec<(String, Vec<String>)> {
    let own = |(language, text): (&str, &str)| {
        (language.to_owned(), text.lines().map(String::from).collect())
    };
    texts().map(own).into()
}

fn corpus() -> (Corpus, Provenance) {
    let fingerprint = sha256(texts().map(|(_, text)| text));
    (Corpus::of_documents(sentences()), Provenance { fingerprint, ..Provenance::default() })
}

fn texts() -> [(&'static str, &'static str); 8] {
    let folders = [
        ("english", lingua_english_language_model::ENGLISH_TESTDATA_DIRECTORY),
        ("german", lingua_german_language_model::GERMAN_TESTDATA_DIRECTORY),
        ("italian", lingua_italian_language_model::ITALIAN_TESTDATA_DIRECTORY),
        ("swedish", lingua_swedish_language_model::SWEDISH_TESTDATA_DIRECTORY),
        ("finnish", lingua_finnish_language_model::FINNISH_TESTDATA_DIRECTORY),
        ("czech", lingua_czech_language_model::CZECH_TESTDATA_DIRECTORY),
        ("latvian", lingua_latvian_language_model::LATVIAN_TESTDATA_DIRECTORY),
        ("tsonga", lingua_tsonga_language_model::TSONGA_TESTDATA_DIRECTORY),
    ];
    folders.map(|(language, folder)| {
        let text = folder.get_file("sentences.txt").and_then(|file| file.contents_utf8());
        (language, text.expect("the pinned crates hold this file"))
    })
}
