//! The plan in words.

use std::fmt;

use super::{Estimate, Plan, WHOLE_MODEL};
use crate::report::Table;
use crate::text::{bytes, counted};

/// Says which schemes do not pay, and whether their queries are to blame.
pub(super) fn notes(rows: &[Estimate]) -> Vec<String> {
    let rivals = [(WHOLE_MODEL, "fetching and writing the whole model"), ("basic", "basic")];
    let note = |row: &Estimate| {
        let (total, queries) = (row.access.bytes(), row.access.query_bytes());
        let beaten = rivals.iter().find_map(|&(name, rival)| {
            let theirs = rows.iter().find(|row| row.name == name)?.access.bytes();
            (theirs < total).then_some((rival, theirs))
        });
        let (name, share) = (row.name, 100.0 * queries as f64 / total as f64);
        let [queries_text, total_text] = [queries, total].map(|amount| bytes(amount as f64));
        match beaten {
            Some((rival, theirs)) if total - queries <= theirs => Some(format!(
                "{name}: its queries ({queries_text}) cost more than the scheme saves. An access takes \
                 {total_text}, against {} for {rival}.",
                bytes(theirs as f64),
            )),
            Some((rival, theirs)) => Some(format!(
                "{name}: an access takes {}{total_text}, against {} for {rival}.",
                if row.read_is_upper_bound { "up to " } else { "" },
                bytes(theirs as f64),
            )),
            None => (share > 50.0)
                .then(|| format!("{name}: queries are {share:.0}% of its traffic, which the paper's costs leave out.")),
        }
    };
    rows[2..].iter().filter_map(note).collect()
}

impl fmt::Display for Plan {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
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
            "to emulate",
        ]);
        let mut safety = Table::new(["what it bears", "colluding", "absent", "does not hide"]);
        for row in &self.schemes {
            let name = row.name.to_owned();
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
                row.memory_bytes.map_or("-".to_owned(), size),
            ]);
            safety.row([
                name,
                row.colluding.to_string(),
                row.absent.to_string(),
                row.reveals.to_owned(),
            ]);
        }
        writeln!(
            formatter,
            "{} of {}, on {}\n\n{access}\n{system}\n{safety}\n\
             PaperCosts are the paper's: symbols for each parameter, without queries. Bytes count everything.\n\
             \"<=\": top-r reads only what has changed, up to protocol.read_fraction. A first read is whole.\n\
             \"{WHOLE_MODEL}\" is private without PRUW: it fetches and writes every submodel, in packed shares.",
            counted(self.submodels, "submodel"),
            counted(self.length, "parameter"),
            counted(self.databases, "database"),
        )?;
        for (heading, lines) in
            [("Where it does not pay:", &self.notes), ("Does not fit:", &self.unfit)]
        {
            if !lines.is_empty() {
                writeln!(formatter, "\n{heading}\n  {}", lines.join("\n  "))?;
            }
        }
        Ok(())
    }
}
