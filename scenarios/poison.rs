//! What hostile users do to the model: with no defence, with a mere clip, and with a proved bound.

use std::process::ExitCode;

use pruw::program::{self, Table};
use pruw::{Emulation, Scenario};

const SHARES: [f64; 4] = [0.0, 0.005, 0.05, 0.2];

const DEFENCES: [(&str, &[(&str, &str)]); 3] = [
    ("no defence", &[]),
    ("a clip", &[("training.clip", "0.05")]),
    ("the proof", &[("protocol.prove_bound", "true")]),
];

const LEGEND: &str = "\
Hostile users send -50 times their update, unless faults.boost or faults.attack says otherwise. A clip
is training.clip = 0.05, which only honest users apply. Under the proof, a hostile user sends the
longest update that passes. Other attacks may do more harm.";

fn main() -> ExitCode {
    program::main("Trains beside more and more hostile users, under each defence", |overrides| {
        let base = Scenario::default().set("protocol.scheme", "basic")?.set_all(overrides)?;
        let headings = ["hostile", "users"].into_iter().chain(DEFENCES.map(|(name, _)| name));
        let mut table = Table::new(headings);
        for share in SHARES {
            let mut scores = Vec::new();
            let mut hostile = 0;
            for (name, keys) in DEFENCES {
                log::info!("running {name} against {}% hostile users", 100.0 * share);
                let scenario = base.clone().set("faults.hostile", share)?.set_all(keys)?;
                let summary = Emulation::new(&scenario)?.logged().run()?;
                scores.push(format!("{} {:.3}", summary.quality.metric, summary.quality.r#final));
                hostile = summary.faults.hostile;
            }
            table.row(
                [format!("{}%", 100.0 * share), hostile.to_string()].into_iter().chain(scores),
            );
        }
        Ok(format!("{table}\n{LEGEND}\n"))
    })
}
