//! The plan in words.

use std::fmt;

use super::estimate::WHOLE_MODEL;
use super::plan::Plan;
use super::rivals::Rival;
use crate::part::Part;
use crate::report::Table;
use crate::text::{bytes, counted, grouped, joined};

impl fmt::Display for Plan {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        if !self.schemes.is_empty() {
            self.write_schemes(formatter)?;
        }
        if let Some(rows) = &self.rows {
            write!(formatter, "{}{rows}", if self.schemes.is_empty() { "" } else { "\n" })?;
        }
        for choices in &self.beyond_the_paper {
            write!(formatter, "\n{choices}")?;
        }
        self.write_rivals(formatter)?;
        for (heading, lines) in [
            ("A run of this scenario hides each user's submodel and update.", &self.promise),
            ("With noise:", &self.privacy),
            ("Where it does not pay:", &self.notes),
            ("Does not fit:", &self.unfit),
        ] {
            if !lines.is_empty() {
                writeln!(formatter, "\n{heading}\n  {}", lines.join("\n  "))?;
            }
        }
        Ok(())
    }
}

impl Plan {
    fn write_rivals(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut table =
            Table::new(["rivals, by formula", "servers", "a user's turn", "work", "assumes"]);
        for Rival { name, servers, access, work, assumes, .. } in &self.rivals {
            table.row([
                name,
                &servers.to_string()[..],
                &bytes(access.bytes() as f64),
                &grouped(work),
                assumes,
            ]);
        }
        writeln!(
            formatter,
            "\n{table}Their servers see the model in the clear, and none of them may be absent."
        )?;
        let choices = self.beyond_the_paper.iter().flat_map(|choices| &choices.choices);
        let private = self.schemes.iter().filter(|scheme| scheme.colluding > 0).chain(choices);
        let Some(least) = private.map(|scheme| scheme.access.bytes()).min() else { return Ok(()) };
        self.rivals.iter().filter(|rival| rival.access.bytes() < least).try_for_each(|rival| {
            writeln!(
                formatter,
                "Here a turn takes fewer bytes under {} than under any private scheme above.",
                rival.name
            )
        })
    }

    fn write_schemes(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let size = |amount: u128| bytes(amount as f64);
        let mut access = Table::new([
            "one access",
            "subpacket",
            "read cost",
            "write cost",
            "floor",
            "down",
            "up",
            "of which queries",
        ]);
        let mut system = Table::new([
            "the system",
            "each database",
            "its work a turn",
            "dealt at start",
            "dealt per write",
            "backbone a round",
            "to emulate",
        ]);
        let mut safety = Table::new(["what it bears", "colluding", "absent", "does not hide"]);
        for row in &self.schemes {
            let name = row.name.clone();
            let bound = if row.read_is_upper_bound { "<= " } else { "" };
            access.row([
                name.clone(),
                row.subpacket.to_string(),
                format!("{bound}{:.3}", row.cost.read),
                format!("{:.3}", row.cost.write),
                joined(
                    [row.floor.read, row.floor.write]
                        .map(|cost| cost.map_or("-".to_owned(), |cost| format!("{cost:.2}"))),
                    ", ",
                ),
                format!("{bound}{}", size(row.access.bytes_down)),
                size(row.access.bytes_up),
                size(row.access.query_bytes()),
            ]);
            system.row([
                name.clone(),
                size(row.storage_bytes),
                grouped(row.work),
                size(row.coordinator.setup_bytes),
                size(row.coordinator.bytes_per_write),
                size(row.backbone_bytes),
                row.memory_bytes.map_or("-".to_owned(), size),
            ]);
            safety.row([
                name,
                row.colluding.to_string(),
                row.absent.to_string(),
                row.reveals.to_owned(),
            ]);
        }
        let others = self.parts.iter().filter(|&(&part, _)| part != Part::Submodel);
        let others: String = others
            .map(|(part, length)| format!(", {} in the {part} part", grouped(length)))
            .collect();
        writeln!(
            formatter,
            "{} of {}{others}, on {}\n\n{access}\n{system}\n{safety}\n\
             Costs are the paper's: symbols for each parameter, without queries. Bytes count everything.\n\
             The floor is on whole reads and writes, for this storage and databases that never talk. Work is multiply-adds.\n\
             \"<=\": top-r reads only what has changed, up to protocol.read_fraction. A first read is whole.\n\
             \"{WHOLE_MODEL}\" is private without PRUW: it fetches and writes every submodel, in packed shares.",
            counted(self.submodels, "submodel"),
            counted(self.length, "parameter"),
            counted(self.databases, "database"),
        )
    }
}
