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
use crate::report::lines::{costs_table, named_costs, parts_table, rows_line};
use crate::report::table::Table;
use crate::text::{counted, grouped, printable, score};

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
    Table::of(runs)
        .column("run", |run| &run.name)
        .column(&runs[0].summary.quality.metric, |run| score(run.summary.quality.r#final))
        .column("users alone", |run| run.summary.quality.alone.map_or("-".to_owned(), score))
        .bytes("up", |run| u128::from(run.summary.bytes.up))
        .bytes("down", |run| u128::from(run.summary.bytes.down))
        .column("network time", |run| format!("{:.1} s", run.summary.seconds.simulated))
        .column("scheme", |run| run.summary.variant_or_scheme())
        .column("databases", |run| run.summary.shape.databases)
        .column("submodels", |run| submodels_size(&run.summary))
        .column("writes", |run| grouped(run.summary.writes.committed))
        .column("model", |run| format!("{:.8}", run.summary.model_sha256))
        .finish()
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
    type Amount = fn(&Summary) -> u64;
    let kinds: [(&str, Amount); 10] = [
        ("queries", |run| run.symbols.query * SYMBOL_BYTES),
        ("answers", |run| run.symbols.answer * SYMBOL_BYTES),
        ("updates", |run| run.symbols.update * SYMBOL_BYTES),
        ("positions", |run| run.bytes.positions),
        ("coordinator", |run| run.symbols.dealt * SYMBOL_BYTES),
        ("repairs", |run| run.bytes.repair),
        ("noise", |run| run.bytes.noise),
        ("screening", |run| run.symbols.screen * SYMBOL_BYTES),
        ("resharing", |run| run.bytes.reshare),
        ("proofs", |run| run.symbols.proof * SYMBOL_BYTES),
    ];
    let (mut figures, mut series) = (Table::of(runs).column("run", |run| &run.name), Vec::new());
    for (name, amount) in kinds {
        let megabytes = Vec::from_iter(runs.iter().map(|run| amount(&run.summary) as f64 / 1e6));
        if megabytes.iter().any(|&own| own > 0.0) {
            figures = figures.bytes(name, |run| u128::from(amount(&run.summary)));
            series.push((name.to_owned(), megabytes));
        }
    }
    let (rows, figures) = (runs.iter().map(|run| run.name.clone()).collect(), figures.finish());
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
    let named = |run: &FinishedRun| {
        named_costs(&run.summary).map(|(access, cost)| (format!("{}, {access}", run.name), cost))
    };
    let figures =
        costs_table("symbols for each parameter", &Vec::from_iter(runs.iter().flat_map(named)));
    html! {
        h3 { "The paper's measure" }
        p { "Measured costs are counted from the messages, retries and padding included. The last column adds what the paper leaves out: queries, first reads and the permutation." }
        (table(&figures))
    }
}
