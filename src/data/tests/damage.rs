//! No damage to a file makes a reader panic, or lets through a value that is not finite.

use parquet::basic::Compression;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use zip::CompressionMethod;

use super::arrays::{bytes_x, leaf, npz};
use super::formats::{arff, json_lines, libsvm, parquet, xlsx};
use super::tables::clean;
use super::{examples, gzip, load};
use crate::testing::seeded;

const SPLINTERS: &[&[u8]] = &[
    b"",
    b"\"",
    b",",
    b";",
    b"\n",
    b"\0",
    b"\xff",
    b"\xe2\x88",
    b"-",
    b"9",
    b"0",
    b"e99",
    b"[",
    b"]",
    b"{",
    b"null",
    b" ",
    b"\t",
    b"(",
];

/// Where to cut, how much, and what to put there.
type Damage = Vec<(Index, usize, &'static [u8])>;

fn damage() -> impl Strategy<Value = Damage> {
    let cut = prop_oneof![4 => 0..3usize, 1 => 0..2000usize];
    prop::collection::vec((any::<Index>(), cut, select(SPLINTERS)), 1..4)
}

fn damaged(mut bytes: Vec<u8>, damage: &Damage) -> Vec<u8> {
    for (place, cut, splinter) in damage {
        let start = place.index(bytes.len() + 1);
        bytes.splice(start..bytes.len().min(start + cut), splinter.iter().copied());
    }
    bytes
}

fn assert_sound(name: &str, content: &[u8], keys: &str) {
    match load(&[(name, content)], &format!("path='{name}'; {keys}")) {
        Ok(dataset) => assert!(
            examples(&dataset)
                .iter()
                .all(|held| held.features().iter().all(|value| value.is_finite()))
        ),
        Err(error) => assert!(error.is_bad_input()),
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn damaged_tables_and_text(damage in damage()) {
        let table = damaged(clean().into(), &damage);
        assert_sound("a.csv", &table, "label='yield'; submodel='farm'");
        assert_sound("a.csv", &table, "label=2; user=1; skip=1");
        assert_sound("a.csv.gz", &damaged(gzip(clean().as_bytes()), &damage), "label=5");
        assert_sound("a.txt", &table, "");
    }

    #[test]
    fn damaged_archives_and_arrays(damage in damage()) {
        assert_sound("a.npz", &damaged(npz(bytes_x(), CompressionMethod::Deflated), &damage), "");
        assert_sound("a.npz", &npz(damaged(bytes_x(), &damage), CompressionMethod::Stored), "");
    }

    #[test]
    fn damaged_lines(damage in damage()) {
        assert_sound("a.jsonl", &damaged(json_lines(), &damage), "label=4");
        assert_sound("a.arff", &damaged(arff(), &damage), "label=4");
        assert_sound("a.svm", &damaged(libsvm(50), &damage), "");
    }

    #[test]
    fn damaged_parquet(damage in damage(), (place, byte) in any::<(Index, u8)>()) {
        for mut file in [Compression::UNCOMPRESSED, Compression::SNAPPY].map(parquet) {
            assert_sound("a.parquet", &damaged(file.clone(), &damage), "label=4");
            *place.get_mut(&mut file) = byte;
            assert_sound("a.parquet", &file, "label=4");
        }
    }

    /// Its parts have checksums, so what is not refused must be whole.
    #[test]
    fn damaged_workbooks(damage in damage()) {
        let read = |content: &[u8]| load(&[("a.xlsx", content)], "path='a.xlsx'; label=4");
        match read(&damaged(xlsx(), &damage)) {
            Ok(dataset) => assert!(examples(&dataset) == examples(&read(&xlsx()).unwrap())),
            Err(error) => assert!(error.is_bad_input()),
        }
    }

    #[test]
    fn damaged_leaf(damage in damage()) {
        assert_sound("a.json", &damaged(leaf(&["u", "v"], Some(&["a", "b"])), &damage), "");
    }
}
