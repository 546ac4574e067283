//! Reproduces the paper's three theorems and its worked example with the running actors.
//!
//! The formulas below are typed in from the theorems. They share nothing with the emulator.

use std::process::ExitCode;

use pruw::internal::{print, worked_example};
use pruw::program::{self, Table};
use pruw::{BoxError, Emulation, Scenario, Summary};

const Q: f64 = 2_147_483_647.0;

fn main() -> ExitCode {
    program::main(
        "Prints the costs that the actors incur beside the paper's theorems",
        |overrides| {
            let mut paper = Paper { overrides, text: String::new(), mismatches: 0 };
            paper.basic()?;
            paper.top_r()?;
            paper.random()?;
            paper.rate_distortion()?;
            paper.example();
            let text = format!("{}Mismatches: {}\n", paper.text, paper.mismatches);
            if paper.mismatches > 0 {
                print(&text)?;
                return Err("a cost or a step above is not the paper's".into());
            }
            Ok(text)
        },
    )
}

struct Paper<'a> {
    overrides: &'a [(String, String)],
    text: String,
    mismatches: usize,
}

/// A read cost and a write cost.
type Costs = [f64; 2];

impl Paper<'_> {
    fn basic(&mut self) -> Result<(), BoxError> {
        let mut table = costs_table("N, L");
        // Every subpacket up to 7 divides 840, and none above 2 divides 1,018.
        for (n, length) in (4..=16).map(|n| (n, 840)).chain([(10, 1018), (15, 1018)]) {
            let summary = self.run("basic", n, length, &[])?;
            let n = n as f64;
            let theorem = match n % 2.0 == 0.0 {
                true => [2.0 / (1.0 - 2.0 / n); 2],
                false => [2.0 / (1.0 - 3.0 / n), (2.0 - 2.0 / n) / (1.0 - 3.0 / n)],
            };
            let padding = if length == 840 { 0.0 } else { n / length as f64 };
            self.compare(
                &mut table,
                format!("{n}, {length}"),
                measured(&summary),
                theorem,
                padding,
            );
        }
        self.section("Theorem 1: the basic scheme. Costs are symbols for each parameter.", table);
        Ok(())
    }

    fn top_r(&mut self) -> Result<(), BoxError> {
        const R: f64 = 0.25;
        const R_PRIME: f64 = 0.2;
        const LENGTH: usize = 1200;
        let mut table = costs_table("case, N");
        let case_1 = [6, 10, 14].map(|n| (1, "compact", n));
        let case_2 = [6, 8, 10, 12, 14, 16].map(|n| (2, "wide", n));
        for (case, reverser, n) in case_1.into_iter().chain(case_2) {
            let keys = [
                ("protocol.reverser", reverser.to_owned()),
                ("protocol.segment", "all".to_owned()),
                ("protocol.write_fraction", R.to_string()),
                ("protocol.read_fraction", R_PRIME.to_string()),
            ];
            let summary = self.run("top-r", n, LENGTH, &keys)?;
            let n = n as f64;
            let (factor, spent) = if case == 1 { (4.0, 2.0) } else { (2.0, 4.0) };
            let log_p = (LENGTH as f64 / ((n - spent) / factor)).log(Q);
            let theorem = [
                factor * R_PRIME + factor / n * (1.0 + R_PRIME) * log_p,
                factor * R * (1.0 + log_p),
            ];
            let theorem = theorem.map(|numerator| numerator / (1.0 - spent / n));

            let [read, write] = measured(&summary);
            let permutation = summary.positions.permutation as f64 / summary.reads.whole as f64;
            let read = read + permutation * log_p / LENGTH as f64;
            self.compare(&mut table, format!("{case}, {n}"), [read, write], theorem, 0.0);
        }
        let heading = format!(
            "Theorem 2: top-r with r = {R}, r' = {R_PRIME} and L = {LENGTH}, at each N that gives a whole subpacket.\n\
             As in the theorem, there is one permutation (segment = \"all\"), a position counts as log_q P\n\
             symbols, and every read is charged for the permutation, although a user gets it only once.\n\
             A user's first read is whole, and is left out. Case 2 divides by 1 - 4/N, as the paper's\n\
             derivation does; its theorem misprints that as 1 - 2/N."
        );
        self.section(&heading, table);
        Ok(())
    }

    fn random(&mut self) -> Result<(), BoxError> {
        let mut table = costs_table("N, Dr, Dw");
        for n in 4..=16 {
            self.random_row(&mut table, n, [0.5, 0.75], true)?;
            self.random_row(&mut table, n, [0.75, 0.5], true)?;
        }
        self.section(
            "Theorem 3: random sparsification, with either subpacket the longer. L = 1680.",
            table,
        );
        Ok(())
    }

    fn rate_distortion(&mut self) -> Result<(), BoxError> {
        let mut table = costs_table("N, Dr, Dw");
        for tenths in 0..10 {
            self.random_row(&mut table, 10, [f64::from(tenths) / 10.0; 2], false)?;
        }
        self.section(
            "The rate-distortion line. Where the best subpacket is not whole, the model is split.",
            table,
        );
        Ok(())
    }

    fn random_row(
        &mut self,
        table: &mut Table,
        n: usize,
        budgets: Costs,
        divides: bool,
    ) -> Result<(), BoxError> {
        const LENGTH: usize = 1680;
        let [dr, dw] = budgets;
        let kept = |budget: f64| format!("{:.2}", 1.0 - budget);
        let keys = [("protocol.read_fraction", kept(dr)), ("protocol.write_fraction", kept(dw))];
        let summary = self.run("random", n, LENGTH, &keys)?;
        let n = n as f64;
        let (heavier, lighter) = (2.0 / (1.0 - 3.0 / n), (2.0 - 2.0 / n) / (1.0 - 3.0 / n));
        let [read, write] = match n % 2.0 == 0.0 {
            true => [2.0 / (1.0 - 2.0 / n); 2],
            false if dr < dw => [lighter, heavier],
            false => [heavier, lighter],
        };
        // At worst, one long subpacket falls to the dense section, whose last group is padded.
        let padding =
            if divides { 0.0 } else { n * (1.0 / (1.0 - dr.max(dw)) + 1.0) / LENGTH as f64 };
        let theorem = [read * (1.0 - dr), write * (1.0 - dw)];
        self.compare(table, format!("{n}, {dr}, {dw}"), measured(&summary), theorem, padding);
        let within = summary
            .distortion
            .is_some_and(|seen| seen.read.measured <= dr && seen.write.measured <= dw);
        if !within {
            self.mismatches += 1;
            table.row(["  MISMATCH: distortion over budget"]);
        }
        Ok(())
    }

    fn example(&mut self) {
        for case in [1, 2] {
            self.text += &format!(
                "The worked example, case {case}: N = 10, P = 5, permutation 2 5 1 3 4.\n"
            );
            for finding in worked_example(case) {
                let verdict = match finding.got == finding.expected {
                    true => String::new(),
                    false => {
                        self.mismatches += 1;
                        format!("  MISMATCH: expected {}", finding.expected)
                    }
                };
                self.text += &format!("  {:<38}{}{verdict}\n", finding.step, finding.got);
            }
            self.text.push('\n');
        }
    }

    /// Two users take part in each of three rounds, so all reads but the first are sparse.
    fn run(
        &self,
        scheme: &str,
        n: usize,
        length: usize,
        keys: &[(&str, String)],
    ) -> Result<Summary, BoxError> {
        let scenario = Scenario::default()
            .set_all(&[("protocol.scheme", scheme), ("data.source", "synthetic")])?
            .set_all(&[
                ("protocol.databases", n),
                ("rounds", 3),
                ("users.count", 2),
                ("data.submodels", 2),
            ])?
            .set_all(&[
                ("data.classes", 2),
                ("data.features", length / 2 - 1),
                ("data.samples", 10),
            ])?
            .set_all(keys)?
            .set_all(self.overrides)?;
        let summary = Emulation::new(&scenario)?.logged().run()?;
        if (summary.shape.databases, summary.shape.length) != (n, length) {
            return Err("each row has its own N and L. Leave out the keys that change them".into());
        }
        Ok(summary)
    }

    fn compare(
        &mut self,
        table: &mut Table,
        label: String,
        measured: Costs,
        theorem: Costs,
        padding: f64,
    ) {
        const ROUNDING: f64 = 1e-12;
        let excess = [0, 1].map(|phase| measured[phase] - theorem[phase]);
        let verdict = if excess.iter().all(|excess| excess.abs() < ROUNDING) {
            "exact"
        } else if excess.iter().all(|excess| (-ROUNDING..=padding).contains(excess)) {
            "within padding"
        } else {
            self.mismatches += 1;
            "MISMATCH"
        };
        let figures =
            [measured[0], theorem[0], measured[1], theorem[1]].map(|cost| format!("{cost:.5}"));
        table.row([label].into_iter().chain(figures).chain([verdict.to_owned()]));
    }

    fn section(&mut self, heading: &str, table: Table) {
        self.text += &format!("{heading}\n\n{table}\n");
    }
}

fn costs_table(label: &str) -> Table {
    Table::new([label, "read", "theorem", "write", "theorem", ""])
}

fn measured(summary: &Summary) -> Costs {
    [summary.cost.read.measured, summary.cost.write.measured]
}
