//! What happens when things fail: one task, through more and more trouble.

use std::process::ExitCode;

use pruw::program::{self, Table};
use pruw::{Emulation, Scenario};

const CRASH: &str = r#"{ kind = "crash", round = 5, rounds = 10, database"#;

fn main() -> ExitCode {
    program::main(
        "Trains through crashes, a wipe, a liar and drop-outs, side by side",
        |overrides| {
            let crashes = |count: usize| {
                let events: Vec<String> =
                    (1..=count).map(|database| format!("{CRASH} = {database} }}")).collect();
                format!("[{}]", events.join(", "))
            };
            let events = |list: &str| ("faults.events", list.to_owned());
            let lie = r#"[{ kind = "lie", database = 2, round = 5, rounds = 3 }]"#;
            let troubles = [
                ("nothing fails", vec![]),
                ("3 databases down for 10 rounds", vec![events(&crashes(3))]),
                ("4 databases down for 10 rounds", vec![events(&crashes(4))]),
                (
                    "a crash before the commit",
                    vec![events(&format!(r#"[{CRASH} = 4, step = "commit" }}]"#))],
                ),
                (
                    "a database is wiped",
                    vec![events(r#"[{ kind = "wipe", database = 7, round = 5 }]"#)],
                ),
                (
                    "a liar, and 2 spare answers",
                    vec![events(lie), ("protocol.redundancy", "2".to_owned())],
                ),
                ("a liar, and no spare answer", vec![events(lie)]),
                ("20% of users vanish", vec![("faults.user_dropout", "0.2".to_owned())]),
                ("20% of messages are lost", vec![("faults.message_loss", "0.2".to_owned())]),
            ];

            let base = Scenario::builtin("basic")?.set("rounds", 20)?.set_all(overrides)?;
            let mut table = Table::new([
                "trouble",
                "quality",
                "writes",
                "skipped",
                "repaired",
                "read cost",
                "network time",
                "model",
            ]);
            let (mut untroubled, mut failures) = (None, String::new());
            for (trouble, keys) in troubles {
                log::info!("running: {trouble}");
                let summary = match Emulation::new(&base.clone().set_all(&keys)?)?.logged().run() {
                    Ok(summary) => summary,
                    Err(error) if untroubled.is_none() => return Err(error.into()),
                    Err(error) => {
                        table.row([trouble, "-", "-", "-", "-", "-", "-", "run stops"]);
                        failures += &format!("\nWith {trouble}: {error}.\n");
                        continue;
                    }
                };
                let same = *untroubled.get_or_insert_with(|| summary.model_sha256.clone())
                    == summary.model_sha256;
                table.row([
                    trouble.to_owned(),
                    format!("{:.3}", summary.quality.r#final),
                    summary.writes.committed.to_string(),
                    summary.faults.skipped_rounds.to_string(),
                    summary.faults.repaired.len().to_string(),
                    format!("{:.2}", summary.cost.read.measured),
                    format!("{:.0} s", summary.seconds.simulated),
                    if same { "identical" } else { "verified" }.to_owned(),
                ]);
            }
            let legend = "\"verified\": the shares hold exactly the committed writes. \"identical\": that, and the\n\
                      model is bit for bit the one of the first row.";
            Ok(format!("{table}\n{legend}\n{failures}"))
        },
    )
}
