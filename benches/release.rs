//! This tree beside the last release, in turn. `cargo bench --bench release -- rounds` runs only the
//! part of that name.

mod common;

use std::path::{Path, PathBuf};
use std::process::Command;

use common::{
    LINEAR, MLP, Measured, PROJECT, best_of_turns, fastest, figure, output, print_wanted, python,
    run, run_program, scratch,
};
use pruw::program::{Table, bytes};

const RELEASE: &str = "4c9174b";

/// A clone of the release, with all its crates downloaded.
fn release() -> PathBuf {
    let folder = scratch(RELEASE);
    if !folder.exists() {
        output(Command::new("git").args(["clone", "-q", "--no-checkout", PROJECT]).arg(&folder));
    }
    output(Command::new("git").args(["checkout", "-q", RELEASE]).current_dir(&folder));
    output(Command::new("cargo").args(["fetch", "-q", "--locked"]).current_dir(&folder));
    folder
}

fn build(project: &Path, target: &Path) -> PathBuf {
    let mut cargo = Command::new("cargo");
    cargo.args(["build", "-q", "--locked", "--release", "--bin", "pruw", "--target-dir"]);
    output(cargo.arg(target).current_dir(project));
    target.join("release/pruw")
}

fn builds() -> Table {
    let [before, now] =
        [(release(), "built-release"), (PROJECT.into(), "built-tree")].map(|(project, name)| {
            std::fs::remove_dir_all(scratch(name)).ok();
            fastest(1, || build(&project, &scratch(name)))
        });
    let mut table = Table::new(["seconds", RELEASE, "this tree", "x the time"]);
    let figures = [format!("{before:.0}"), format!("{now:.0}"), format!("{:.2}", now / before)];
    table.row(["a clean release build".to_owned()].into_iter().chain(figures));
    table
}

/// The release's `guarded` without its proof is the nearest that it has to the default.
const UNPROVED: &str = "protocol.prove_bound=false";

fn rounds() -> Table {
    let released = build(&release(), &scratch("built-release"));
    let mut table = Table::new(["ms for each write", RELEASE, "this tree", "x the speed"]);
    let same = |scenario: &str, keys: &str| [0; 2].map(|_| format!("{scenario} {keys}"));
    let works = [
        ("the default", [format!("guarded {UNPROVED}"), "private".to_owned()]),
        ("reshared on 100 databases", same("reshared", "protocol.databases=100 rounds=5")),
        (LINEAR.name, same("basic", &LINEAR.keys(1))),
        (MLP.name, same("basic", &MLP.keys(1))),
    ];
    for (name, [then, now]) in works {
        let for_a_write = |Measured { summary, .. }| {
            1e3 * summary.seconds.rounds / summary.writes.committed as f64
        };
        let best = best_of_turns(|| {
            [run_program(&released, 1, &then), run(1, &now)].map(for_a_write).into()
        });
        let figures = [
            format!("{:.4}", best[0]),
            format!("{:.4}", best[1]),
            format!("{:.2}", best[0] / best[1]),
        ];
        table.row([name.to_owned()].into_iter().chain(figures));
    }
    table
}

fn memory() -> Table {
    let released = build(&release(), &scratch("built-release"));
    let keys = "data.source=synthetic data.submodels=8 data.features=89999 data.classes=10 data.samples=10 \
                users.count=64 users.per_round=32 rounds=3";
    let [before, now] = [run_program(&released, 1, &format!("guarded {keys}")), run(1, keys)]
        .map(|own| own.peak_bytes);
    let mut table = Table::new(["peak memory", RELEASE, "this tree", "of that"]);
    table.row([
        "8 submodels of 900,000".to_owned(),
        bytes(before),
        bytes(now),
        format!("{:.2}", now / before),
    ]);
    table
}

fn loading() -> Table {
    let released = build(&release(), &scratch("built-release"));
    let mut table = Table::new(["a million rows", RELEASE, "this tree", "x the speed", "pandas"]);
    for format in ["csv", "parquet"] {
        let path = scratch(&format!("million.{format}"));
        let keys = format!(
            "plain rounds=1 users.per_round=1 data.label=y data.submodel=site data.path={}",
            path.display()
        );
        let pandas = figure(python("pandas_loading.py").arg(&path));
        let best = best_of_turns(|| {
            let both = [run_program(&released, 1, &keys), run(1, &keys)];
            both.iter().flat_map(|own| [own.summary.seconds.setup, own.peak_bytes]).collect()
        });
        let (slow, fast) = (best[0], best[2]);
        let cell = |seconds: f64, peak| format!("{seconds:.2} s, {}", bytes(peak));
        let (before, now) = (cell(slow, best[1]), cell(fast, best[3]));
        table.row([
            format.to_owned(),
            before,
            now,
            format!("{:.1}", slow / fast),
            format!("{pandas:.2} s"),
        ]);
    }
    table
}

fn main() {
    print_wanted(&[
        ("builds", builds),
        ("rounds", rounds),
        ("memory", memory),
        ("loading", loading),
    ]);
}
