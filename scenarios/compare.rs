//! What does privacy cost, and does the model still learn? One task under three schemes.

use std::process::ExitCode;

use pruw::program::{self, Table, bytes};
use pruw::{Emulation, Scenario};

fn main() -> ExitCode {
    program::main("Trains one task under plain, basic and top-r, side by side", |overrides| {
        let mut summaries = Vec::new();
        for name in ["plain", "basic", "top-r"] {
            log::info!("running {name}");
            let scenario = Scenario::default().set_all(overrides)?.set("protocol.scheme", name)?;
            summaries.push(Emulation::new(&scenario)?.logged().run()?);
            // A model with only a table runs alike under every private scheme.
            if summaries.iter().any(|summary| summary.variant == "rows") {
                break;
            }
        }

        let plain = &summaries[0];
        let metric = plain.quality.metric.as_str();
        let mut table = Table::new([
            "scheme",
            metric,
            "up",
            "x plain",
            "down",
            "x plain",
            "network time",
            "model",
        ]);
        for summary in &summaries {
            let (up, down) = (summary.bytes.up as f64, summary.bytes.down as f64);
            table.row([
                summary.variant.clone(),
                format!("{:.3}", summary.quality.r#final),
                bytes(up),
                format!("{:.2}", up / plain.bytes.up as f64),
                bytes(down),
                format!("{:.2}", down / plain.bytes.down as f64),
                format!("{:.0} s", summary.seconds.simulated),
                summary.model_sha256[..8].to_owned(),
            ]);
        }
        Ok(table.to_string())
    })
}
