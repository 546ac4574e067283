//! Who learns what: each scheme, with and without noise, against both attacks.

use std::process::ExitCode;

use pruw::program::{self, Table, bytes};
use pruw::{Attack, Emulation, Exposure, Scenario};

const SCHEMES: [(&str, &[(&str, &str)]); 6] = [
    ("plain", &[("protocol.scheme", "plain")]),
    ("basic", &[("protocol.scheme", "basic")]),
    ("top-r", &[("protocol.scheme", "top-r"), ("protocol.positions", "permuted")]),
    ("one-time", &[("protocol.scheme", "top-r"), ("protocol.positions", "one-time")]),
    ("random", &[("protocol.scheme", "random")]),
    ("private", &[]),
];

const LEGEND: &str = "\
Each attack gives the share of users whose submodel it names, which is a lower bound, and chance in
brackets. A * marks one that beats chance. By positions: database 1 groups users by the positions that
they write. By changes: it also reads the model after each round. Single updates: whether it can then
work those out, by an exact check. Under plain, the server simply sees every user's submodel.
Of a recommender, the second attack names one of each user's rows instead.
Epsilon does not hold against more databases than protocol.collusion. Here the noise repeats, so no run is a release.
Permuted positions cannot have noise. An attack at chance proves nothing: pruw audit has exact checks.";

fn main() -> ExitCode {
    program::main("Runs both attacks on each scheme, with and without noise", |overrides| {
        let (noise, others): (Vec<_>, Vec<_>) =
            overrides.iter().cloned().partition(|(key, _)| key.starts_with("privacy."));
        let headings = [
            "scheme",
            "epsilon",
            "by positions",
            "by changes",
            "single updates",
            "quality",
            "up",
            "down",
            "coordinator",
            "backbone",
        ];
        let mut table = Table::new(headings);
        for is_noisy in [false, true] {
            for (name, keys) in
                SCHEMES.into_iter().filter(|&(name, _)| !is_noisy || name != "top-r")
            {
                let mut scenario = Scenario::builtin(name)?.set_all(&others)?.set_all(keys)?;
                if is_noisy {
                    scenario = scenario
                        .set("privacy.epsilon", 8)?
                        .set("privacy.noise_seed", 1)?
                        .set_all(&noise)?;
                }
                log::info!("running {name} {} noise", if is_noisy { "with" } else { "without" });
                let Exposure { summary, by_positions, by_changes, gets_single_updates, .. } =
                    Emulation::new(&scenario)?.logged().attack()?;
                let (quality, sent) = (summary.quality, summary.bytes);
                let cells = [
                    if summary.variant == "rows" { "rows" } else { name }.to_owned(),
                    summary
                        .differential_privacy
                        .map_or("-".to_owned(), |noise| noise.epsilon.to_string()),
                    score(by_positions),
                    score(by_changes),
                    gets_single_updates
                        .map_or("-", |gets| if gets { "leak" } else { "private" })
                        .to_owned(),
                    format!("{} {:.3}", quality.metric, quality.r#final),
                ];
                let traffic = [sent.up, sent.down, sent.coordinator, sent.noise + sent.reshare]
                    .map(|size| bytes(size as f64));
                table.row(cells.into_iter().chain(traffic));
                // A model with only a table runs alike under every private scheme.
                if summary.variant == "rows" {
                    break;
                }
            }
        }
        Ok(format!("{table}\n{LEGEND}\n"))
    })
}

fn score(attack: Option<Attack>) -> String {
    attack.map_or("-".to_owned(), |Attack { success, chance, beats_chance, .. }| {
        format!(
            "{}{:.0}% ({:.0}%)",
            if beats_chance { "* " } else { "" },
            100.0 * success,
            100.0 * chance
        )
    })
}
