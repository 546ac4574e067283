//! What happens when things fail: one task, through more and more trouble.

use std::process::ExitCode;

use pruw::program::{self, Table};
use pruw::{Emulation, Scenario, Summary};

const LEGEND: &str = "\
\"verified\": the shares hold exactly the committed writes. \"identical\": that, and the
model is bit for bit the one of the first row.";

type Keys = Vec<(&'static str, String)>;

fn main() -> ExitCode {
    program::main(
        "Trains through crashes, a wipe, a liar and drop-outs, side by side",
        |overrides| {
            let base = Scenario::builtin("basic")?.set("rounds", 20)?.set_all(overrides)?;
            let run = |trouble: &str, keys: &Keys| {
                log::info!("running: {trouble}");
                Emulation::new(&base.clone().set_all(keys)?)?.logged().run()
            };
            let untroubled = run("nothing fails", &vec![])?;
            let (rounds, round) = (untroubled.rounds, untroubled.rounds.min(5));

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
            table.row(row("nothing fails", &untroubled, &untroubled));
            let mut failures = String::new();
            for (trouble, keys) in troubles(round, untroubled.shape.databases) {
                match run(trouble, &keys) {
                    Ok(summary) => table.row(row(trouble, &summary, &untroubled)),
                    Err(error) => {
                        table.row([trouble, "-", "-", "-", "-", "-", "-", "run stops"]);
                        failures += &format!("\nWith {trouble}: {error}.\n");
                    }
                }
            }
            Ok(format!(
                "{table}\nDatabases fail from round {round} of {rounds}.\n{LEGEND}\n{failures}"
            ))
        },
    )
}

fn troubles(round: u32, databases: usize) -> [(&'static str, Keys); 8] {
    let events = |kind: &str, databases: &[usize], more: &str| {
        let event = |database| {
            format!(r#"{{ kind = "{kind}", database = {database}, round = {round}{more} }}"#)
        };
        ("faults.events", format!("[{}]", Vec::from_iter(databases.iter().map(event)).join(", ")))
    };
    let (long, lie) = (", rounds = 10", events("lie", &[2], ", rounds = 3"));
    [
        ("3 databases down for 10 rounds", vec![events("crash", &[1, 2, 3], long)]),
        ("4 databases down for 10 rounds", vec![events("crash", &[1, 2, 3, 4], long)]),
        (
            "a crash before the commit",
            vec![events("crash", &[4], r#", rounds = 10, step = "commit""#)],
        ),
        ("a database is wiped", vec![events("wipe", &[databases.min(7)], "")]),
        ("a liar, and 2 spare answers", vec![lie.clone(), ("protocol.redundancy", "2".to_owned())]),
        ("a liar, and no spare answer", vec![lie]),
        ("20% of users vanish", vec![("faults.user_dropout", "0.2".to_owned())]),
        ("20% of messages are lost", vec![("faults.message_loss", "0.2".to_owned())]),
    ]
}

fn row(trouble: &str, summary: &Summary, untroubled: &Summary) -> [String; 8] {
    let is_same = summary.model_sha256 == untroubled.model_sha256;
    [
        trouble.to_owned(),
        format!("{:.3}", summary.quality.r#final),
        summary.writes.committed.to_string(),
        summary.faults.skipped_rounds.to_string(),
        summary.faults.repaired.len().to_string(),
        format!("{:.2}", summary.cost.read.measured),
        format!("{:.0} s", summary.seconds.simulated),
        if is_same { "identical" } else { "verified" }.to_owned(),
    ]
}
