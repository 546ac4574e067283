//! A table of a million rows beside one of a tenth of that, and beside the kernel's own speed.

mod common;

use common::{best_of_turns, product_rate, run};
use pruw::internal::Kernel;
use pruw::program::{Table, bytes};

/// A row is 15 factors and a bias.
const KEYS: &str = "data.source=ratings model.dimensions=15 protocol.scheme=basic protocol.slots=256 \
                    users.per_round=64 rounds=1 evaluate_every=0 checkpoint_every=0";
const SIZES: [usize; 2] = [100_000, 1_000_000];

fn main() {
    // All are of the kind of which less is better.
    let measure = |rows: usize| {
        let measured = run(1, &format!("{KEYS} data.items={rows}"));
        let (summary, turns) = (&measured.summary, measured.summary.writes.attempted as f64);
        let traffic = (summary.bytes.up + summary.bytes.down) as f64;
        [
            traffic / turns,
            measured.peak_bytes,
            measured.wall_seconds,
            summary.seconds.rounds / turns,
        ]
    };
    let best = best_of_turns(|| {
        [&[product_rate(Kernel::current()).recip()], SIZES.map(measure).as_flattened()].concat()
    });

    let headings = [
        "rows of 16",
        "a turn",
        "peak memory",
        "wall s",
        "ms a turn",
        "x the first",
        "G multiply-adds/s",
        "of the kernel's",
    ];
    let mut table = Table::new(headings);
    for (rows, &[traffic, memory, wall, seconds]) in SIZES.into_iter().zip(best[1..].as_chunks().0)
    {
        // Ten databases each read and write two buckets' worth of every row.
        let rate = (10 * 4 * rows * 16) as f64 / seconds;
        table.row([
            rows.to_string(),
            bytes(traffic),
            bytes(memory),
            format!("{wall:.1}"),
            format!("{:.1}", 1e3 * seconds),
            format!("{:.1}", seconds / best[4]),
            format!("{:.1}", rate / 1e9),
            format!("{:.0}%", 100.0 * rate * best[0]),
        ]);
    }
    println!("{table}");
}
