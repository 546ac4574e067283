//! What does hiding my films cost? One recommender, without privacy and with more and more slots.

use std::process::ExitCode;

use pruw::program::{self, Table, bytes};
use pruw::{Emulation, Scenario};

const ABOUT: &str = "Trains a recommender without privacy, and with several numbers of slots.

Give it a table whose first columns are the user, the item and the rating, or name the columns
with --set data.user, data.item and, unless items are to be ranked, data.label. Without a file it
makes ratings.";

fn main() -> ExitCode {
    program::main(ABOUT, |overrides| {
        let is_given = |wanted: &str| overrides.iter().any(|(key, _)| key == wanted);
        let data: &[_] = match (is_given("data.path"), is_given("data.item")) {
            (false, _) => &[("data.source", "ratings"), ("data.items", "5000")],
            (true, false) => &[("data.user", "1"), ("data.item", "2"), ("data.label", "3")],
            (true, true) => &[],
        };
        let base = Scenario::default().set_all(data)?.set_all(overrides)?;

        let (mut table, mut baseline) = (None, String::new());
        for (scheme, slots) in
            [("plain", 256), ("basic", 32), ("basic", 64), ("basic", 128), ("basic", 256)]
        {
            log::info!("running {scheme} with {slots} slots");
            let scenario =
                base.clone().set("protocol.scheme", scheme)?.set("protocol.slots", slots)?;
            let summary = Emulation::new(&scenario)?.logged().run()?;
            let (quality, rows) = (summary.quality, summary.rows.ok_or("this model has no rows")?);
            let turn =
                (summary.bytes.up + summary.bytes.down) as f64 / summary.writes.attempted as f64;

            let headings = ["items are", "slots", &quality.metric, "seated", "a turn", "x plain"];
            let (table, plain) = table.get_or_insert_with(|| (Table::new(headings), turn));
            table.row([
                if scheme == "plain" { "in the clear" } else { "hidden" }.to_owned(),
                rows.slots.to_string(),
                format!("{:.3}", quality.r#final),
                format!("{:.0}%", 100.0 * rows.seated as f64 / rows.wanted as f64),
                bytes(turn),
                format!("{:.1}", turn / *plain),
            ]);
            let guess =
                if quality.metric == "rmse" { "The mean rating" } else { "Ranking by popularity" };
            baseline = format!("{guess} scores {:.3}.", quality.baseline.unwrap_or(f64::NAN));
        }
        Ok(format!("{}\n{baseline}\n", table.ok_or("nothing ran")?.0))
    })
}
