//! The plan in words.

use std::fmt;

use super::estimate::WHOLE_MODEL;
use super::plan::Plan;
use crate::part::Part;
use crate::report::Table;
use crate::text::{bytes, counted, grouped};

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
        for (heading, lines) in [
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
    fn write_schemes(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let size = |amount: u128| bytes(amount as f64);
        let mut access = Table::new([
            "one access",
            "subpacket",
            "read cost",
            "write cost",
            "down",
            "up",
            "of which queries",
        ]);
        let mut system = Table::new([
            "the system",
            "each database",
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
                format!("{bound}{}", size(row.access.bytes_down)),
                size(row.access.bytes_up),
                size(row.access.query_bytes()),
            ]);
            system.row([
                name.clone(),
                size(row.storage_bytes),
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
             \"<=\": top-r reads only what has changed, up to protocol.read_fraction. A first read is whole.\n\
             \"{WHOLE_MODEL}\" is private without PRUW: it fetches and writes every submodel, in packed shares.",
            counted(self.submodels, "submodel"),
            counted(self.length, "parameter"),
            counted(self.databases, "database"),
        )
    }
}
