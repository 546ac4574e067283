//! The page of one run, or of several laid over each other.

use maud::{Markup, html};

use super::canvas::Scale;
use super::charts::{Bars, Curve, Curves};
use super::page::{figure, page, table};
use super::timeline;
use crate::emulation::Summary;
use crate::part::Part;
use crate::protocol::SYMBOL_BYTES;
use crate::report::finished::FinishedRun;
use crate::report::lines::{parts_table, rows_line};
use crate::report::table::Table;
use crate::text::{bytes, counted, grouped, printable, score};

/// The caption and the axis label for each of a [`FinishedRun::curve`]'s first three coordinates.
pub(crate) const AXES: [(&str, &str); 3] = [
    ("Quality by round", "round"),
    ("Quality by traffic", "users' traffic, up and down (MB)"),
    ("Quality by network time", "simulated time (s)"),
];
const MOST_SUBMODELS: usize = 24;

pub(crate) fn metric_label(metric: &str) -> String {
    match metric {
        "accuracy" => "test accuracy (fraction)".to_owned(),
        "rmse" => "test RMSE (label's units)".to_owned(),
        other => printable(other),
    }
}

/// There must be one or more, all with the same metric.
pub(crate) fn runs_page(runs: &[FinishedRun]) -> String {
    let metric = &metric_label(&runs[0].summary.quality.metric);
    let title = match runs {
        [only] => format!("Run {}", only.name),
        _ => format!("{} compared", counted(runs.len(), "run")),
    };
    let curves = |axis: usize| {
        let curve = |run: &FinishedRun| Curve {
            name: run.name.clone(),
            points: run.curve().iter().map(|point| [point[axis], point[3], 0.0]).collect(),
        };
        let curves = runs.iter().map(curve).collect();
        let baselines = runs.iter().filter_map(|run| run.summary.quality.baseline).collect();
        Curves {
            x_label: AXES[axis].1,
            y_label: metric,
            curves,
            baselines,
            scales: [Scale::Linear; 2],
        }
        .svg()
    };
    let heading = |run: &FinishedRun| html! { @if runs.len() > 1 { h3 { (run.name) } } };

    page(
        &title,
        html! {
            (table(&overview(runs)))
            h2 { "Does it learn?" }
            p { "Scores are of the model that the databases' shares rebuild, on examples that no user trained on. A baseline is the score of a trivial guess. Users alone train on their own examples, and share nothing." }
            .charts { @for (axis, (caption, _)) in AXES.iter().enumerate() { (figure(caption, &curves(axis))) } }
            (submodels(runs, metric))
            h2 { "What does privacy cost?" }
            (traffic(runs))
            @for run in runs { @if let Some(parts) = parts_table(&run.summary) { (heading(run)) (table(&parts)) } }
            @for run in runs { @if let Some(rows) = &run.summary.rows { p { (run.name) ": " (rows_line(rows)) "." } } }
            (costs(runs))
            (times(runs))
            h2 { "What failed?" }
            @for run in runs { (heading(run)) (timeline::faults(run)) }
            h2 { "What is hidden?" }
            @for run in runs { (heading(run)) @for line in &run.summary.privacy { p { (line) } } }
            h2 { "Scenario" }
            @for run in runs {
                @if !run.summary.warnings.is_empty() {
                    (heading(run))
                    ul { @for warning in &run.summary.warnings { li { "Warning: " (warning) } } }
                }
                details open[runs.len() == 1] { summary { (run.name) "/scenario.toml" } pre { (run.scenario) } }
            }
        },
    )
}

