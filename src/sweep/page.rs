//! A sweep's page: mean and spread over the seeds, and quality against traffic.

use maud::{Markup, html};

use super::results::{Results, Setting, mean_and_deviation};
use crate::report::html::{AXES, Curve, Curves, PALETTE, Scale, figure, metric_label, page, table};
use crate::text::counted;

impl Results {
    pub(crate) fn page(&self) -> String {
        let (groups, shortfalls) = (self.groups(), self.shortfalls());
        // Only so many curves can be told apart, so more settings get more charts.
        let panels = Vec::from_iter(
            groups
                .chunk_by(|a, b| a.metric() == b.metric())
                .flat_map(|alike| alike.chunks(2 * PALETTE.len())),
        );
        let runs: usize = groups.iter().map(|group| group.runs.len()).sum();
        let mut statements: Vec<(String, Vec<&str>)> = Vec::new();
        for group in &groups {
            let statement = group.runs[0].summary.privacy.join(" ");
            match statements.iter_mut().find(|known| known.0 == statement) {
                Some((_, names)) => names.push(&group.name),
                None => statements.push((statement, vec![&group.name])),
            }
        }

        page(
            &format!("A sweep of {} in {}", counted(groups.len(), "setting"), counted(runs, "run")),
            html! {
                (table(&self.table()))
                @if !shortfalls.is_empty() {
                    h2.leaks { "Left out" }
                    ul { @for line in &shortfalls { li { (line) } } }
                }
                h2 { "Quality and what it costs" }
                p { "Points and lines are means over the seeds. Bars and bands reach one standard deviation either way. A baseline is the score of a trivial guess." }
                @for groups in panels { (charts(groups)) }
                h2 { "What is hidden?" }
                @for (statement, names) in &statements { h3 { (names.join("; ")) } p { (statement) } }
                h2 { "Keys that do not vary" }
                @if self.base.is_empty() { p { "All have their defaults." } } @else { pre { (self.base) } }
            },
        )
    }
}

fn charts(groups: &[Setting]) -> Markup {
    let y_label = &metric_label(groups[0].metric());
    let chart = |axis: usize, only_last: bool| {
        let curve = |group: &Setting| {
            let mut points = mean_curve(group, axis);
            points.drain(..if only_last { points.len() - 1 } else { 0 });
            Curve { name: group.name.clone(), points }
        };
        let curves = groups.iter().map(curve).collect();
        let baselines = groups.iter().filter_map(Setting::baseline).collect();
        Curves { x_label: AXES[axis].1, y_label, curves, baselines, scales: [Scale::Linear; 2] }
            .svg()
    };
    html! {
        .charts {
            (figure("Final quality against traffic", &chart(1, true)))
            (figure(AXES[0].0, &chart(0, false)))
        }
        .charts { @for axis in [1, 2] { (figure(AXES[axis].0, &chart(axis, false))) } }
    }
}

/// Seeds of one setting are scored in the same rounds.
fn mean_curve(group: &Setting, axis: usize) -> Vec<[f64; 3]> {
    let curves = Vec::from_iter(group.runs.iter().map(|run| run.curve()));
    let point = |index: usize| {
        let [[x, _], [y, spread]] =
            [axis, 3].map(|part| mean_and_deviation(curves.iter().map(|curve| curve[index][part])));
        [x, y, spread]
    };
    (0..curves.iter().map(Vec::len).min().unwrap_or(0)).map(point).collect()
}
