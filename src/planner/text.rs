//! The comparison in words.

use std::fmt;

use super::comparison::Comparison;
use super::estimate::WHOLE_MODEL;
use crate::report::Table;
use crate::text::{bytes, counted, grouped};

impl fmt::Display for Comparison {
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

impl Comparison {
    fn write_rivals(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let table = Table::of(&self.rivals)
            .column("rivals, by formula", |rival| rival.name)
            .column("servers", |rival| rival.servers)
            .bytes("a user's turn", |rival| rival.access.bytes())
            .column("work", |rival| grouped(rival.work))
            .column("assumes", |rival| rival.assumes)
            .finish();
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
        let named = |heading| Table::of(&self.schemes).column(heading, |row| row.name.clone());
        let floor = |cost: Option<f64>| cost.map_or("-".to_owned(), |cost| format!("{cost:.2}"));
        let access = named("one access")
            .column("subpacket", |row| row.subpacket)
            .column("read cost", |row| row.at_most(format!("{:.3}", row.cost.read)))
            .column("write cost", |row| format!("{:.3}", row.cost.write))
            .column("floor", |row| format!("{}, {}", floor(row.floor.read), floor(row.floor.write)))
            .column("down", |row| row.at_most(bytes(row.access.bytes_down as f64)))
            .bytes("up", |row| row.access.bytes_up)
            .bytes("of which queries", |row| row.access.query_bytes())
            .finish();
        let system = named("the system")
            .bytes("each database", |row| row.storage_bytes)
            .column("its work a turn", |row| grouped(row.work))
            .bytes("dealt at start", |row| row.coordinator.setup_bytes)
            .bytes("backbone a round", |row| row.backbone_bytes)
            .bytes("to emulate", |row| row.memory_bytes)
            .finish();
        let safety = named("what it bears")
            .column("colluding", |row| row.colluding)
            .column("absent", |row| row.absent)
            .column("does not hide", |row| row.reveals)
            .finish();
        writeln!(
            formatter,
            "On {}:\n\n{access}\n{system}\n{safety}\n\
             Costs are the paper's: symbols for each parameter, without queries. Bytes count everything.\n\
             The floor is on whole reads and writes, for this storage and databases that never talk. Work is multiply-adds.\n\
             \"<=\": top-r reads only what has changed, up to protocol.read_fraction. A first read is whole.\n\
             \"{WHOLE_MODEL}\" is private without PRUW: it fetches and writes every submodel, in packed shares.",
            counted(self.databases, "database"),
        )
    }
}
