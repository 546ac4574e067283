//! User updates a second with ten databases, under the default and under `basic`, beside pfl without any privacy.

mod common;

use common::{
    LINEAR, Learning, MLP, PROJECT, best_of_turns, figure, output, pip, product_rate, python, run,
};
use pruw::internal::Kernel;
use pruw::program::Table;

/// What `basic` needs for each parameter of an update, with 10 databases, 8 submodels and groups of
/// 4: to answer and to commit, to decode from 10 answers, and to share with one mask term.
const MULTIPLY_ADDS: f64 = 2.0 * 10.0 * 8.0 + 10.0 + 10.0 * 5.0 / 4.0;

fn main() {
    let mut table = Table::new([
        "updates a second",
        "pfl",
        "the default",
        "x pfl",
        "basic",
        "x pfl",
        "the limit",
        "x pfl",
        "on two threads",
        "x one",
    ]);
    for learning @ Learning { name, rounds, widths } in [LINEAR, MLP] {
        let ours = |threads, scenario, epochs| {
            let summary = run(threads, &format!("{scenario} {}", learning.keys(epochs))).summary;
            summary.seconds.rounds / summary.writes.committed as f64
        };
        let arguments = || [rounds].into_iter().chain(widths.to_vec()).map(|n: u32| n.to_string());
        let length: u32 = widths.windows(2).map(|layer| (layer[0] + 1) * layer[1]).sum();
        let best = best_of_turns(|| {
            vec![
                figure(python("pfl_averaging.py").args(arguments())).recip(),
                ours(1, "basic", 1),
                ours(2, "basic", 1),
                ours(1, "plain", 1),
                ours(1, "plain", 2),
                MULTIPLY_ADDS * f64::from(length) / product_rate(Kernel::current()),
                ours(1, "private", 1),
            ]
        });
        // A second epoch adds the time of training, and nothing else.
        let least = best[5] + best[4] - best[3];
        let [pfl, one, two, limit, default] =
            [best[0], best[1], best[2], least, best[6]].map(f64::recip);
        let pairs = [(default, pfl), (one, pfl), (limit, pfl), (two, one)]
            .map(|(rate, beside)| [format!("{rate:.0}"), format!("{:.2}", rate / beside)]);
        table.row([[name.to_owned(), format!("{pfl:.0}")]].into_iter().chain(pairs).flatten());
    }
    println!("{table}");
    with_pytorch();
}

fn with_pytorch() {
    output(pip().arg(PROJECT));
    let printed = output(&mut python("pytorch_clients.py"));
    let rates = printed.lines().last().unwrap_or_default().split(' ').flat_map(str::parse::<f64>);
    let [pfl, ours, training, emulation] = Vec::from_iter(rates)[..] else {
        panic!("the peer prints four numbers");
    };
    let added = 100.0 * (ours.recip() / (training.recip() + emulation.recip()) - 1.0);
    println!("the MLP in PyTorch: pfl {pfl:.0}, pruw {ours:.0}, x pfl {:.2}", ours / pfl);
    println!(
        "training alone {training:.0}, the emulation alone {emulation:.0}; Python adds {added:.0}%"
    );
}
