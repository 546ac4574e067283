//! A folder of text for the next-character task: one file, or one sub-folder, for each submodel.

use std::path::Path;

use super::files::Reader;
use super::folders::{InputFile, is_data_file};
use crate::data::built_in::characters;
use crate::data::built_in::characters::Corpus;
use crate::data::dataset::Dataset;
use crate::data::known::Known;
use crate::data::prepare::copies::Copies;
use crate::data::prepare::partition::Partitioning;
use crate::error::{Error, Result};
use crate::text::counted;

const TEXTS: &[&str] = &["txt", "text", "md", ""];
/// Longer lines are cut, so that a book on one line can still be shared out.
const LONGEST_LINE: usize = 500;

pub(crate) fn load(
    path: &Path,
    partitioning: &Partitioning,
    known: Option<&Known>,
) -> Result<Dataset> {
    let mut reader = Reader::new(partitioning);
    let sources = reader.find(path, |reader, root| match root.is_dir() {
        true => reader.select(root, |entry| entry.is_dir() || is_data_file(entry, TEXTS)),
        false => Ok(vec![root.to_owned()]),
    })?;

    let (mut documents, mut given_tests) = (Vec::new(), Vec::new());
    for InputFile { path: source, stem, is_test, .. } in &sources {
        let mut lines: Vec<String> = Vec::new();
        for file in reader.list(source, TEXTS)? {
            for line in reader.text(&file)?.lines() {
                let characters: Vec<char> = line.trim().chars().collect();
                lines.extend(characters.chunks(LONGEST_LINE).map(String::from_iter));
            }
        }
        if lines.is_empty() {
            return Err(Error::input(source, "there is no text in it. Remove it, or fill it"));
        }
        given_tests.extend(is_test.iter().flat_map(|&is_test| vec![is_test; lines.len()]));
        // One file and its test file are one submodel, whatever their names.
        documents.push((if path.is_dir() { stem } else { &sources[0].stem }.clone(), lines));
    }
    if documents.is_empty() {
        return Err(Error::input(
            path,
            "this folder needs a .txt file, or a sub-folder of them, for each submodel",
        ));
    }

    reader.provenance.given_tests = (!given_tests.is_empty()).then_some(given_tests);
    let mut corpus = Corpus::of_documents(documents);
    corpus.copies = Copies::among_lines(&corpus.lines);
    let (lines, texts) =
        (counted(corpus.lines.len(), "line"), counted(corpus.submodels.names.len(), "text"));
    reader.provenance.notes.push(format!("{lines} in {texts}"));
    characters::dataset(corpus, reader.provenance, partitioning, known)
}
