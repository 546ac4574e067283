//! The readers, on small files with the quirks of real ones.

mod arrays;
mod columns;
mod damage;
mod formats;
mod quirks;
mod splits;
mod tables;

use std::io::Write;
use std::path::Path;

use tempfile::TempDir;

use super::dataset::Dataset;
use super::examples::Examples;
use crate::error::Result;
use crate::ids::UserId;
use crate::scenario::{LearningSettings, OpenSettings, Scenario};

fn folder_of(files: &[(&str, &[u8])]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }
    folder
}

/// `data` is the lines of a `[data]` table, with semicolons between.
fn load(files: &[(&str, &[u8])], data: &str) -> Result<Dataset> {
    load_in(folder_of(files).path(), data)
}

fn load_in(folder: &Path, data: &str) -> Result<Dataset> {
    let text = format!("[data]\n{}", data.replace("; ", "\n"));
    let scenario = Scenario::parse(&text, &folder.join("scenario.toml"))?;
    let learning = LearningSettings::new(&mut OpenSettings::new(&scenario)?, &scenario)?;
    learning.source.load(&learning.partitioning, None)
}

#[track_caller]
fn assert_refused(result: Result<Dataset>, phrases: &[&str]) {
    let error = result.err().expect("this should be refused");
    assert!(error.is_bad_input());
    phrases.iter().for_each(|phrase| {
        assert!(error.to_string().contains(phrase), "{phrase:?} is not in: {error}")
    });
}

/// All that training and scoring see.
fn examples(dataset: &Dataset) -> Vec<Examples> {
    let held = (0..dataset.users.len()).map(|user| dataset.examples_of(UserId(user)).into_owned());
    held.chain(dataset.tests.iter().map(|test| test.examples.clone())).collect()
}

fn said(dataset: &Dataset) -> String {
    [&dataset.provenance.notes[..], &dataset.provenance.warnings].concat().join("\n")
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}
