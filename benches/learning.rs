//! User updates a second under `basic` with ten databases, beside pfl without any privacy.

mod common;

use common::{best_of_turns, figure, python, run};
use pruw::program::Table;

/// Of 80 examples, a user trains on 64.
const SETTING: &str = "protocol.scheme=basic data.source=synthetic data.samples=80 data.classes=10 users.count=100 \
                       users.per_round=20 training.batch=16 training.learning_rate=0.02 evaluate_every=0 checkpoint_every=0";

fn main() {
    let mut table =
        Table::new(["updates a second", "pfl", "pruw", "x pfl", "on two threads", "x one"]);
    for (name, rounds, widths, model) in [
        ("linear 64-10", 500, "64 10", "data.features=64"),
        ("MLP 784-128-10", 40, "784 128 10", "data.features=784 model.hidden=128"),
    ] {
        let ours = |threads| {
            let summary = run(threads, &format!("{SETTING} {model} rounds={rounds}")).summary;
            summary.writes.committed as f64 / summary.seconds.rounds
        };
        let theirs =
            || figure(python("pfl_averaging.py").arg(rounds.to_string()).args(widths.split(' ')));
        let best = best_of_turns(|| [theirs(), ours(1), ours(2)].map(f64::recip).into());
        let [pfl, one, two] = [0, 1, 2].map(|side| best[side].recip());
        let figures = [(pfl, 0), (one, 0), (one / pfl, 2), (two, 0), (two / one, 2)];
        table.row(
            [name.to_owned()]
                .into_iter()
                .chain(figures.map(|(figure, places)| format!("{figure:.places$}"))),
        );
    }
    print!("{table}");
}