fn overview(runs: &[FinishedRun]) -> Table {
    let metric = runs[0].summary.quality.metric.as_str();
    let mut table = Table::new([
        "run",
        metric,
        "users alone",
        "up",
        "down",
        "network time",
        "scheme",
        "databases",
        "submodels",
        "writes",
        "model",
    ]);
    for FinishedRun { name, summary, .. } in runs {
        table.row([
            name.clone(),
            score(summary.quality.r#final),
            summary.quality.alone.map_or("-".to_owned(), score),
            bytes(summary.bytes.up as f64),
            bytes(summary.bytes.down as f64),
            format!("{:.1} s", summary.seconds.simulated),
            summary.variant_or_scheme().to_owned(),
            summary.shape.databases.to_string(),
            submodels_size(summary),
            grouped(summary.writes.committed),
            format!("{:.8}", summary.model_sha256),
        ]);
    }
    table
}

fn submodels_size(Summary { shape, parts, .. }: &Summary) -> String {
    let size = |length| format!("{} × {}", grouped(shape.submodels), grouped(length));
    match parts.iter().find(|part| part.name == Part::Submodel) {
        Some(part) => size(part.length),
        // The first release had no other part, and no list.
        None if parts.is_empty() => size(shape.length),
        None => "-".to_owned(),
    }
}

fn submodels(runs: &[FinishedRun], metric: &str) -> Markup {
    let all = &runs[0].summary.quality.submodels;
    if all.iter().all(|submodel| submodel.r#final.is_none()) {
        return html! {};
    }
    let rows: Vec<String> =
        all.iter().take(MOST_SUBMODELS).map(|submodel| submodel.name.clone()).collect();
    let series = runs.iter().map(|run| {
        let quality = |name: &String| {
            run.summary.quality.submodels.iter().find(|submodel| submodel.name == *name)?.r#final
        };
        (run.name.clone(), rows.iter().map(|name| quality(name).unwrap_or(0.0)).collect())
    });
    html! {
        (figure("Quality by submodel", &Bars { label: metric, series: series.collect(), rows, stacked: false }.svg()))
        @if all.len() > MOST_SUBMODELS {
            p { "These are the first " (MOST_SUBMODELS) " of " (grouped(all.len())) ". summary.json has them all." }
        }
    }
}

fn traffic(runs: &[FinishedRun]) -> Markup {
    const KINDS: [&str; 10] = [
        "queries",
        "answers",
        "updates",
        "positions",
        "coordinator",
        "repairs",
        "noise",
        "screening",
        "resharing",
        "proofs",
    ];
    let amounts = |Summary { symbols, bytes, .. }: &Summary| {
        let size = |count: u64| count as f64 * SYMBOL_BYTES as f64;
        [
            size(symbols.query),
            size(symbols.answer),
            size(symbols.update),
            bytes.positions as f64,
            size(symbols.dealt),
            size(symbols.repair),
            size(symbols.noise),
            size(symbols.screen),
            size(symbols.reshare),
            size(symbols.proof),
        ]
    };
    let is_used = |&kind: &usize| runs.iter().any(|run| amounts(&run.summary)[kind] > 0.0);
    let kinds = || (0..KINDS.len()).filter(is_used);
    let mut figures = Table::new(["run"].into_iter().chain(kinds().map(|kind| KINDS[kind])));
    for run in runs {
        figures.row(
            [run.name.clone()]
                .into_iter()
                .chain(kinds().map(|kind| bytes(amounts(&run.summary)[kind]))),
        );
    }
    let megabytes =
        |kind: usize| runs.iter().map(|run| amounts(&run.summary)[kind] / 1e6).collect();
    let series = kinds().map(|kind| (KINDS[kind].to_owned(), megabytes(kind))).collect();
    let rows = runs.iter().map(|run| run.name.clone()).collect();
    html! {
        (figure("Where the bytes went", &Bars { label: "all traffic (MB)", rows, series, stacked: true }.svg()))
        (table(&figures))
    }
}

fn times(runs: &[FinishedRun]) -> Markup {
    let spent: Vec<_> = runs.iter().map(|run| run.summary.seconds.simulated_in.named()).collect();
    if spent.iter().flatten().all(|&(_, seconds)| seconds == 0.0) {
        return html! {};
    }
    let series = spent[0]
        .iter()
        .enumerate()
        .map(|(kind, (name, _))| (name.to_string(), spent.iter().map(|own| own[kind].1).collect()));
    let rows = runs.iter().map(|run| run.name.clone()).collect();
    figure(
        "Where the time went",
        &Bars { label: AXES[2].1, rows, series: series.collect(), stacked: true }.svg(),
    )
}

fn costs(runs: &[FinishedRun]) -> Markup {
    let mut figures =
        Table::new(["symbols for each parameter", "measured", "formula", "all counted"]);
    for FinishedRun { name, summary, .. } in runs {
        for (access, cost) in [("read", &summary.cost.read), ("write", &summary.cost.write)] {
            let values =
                [cost.measured, cost.formula, cost.total].map(|value| format!("{value:.3}"));
            figures.row([format!("{name}, one {access}")].into_iter().chain(values));
        }
    }
    html! {
        h3 { "The paper's measure" }
        p { "Measured costs are counted from the messages, retries and padding included. The last column adds what the paper leaves out: queries, first reads and the permutation." }
        (table(&figures))
    }
}
