//! How time and memory grow. `cargo bench --bench scale -- large` runs only the part of that name.

mod common;

use common::{Measured, best_of_turns, print_wanted, run, status};
use pruw::program::{Table, bytes};
use pruw::{Emulation, Scenario};

const SYNTHETIC: &str =
    "data.source=synthetic data.classes=10 data.samples=20 evaluate_every=0 checkpoint_every=0";
/// Built-in scenarios.
const SCHEMES: [&str; 4] = ["private", "basic", "top-r", "random"];

fn best_of_three(threads: usize, keys: &str) -> Measured {
    let runs = (0..3).map(|_| run(threads, keys));
    runs.min_by(|a, b| a.summary.seconds.rounds.total_cmp(&b.summary.seconds.rounds))
        .expect("there are three")
}

fn defaults() -> Table {
    let mut table = Table::new(["the default task, two threads", "seconds", "peak memory"]);
    for name in ["plain"].into_iter().chain(SCHEMES) {
        let measured = best_of_three(2, name);
        table.row([
            name.to_owned(),
            format!("{:.1}", measured.wall_seconds),
            bytes(measured.peak_bytes),
        ]);
    }
    table
}

fn growth() -> Table {
    let mut table =
        Table::new(["x time, x memory at ten times the", "length", "submodels", "cohort", "users"]);
    for name in SCHEMES {
        // With more examples, the longer model alone would have them made afresh in every round.
        let base = "rounds=20 data.samples=4 users.count=200 users.per_round=16 data.submodels=8 data.features=1999";
        let measure = |change: &str| {
            let measured = run(
                1,
                &format!("{SYNTHETIC} {name} {base} training.learning_rate=0.0005 {change}"),
            );
            [measured.summary.seconds.rounds, measured.peak_bytes]
        };
        let changes = [
            "",
            "data.features=19999",
            "data.submodels=80",
            "users.per_round=160",
            "users.count=2000",
        ];
        let best = best_of_turns(|| changes.map(measure).concat());
        let cells = best[2..]
            .chunks(2)
            .map(|grown| format!("{:.1}, {:.1}", grown[0] / best[0], grown[1] / best[1]));
        table.row([name.to_owned()].into_iter().chain(cells));
    }
    table
}

fn crowd() -> Table {
    let mut table = Table::new(["users, 100 a round", "ms a round", "peak memory"]);
    for users in [1000, 1_000_000] {
        let keys = format!(
            "basic data.source=synthetic evaluate_every=0 users.per_round=100 users.count={users}"
        );
        let Measured { summary, peak_bytes, .. } = best_of_three(1, &keys);
        let milliseconds = 1e3 * summary.seconds.rounds / f64::from(summary.rounds);
        table.row([users.to_string(), format!("{milliseconds:.2}"), bytes(peak_bytes)]);
    }
    table
}

fn large() -> Table {
    let mut table = Table::new([
        "16 x 1,000,000, two threads",
        "set-up s",
        "s a round",
        "wall s",
        "peak memory",
    ]);
    for name in ["private", "basic"] {
        let model =
            "data.submodels=16 data.features=9999 data.classes=100 training.learning_rate=0.005";
        let Measured { summary, wall_seconds, peak_bytes } = run(
            2,
            &format!("{SYNTHETIC} {name} {model} rounds=10 users.count=64 users.per_round=32"),
        );
        let times = [summary.seconds.setup, summary.seconds.rounds / 10.0, wall_seconds]
            .map(|seconds| format!("{seconds:.1}"));
        table.row([name.to_owned()].into_iter().chain(times).chain([bytes(peak_bytes)]));
    }
    table
}

fn repeats() -> Table {
    let mut table = Table::new(["runs in one process", "memory", "threads"]);
    let scenario = Scenario::default()
        .set_all(&[("data.source", "synthetic"), ("rounds", "5")])
        .expect("the keys exist");
    for count in 1..=200 {
        Emulation::new(&scenario).and_then(Emulation::run).expect("the scenario runs");
        if [10, 100, 200].contains(&count) {
            let [kibibytes, threads] =
                ["VmRSS:", "Threads:"].map(|field| status("self", field).unwrap_or(f64::NAN));
            table.row([count.to_string(), bytes(kibibytes * 1024.0), threads.to_string()]);
        }
    }
    table
}

fn main() {
    print_wanted(&[
        ("defaults", defaults),
        ("growth", growth),
        ("crowd", crowd),
        ("large", large),
        ("repeats", repeats),
    ]);
}
