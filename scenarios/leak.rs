//! One database groups users by their secret submodel, until positions are one-time.

use std::process::ExitCode;

use pruw::program::{self, Table, bytes};
use pruw::{Emulation, Exposure, Scenario};

fn main() -> ExitCode {
    program::main("Runs one attack on permuted and on one-time positions", |overrides| {
        let headings = [
            "positions",
            "users grouped",
            "99% interval",
            "chance",
            "quality",
            "up",
            "down",
            "coordinator",
        ];
        let mut table = Table::new(headings);
        let mut conclusions = String::new();
        for positions in ["permuted", "one-time"] {
            log::info!("running top-r with {positions} positions");
            let keys = [("protocol.scheme", "top-r"), ("protocol.positions", positions)];
            let scenario = Scenario::default().set_all(overrides)?.set_all(&keys)?;
            let Exposure { summary, by_positions, .. } =
                Emulation::new(&scenario)?.logged().attack()?;
            let attack = by_positions
                .ok_or("too few users wrote positions for any to be grouped. Raise users.count")?;
            let percent = |rate: f64| format!("{:.0}%", 100.0 * rate);
            table.row([
                positions.to_owned(),
                percent(attack.success),
                attack.interval.map(percent).join(" to "),
                percent(attack.chance),
                format!("{} {:.3}", summary.quality.metric, summary.quality.r#final),
                bytes(summary.bytes.up as f64),
                bytes(summary.bytes.down as f64),
                bytes(summary.bytes.coordinator as f64),
            ]);
            let conclusion = match attack.beats_chance {
                true => "database 1 tells which users share a submodel",
                false => "the attack does no better than chance",
            };
            conclusions += &format!("With {positions} positions, {conclusion}.\n");
        }
        let method = "The attack clusters users by the positions that database 1 saw them write. Half of the users\n\
                      name the clusters, and the other half are scored. An attack at chance proves nothing by\n\
                      itself: `pruw audit one-time` has the exact check.";
        Ok(format!("{table}\n{conclusions}\n{method}\n"))
    })
}
