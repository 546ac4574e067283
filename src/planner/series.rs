//! The plans for several values of one key, as a table, CSV and a chart.

use serde::Serialize;

use super::choices::RESHARED;
use super::comparison::Comparison;
use super::estimate::Estimate;
use crate::report::html::{Curve, Curves, Scale};
use crate::report::{Table, csv_of_records};
use crate::text::{bytes, grouped};
use crate::version::FORMAT;

#[derive(Serialize)]
pub(crate) struct Series {
    format: i64,
    key: String,
    lines: Vec<Line>,
}

/// One scheme at one value. It has either its figures or a `problem`.
#[derive(Default, Serialize)]
struct Line {
    value: String,
    scheme: String,
    /// Of a user's turn.
    bytes: Option<u128>,
    bytes_are_upper_bound: bool,
    work: Option<u128>,
    backbone_bytes: Option<u128>,
    coordinator_bytes_per_write: Option<u128>,
    is_rival_by_formula: bool,
    problem: Option<String>,
}

impl Series {
    pub(crate) fn new(key: &str) -> Self {
        Self { format: FORMAT, key: key.to_owned(), lines: Vec::new() }
    }

    pub(crate) fn add(&mut self, value: &str, plan: &Comparison) {
        let line = |scheme: &str| Line {
            value: value.to_owned(),
            scheme: scheme.to_owned(),
            ..Line::default()
        };
        let measured = |scheme: &str, bytes, work| Line {
            bytes: Some(bytes),
            work: Some(work),
            ..line(scheme)
        };
        let estimated = |scheme: &str, estimate: &Estimate| Line {
            bytes_are_upper_bound: estimate.read_is_upper_bound,
            backbone_bytes: Some(estimate.backbone_bytes),
            coordinator_bytes_per_write: Some(estimate.coordinator.bytes_per_write),
            ..measured(scheme, estimate.access.bytes(), estimate.work)
        };
        let unfit = |reason: &String| {
            let (scheme, problem) = reason.split_once(": ").unwrap_or_default();
            Line { problem: Some(problem.to_owned()), ..line(scheme) }
        };

        self.lines.extend(plan.schemes.iter().map(|scheme| estimated(&scheme.name, scheme)));
        if let (Some(rows), []) = (&plan.rows, &plan.schemes[..]) {
            self.lines
                .extend(rows.main_ways().map(|(name, bytes, work)| measured(name, bytes, work)));
        }
        for choices in &plan.beyond_the_paper {
            let reshared = choices.choices.iter().find(|choice| choice.name == RESHARED);
            self.lines.extend(
                reshared.map(|choice| estimated(&format!("{} {RESHARED}", choices.scheme), choice)),
            );
        }
        self.lines.extend(plan.rivals.iter().map(|rival| Line {
            is_rival_by_formula: true,
            ..measured(rival.name, rival.access.bytes(), rival.work)
        }));
        self.lines.extend(plan.unfit.iter().map(unfit));
    }

    pub(crate) fn table(&self) -> Table {
        let turn = |line: &Line| match line.bytes {
            Some(most) if line.bytes_are_upper_bound => format!("<= {}", bytes(most as f64)),
            exact => exact.map_or("-".to_owned(), |exact| bytes(exact as f64)),
        };
        let remark = |line: &Line| if line.is_rival_by_formula { "by formula" } else { "" };
        Table::of(&self.lines)
            .column(&self.key, |line| line.value.clone())
            .column("scheme", |line| line.scheme.clone())
            .column("a user's turn", turn)
            .column("work", |line| line.work.map_or("-".to_owned(), grouped))
            .bytes("backbone a round", |line| line.backbone_bytes)
            .column("", |line| line.problem.clone().unwrap_or(remark(line).to_owned()))
            .finish()
    }

    /// The first column is headed by the key.
    pub(crate) fn csv(&self) -> String {
        csv_of_records(&self.key, &self.lines)
    }

    /// Values that are not all numbers stand at 1, 2, 3 and so on.
    pub(crate) fn svg(&self) -> String {
        let groups: Vec<&[Line]> = self.lines.chunk_by(|a, b| a.value == b.value).collect();
        let number = |group: &&[Line]| {
            group[0].value.replace('_', "").parse().ok().filter(|x: &f64| x.is_finite())
        };
        let (places, x_label) = match groups.iter().map(number).collect::<Option<Vec<f64>>>() {
            Some(numbers) => (numbers, self.key.clone()),
            None => (
                (1..=groups.len()).map(|place| place as f64).collect(),
                format!("{}, in the order given", self.key),
            ),
        };
        let mut curves: Vec<Curve> = Vec::new();
        for (group, &x) in groups.iter().zip(&places) {
            for (line, bytes) in group.iter().filter_map(|line| Some((line, line.bytes?))) {
                let name =
                    line.scheme.clone() + if line.is_rival_by_formula { " (formula)" } else { "" };
                let point = [x, bytes as f64, 0.0];
                match curves.iter_mut().find(|curve| curve.name == name) {
                    Some(curve) => curve.points.push(point),
                    None => curves.push(Curve { name, points: vec![point] }),
                }
            }
        }
        curves.iter_mut().for_each(|curve| curve.points.sort_by(|a, b| a[0].total_cmp(&b[0])));
        let scales = [Scale::suiting(&places), Scale::Logarithmic];
        Curves {
            x_label: &x_label,
            y_label: "bytes of a user's turn",
            curves,
            baselines: Vec::new(),
            scales,
        }
        .svg()
    }
}
