//! What does privacy cost, and does the model still learn? One task under several schemes.

use std::process::ExitCode;

use pruw::program::{self, Table, bytes};
use pruw::{Emulation, Scenario};

const RESHARE: (&str, &str) = ("protocol.reshare", "true");
const RUNS: [(&str, &[(&str, &str)]); 4] = [
    ("plain", &[("protocol.scheme", "plain")]),
    (
        "basic",
        &[
            ("protocol.scheme", "basic"),
            ("protocol.reshare", "false"),
            ("protocol.redundancy", "0"),
        ],
    ),
    ("reshared", &[("protocol.scheme", "basic"), RESHARE]),
    ("private", &[("protocol.scheme", "top-r")]),
];

fn main() -> ExitCode {
    program::main(
        "Trains one task under plain, basic, reshared and private, side by side",
        |overrides| {
            let mut summaries = Vec::new();
            for (name, keys) in RUNS {
                log::info!("running {name}");
                let scenario = Scenario::default().set_all(overrides)?.set_all(keys)?;
                let summary = Emulation::new(&scenario)?.logged().run()?;
                let is_table = summary.variant == "rows";
                let name =
                    if is_table && !keys.contains(&RESHARE) { "rows" } else { name }.to_owned();
                summaries.push((name, summary));
                // A model with only a table runs alike under every private scheme.
                if is_table && keys.contains(&RESHARE) {
                    break;
                }
            }

            let plain = &summaries[0].1;
            let metric = plain.quality.metric.as_str();
            let mut table = Table::new([
                "scheme",
                metric,
                "up",
                "x plain",
                "down",
                "x plain",
                "backbone",
                "coordinator",
                "network time",
                "model",
            ]);
            for (name, summary) in &summaries {
                let (up, down) = (summary.bytes.up as f64, summary.bytes.down as f64);
                table.row([
                    name.clone(),
                    format!("{:.3}", summary.quality.r#final),
                    bytes(up),
                    format!("{:.2}", up / plain.bytes.up as f64),
                    bytes(down),
                    format!("{:.2}", down / plain.bytes.down as f64),
                    bytes(
                        (summary.bytes.reshare + summary.bytes.noise + summary.bytes.repair) as f64,
                    ),
                    bytes(summary.bytes.coordinator as f64),
                    format!("{:.0} s", summary.seconds.simulated),
                    summary.model_sha256[..8].to_owned(),
                ]);
            }
            Ok(table.to_string())
        },
    )
}
