//! Tables that programs have cut into several files: shards, and folders such as `site=north`.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use percent_encoding::percent_decode_str;

use super::files::{extension, name};

/// By its ending, or else by its first bytes, since Hive gives its files none.
pub(crate) fn is_parquet(path: &Path) -> bool {
    // Such as `_metadata`, which has the footers of the files beside it and none of their rows.
    let is_about_others = name(path).starts_with('_');
    let starts_so = || {
        let mut mark = [0; 5];
        // Its first page starts with this byte, which no text has.
        File::open(path).and_then(|mut file| file.read_exact(&mut mark)).is_ok()
            && mark == *b"PAR1\x15"
    };
    ["parquet", "pq", "parq"].contains(&extension(path).as_str())
        || path.is_file() && !is_about_others && starts_so()
}

/// The name of the table, if the file with this `stem` is one piece of it, such as east-00001-of-00004.
/// The pieces that Spark, Dask, pyarrow, polars and DuckDB write have no such name.
pub(super) fn whole_of_shard<'a>(path: &Path, stem: &'a str) -> Option<&'a str> {
    let is_digit = |c: char| c.is_ascii_digit();
    if let Some((before, after)) = stem.split_once("-of-")
        && before.ends_with(is_digit)
        && after.starts_with(is_digit)
    {
        return Some(before.trim_end_matches(is_digit).trim_end_matches(['-', '_', '.']));
    }
    let counts_after =
        |word: &str| stem.strip_prefix(word).is_some_and(|rest| rest.starts_with(is_digit));
    let is_padded = counts_after("0") && stem.bytes().take(3).all(|byte| byte.is_ascii_digit());
    let has_uuid = stem.bytes().take_while(u8::is_ascii_hexdigit).count() == 32;
    let is_nameless =
        has_uuid || ["part-", "part.", "data_"].into_iter().any(counts_after) || is_padded;
    (is_nameless && is_parquet(path)).then_some("")
}

/// The column and the value that a folder such as `site=north` gives the rows in it.
pub(super) fn partition(folder: &Path) -> Option<(String, String)> {
    let name = name(folder);
    let (column, value) = name.split_once('=')?;
    let value = if value == "__HIVE_DEFAULT_PARTITION__" { "" } else { value };
    let decoded = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
    folder.is_dir().then(|| (decoded(column), decoded(value)))
}

/// Those of the folders between `root` and `file`, from the top.
pub(super) fn partitions(root: &Path, file: &Path) -> Vec<(String, String)> {
    let folders =
        file.ancestors().skip(1).take_while(|folder| folder.starts_with(root) && *folder != root);
    let mut all: Vec<_> = folders.filter_map(partition).collect();
    all.reverse();
    all
}
