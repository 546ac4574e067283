//! This tree beside the last release, in turn. `cargo bench --bench release -- rounds` runs only the
//! part of that name.

mod common;

use std::path::{Path, PathBuf};
use std::process::Command;

use common::{
    LINEAR, MLP, PROJECT, best_of_turns, fastest, figure, output, print_wanted, python, run,
    run_program, scratch,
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

fn rounds() -> Table {
    let released = build(&release(), &scratch("built-release"));
    let mut table =
        Table::new(["seconds in rounds", "threads", RELEASE, "this tree", "x the speed"]);
    let papers = "protocol.reshare=false protocol.redundancy=0 users.team=1";
    let learning = [LINEAR, MLP].map(|learning| (learning.name, learning.keys("basic", 1)));
    let top_r = ("top-r", "protocol.positions=permuted users.per_round=32".to_owned());
    for (name, keys) in [top_r].into_iter().chain(learning) {
        let keys = format!("{keys} {papers}");
        let both = |threads| {
            let [before, now] = [run_program(&released, threads, &keys), run(threads, &keys)];
            assert_eq!(before.summary.writes.committed, now.summary.writes.committed, "{name}");
            [before.summary.seconds.rounds, now.summary.seconds.rounds]
        };
        let best = best_of_turns(|| [1, 2].map(both).concat());
        for (threads, &[before, now]) in (1..).zip(best.as_chunks().0) {
            let figures = [before, now, before / now].map(|figure| format!("{figure:.2}"));
            table.row([name.to_owned(), format!("{threads}")].into_iter().chain(figures));
        }
    }
    table
}

fn loading() -> Table {
    let released = build(&release(), &scratch("built-release"));
    let mut table = Table::new(["a million rows", RELEASE, "this tree", "x the speed", "pandas"]);
    for format in ["csv", "parquet"] {
        let path = scratch(&format!("million.{format}"));
        let keys = format!(
            "protocol.scheme=plain rounds=1 users.per_round=1 data.label=y data.submodel=site data.path={}",
            path.display()
        );
        let pandas = figure(python("pandas_loading.py").arg(&path));
        let [before, now] = [run_program(&released, 1, &keys), run(1, &keys)];
        let [slow, fast] = [&before, &now].map(|own| own.summary.seconds.setup);
        let cell = |seconds: f64, peak| format!("{seconds:.2} s, {}", bytes(peak));
        let (before, now) = (cell(slow, before.peak_bytes), cell(fast, now.peak_bytes));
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
    print_wanted(&[("builds", builds), ("rounds", rounds), ("loading", loading)]);
}
