//! What kind of source a path is.

use std::fs;
use std::io::Read;
use std::path::Path;

use encoding_rs::UTF_8;
use flate2::read::GzDecoder;

use super::files::extension;
use super::folders::{LIBSVM, TABLES, entries, splits};
use super::shards::{is_parquet, partition};

/// The `data.source` that `path` looks like.
pub(crate) fn guess_source(path: &Path, has_label: bool) -> &'static str {
    let files =
        if path.is_dir() { entries(path).unwrap_or_default() } else { vec![path.to_owned()] };
    let any = |wanted: &[&str]| files.iter().any(|file| wanted.contains(&extension(file).as_str()));
    match extension(path).as_str() {
        "npz" | "npy" => "npz",
        "json" if !has_label => "leaf",
        _ if has_label => "table",
        _ if any(LIBSVM) || files.first().is_some_and(|file| starts_as_libsvm(file)) => "libsvm",
        _ if any(&["json"]) => "leaf",
        _ if TABLES.iter().any(|ending| !["dat", "txt"].contains(ending) && any(&[ending])) => {
            "table"
        }
        _ if files.iter().any(|file| is_parquet(file) || partition(file).is_some())
            || any(&["xlsm"]) =>
        {
            "table"
        }
        _ if let Some([training, _]) = splits(path) => guess_source(&training, false),
        _ if any(&["npz"]) && !any(&["txt"]) => "npz",
        "txt" => "text",
        _ if path.is_dir() => "text",
        _ => "table",
    }
}

/// Such files often have no ending of their own.
fn starts_as_libsvm(path: &Path) -> bool {
    let mut head = Vec::new();
    fs::File::open(path).and_then(|file| file.take(4096).read_to_end(&mut head)).ok();
    if head.starts_with(&[0x1f, 0x8b]) {
        let packed = std::mem::take(&mut head);
        GzDecoder::new(&packed[..]).take(4096).read_to_end(&mut head).ok();
    }
    // It heeds a byte-order mark, and leaves it out.
    let (head, ..) = UTF_8.decode(&head);
    let is_number = |word: &str| word.parse::<f64>().is_ok();
    // A row of zeros is a label alone.
    let mut lines = head.lines().map(|line| line.split('#').next().unwrap_or_default().trim());
    let first = lines.find(|line| !line.is_empty() && !is_number(line));
    let mut words = first.unwrap_or_default().split_whitespace();
    words.next().is_some_and(is_number)
        && words
            .next()
            .and_then(|pair| pair.split_once(':'))
            .is_some_and(|(index, value)| (is_number(index) || index == "qid") && is_number(value))
        && words.next().is_none_or(|pair| pair.contains(':') || is_number(pair))
}
