//! A table of a million rows beside one of a tenth of that, and beside the kernel's own speed.

mod common;

use common::{best_of_turns, product_rate, run, sustained_rate};
use pruw::internal::Kernel;
use pruw::program::{Table, bytes};

/// A row is 15 factors and a bias.
const KEYS: &str = "data.source=ratings model.dimensions=15 protocol.scheme=basic protocol.slots=256 \
                    rounds=1 evaluate_every=0 checkpoint_every=0";
const USERS: usize = 64;
const SIZES: [usize; 2] = [100_000, 1_000_000];

/// Ten databases each read and write two buckets' worth of every row.
fn multiply_adds_of_a_turn(rows: usize) -> usize {
    10 * 4 * rows * 16
}

fn main() {
    // All are of the kind of which less is better.
    let measure = |rows: usize| {
        let measured = run(1, &format!("{KEYS} users.per_round={USERS} data.items={rows}"));
        let (summary, turns) = (&measured.summary, measured.summary.writes.attempted as f64);
        let traffic = (summary.bytes.up + summary.bytes.down) as f64;
        [
            traffic / turns,
            measured.peak_bytes,
            measured.wall_seconds,
            summary.seconds.rounds / turns,
        ]
    };
    let (kernel, largest_round) = (Kernel::current(), USERS * multiply_adds_of_a_turn(SIZES[1]));
    let best = best_of_turns(|| {
        let rates = [product_rate(kernel), sustained_rate(kernel, largest_round)];
        [&rates.map(f64::recip), SIZES.map(measure).as_flattened()].concat()
    });
    let [burst, sustained] = [best[0], best[1]].map(f64::recip);
    let tables: &[[f64; 4]] = best[2..].as_chunks().0;
    let [.., first_seconds] = tables[0];

    let headings = [
        "rows of 16",
        "a turn",
        "peak memory",
        "wall s",
        "ms a turn",
        "x the first",
        "G multiply-adds/s",
        "of the kernel's best",
        "of its sustained",
    ];
    let mut table = Table::new(headings);
    for (rows, &[traffic, memory, wall, seconds]) in SIZES.into_iter().zip(tables) {
        let rate = multiply_adds_of_a_turn(rows) as f64 / seconds;
        table.row([
            rows.to_string(),
            bytes(traffic),
            bytes(memory),
            format!("{wall:.1}"),
            format!("{:.1}", 1e3 * seconds),
            format!("{:.1}", seconds / first_seconds),
            format!("{:.1}", rate / 1e9),
            format!("{:.0}%", 100.0 * rate / burst),
            format!("{:.0}%", 100.0 * rate / sustained),
        ]);
    }
    println!("{table}");
}
