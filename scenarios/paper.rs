//! Reproduces the paper's three theorems and its worked example with the running actors.
//!
//! The formulas below are typed in from the theorems. They share nothing with the emulator.

use std::collections::BTreeSet;
use std::process::ExitCode;

use pruw::internal::{print, scenario_program_with_json, worked_example};
use pruw::program::Table;
use pruw::summary::Distortions;
use pruw::{BoxError, Emulation, Scenario, Summary};
use serde_json::{Value, json};

const Q: f64 = 2_147_483_647.0;

fn main() -> ExitCode {
    let about = "Prints the costs that the actors incur beside the paper's theorems";
    scenario_program_with_json(about, |overrides, as_json| {
        let mut paper = Paper { overrides, ..Paper::default() };
        paper.basic()?;
        paper.top_r()?;
        paper.random()?;
        paper.rate_distortion()?;
        paper.example();
        paper.warnings.iter().for_each(|warning| log::warn!("{warning}"));

        let Paper { text, costs, steps, mismatches, .. } = paper;
        let output = match as_json {
            true => format!(
                "{:#}\n",
                json!({ "costs": costs, "example": steps, "mismatches": mismatches })
            ),
            false => format!("{text}Mismatches: {mismatches}\n"),
        };
        if mismatches > 0 {
            print(&output)?;
            return Err("a cost or a step above is not the paper's".into());
        }
        Ok(output)
    })
}

#[derive(Default)]
struct Paper<'a> {
    overrides: &'a [(String, String)],
    text: String,
    /// The same as JSON.
    costs: Vec<Value>,
    steps: Vec<Value>,
    /// The theorem that is being checked.
    theorem: u8,
    mismatches: usize,
    warnings: BTreeSet<String>,
}

/// A read cost and a write cost.
type Costs = [f64; 2];

impl Paper<'_> {
    fn basic(&mut self) -> Result<(), BoxError> {
        self.theorem = 1;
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
        self.theorem = 2;
        const LENGTH: usize = 1200;
        let mut table = costs_table("case, N, r, r'");
        let case_1 = [6, 10, 14].map(|n| (1, "compact", n));
        let case_2 = [6, 8, 10, 12, 14, 16].map(|n| (2, "wide", n));
        for (case, reverser, n) in case_1.into_iter().chain(case_2) {
            let keys = [
                ("protocol.reverser", reverser.to_owned()),
                ("protocol.segment", "all".to_owned()),
                ("protocol.write_fraction", "0.25".to_owned()),
                ("protocol.read_fraction", "0.2".to_owned()),
            ];
            let summary = self.run("top-r", n, LENGTH, &keys)?;
            let n = n as f64;
            let fractions = summary.writes.fraction.zip(summary.reads.fraction);
            let (r, r_prime) =
                fractions.ok_or("theorem 2 needs permuted positions and a second round")?;
            let (factor, spent) = if case == 1 { (4.0, 2.0) } else { (2.0, 4.0) };
            let log_p = (LENGTH as f64 / ((n - spent) / factor)).log(Q);
            let theorem = [
                factor * r_prime + factor / n * (1.0 + r_prime) * log_p,
                factor * r * (1.0 + log_p),
            ];
            let theorem = theorem.map(|numerator| numerator / (1.0 - spent / n));

            let [read, write] = measured(&summary);
            let permutation = summary.positions.permutation as f64 / summary.reads.whole as f64;
            let read = read + permutation * log_p / LENGTH as f64;
            self.compare(
                &mut table,
                format!("{case}, {n}, {r:.3}, {r_prime:.3}"),
                [read, write],
                theorem,
                0.0,
            );
        }
        let heading = format!(
            "Theorem 2: top-r with L = {LENGTH} and the r and r' really used, at each N that gives a whole subpacket.\n\
             As in the theorem, there is one permutation (segment = \"all\"), a position counts as log_q P\n\
             symbols, and every read is charged for the permutation, although a user gets it only once.\n\
             A user's first read is whole, and is left out. Case 2 divides by 1 - 4/N, as the paper's\n\
             derivation does; its theorem misprints that as 1 - 2/N."
        );
        self.section(&heading, table);
        Ok(())
    }

    fn random(&mut self) -> Result<(), BoxError> {
        self.theorem = 3;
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
        let kept = |budget: f64| format!("{:.2}", 1.0 - budget);
        let keys = [
            ("protocol.read_fraction", kept(budgets[0])),
            ("protocol.write_fraction", kept(budgets[1])),
        ];
        let summary = self.run("random", n, LENGTH, &keys)?;
        let Distortions { read: of_reads, write: of_writes, .. } =
            summary.distortion.as_ref().ok_or("theorem 3 needs random sparsification")?;
        let (dr, dw) = (of_reads.budget, of_writes.budget);
        let divides = divides && [dr, dw] == budgets;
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
        self.compare(table, format!("{n}, {dr:.2}, {dw:.2}"), measured(&summary), theorem, padding);
        if of_reads.measured > dr || of_writes.measured > dw {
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
                self.steps.push(json!({ "case": case, "step": finding.step, "got": finding.got, "expected": finding.expected }));
                self.text += &format!("  {:<38}{}{verdict}\n", finding.step, finding.got);
            }
            self.text.push('\n');
        }
    }

    /// Two users take part in each of three rounds, so all reads but the first are sparse.
    fn run(
        &mut self,
        scheme: &str,
        n: usize,
        length: usize,
        keys: &[(&str, String)],
    ) -> Result<Summary, BoxError> {
        let scenario = Scenario::builtin(scheme)?
            .set("data.source", "synthetic")?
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
        let summary = Emulation::new(&scenario)?.run()?;
        // What is learnt in three rounds is beside the point. A key is named once, whatever the scheme.
        let ignored =
            summary.warnings.iter().filter_map(|warning| warning.split_once(" is ignored"));
        self.warnings
            .extend(ignored.map(|(key, _)| format!("{key} is ignored by some of the runs")));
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
        self.costs.push(json!({
            "theorem": self.theorem,
            "row": label,
            "read": { "measured": measured[0], "theorem": theorem[0] },
            "write": { "measured": measured[1], "theorem": theorem[1] },
            "verdict": verdict,
        }));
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
