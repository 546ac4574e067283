//! Time and memory to load a table, a LEAF file and a text, at two sizes.

mod common;

use std::fmt::Write;

use common::run;
use pruw::ndarray::{Array2, ArrayView1};
use pruw::program::{Table, bytes};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use serde_json::json;

/// From rows of ten numbers, a file's text.
type Format = fn(&Array2<f32>) -> String;

fn class(row: ArrayView1<f32>) -> u8 {
    (row[0] > row[1]).into()
}

fn csv(rows: &Array2<f32>) -> String {
    let mut text = String::new();
    for (index, row) in rows.outer_iter().enumerate() {
        let numbers: String = row.iter().map(|value| format!(",{value}")).collect();
        writeln!(text, "{},site{},kind{}{numbers}", class(row), index % 8, index % 5)
            .expect("a string takes anything");
    }
    text
}

fn leaf(rows: &Array2<f32>) -> String {
    let users =
        rows.axis_chunks_iter(pruw::ndarray::Axis(0), 1000).enumerate().map(|(user, rows)| {
            let x: Vec<Vec<f32>> = rows.outer_iter().map(|row| row.to_vec()).collect();
            (user.to_string(), json!({ "x": x, "y": Vec::from_iter(rows.outer_iter().map(class)) }))
        });
    let users = serde_json::Map::from_iter(users);
    let names = Vec::from_iter(users.keys());
    json!({ "users": names, "hierarchies": Vec::from_iter((0..names.len()).map(|user| user % 8)), "user_data": users }).to_string()
}

fn main() {
    let folder = tempfile::tempdir().expect("there is a temporary folder");
    let mut table = Table::new(["source", "rows", "file", "seconds", "peak memory"]);
    let sources: [(&str, Format, &str); 3] = [
        ("table.csv", csv, "data.label=1 data.submodel=2"),
        ("leaf.json", leaf, ""),
        ("text.txt", csv, ""),
    ];
    for ((name, format, keys), count) in
        sources.into_iter().flat_map(|source| [(source, 100_000), (source, 1_000_000)])
    {
        let mut stream = ChaCha8Rng::seed_from_u64(1);
        let text = format(&Array2::from_shape_simple_fn((count, 10), || {
            stream.random_range(0..4000) as f32 / 4.0
        }));
        let path = folder.path().join(name);
        std::fs::write(&path, &text).expect("there is room");

        let measured = run(
            1,
            &format!("plain rounds=1 users.per_round=1 data.path={} {keys}", path.display()),
        );
        let seconds = format!("{:.2}", measured.summary.seconds.setup);
        table.row([
            name.to_owned(),
            count.to_string(),
            bytes(text.len() as f64),
            seconds,
            bytes(measured.peak_bytes),
        ]);
    }
    print!("{table}");
}
