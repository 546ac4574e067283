//! A run's faults, round by round.

use maud::{Markup, html};

use super::canvas::{PALETTE, Scale};
use super::charts::{Cell, Curve, Curves, Grid};
use super::page::figure;
use crate::emulation::RoundReport;
use crate::report::finished::FinishedRun;
use crate::report::lines::faults_line;

pub(crate) fn faults(run: &FinishedRun) -> Markup {
    html! {
        @match faults_line(&run.summary.faults) {
            None => p { "Nothing failed." },
            Some(line) => {
                p { (line) "." }
                .charts {
                    (figure("Users by round", &users(&run.rounds).svg()))
                    @let grid = databases(run);
                    @if !grid.cells.is_empty() { (figure("Databases by round", &grid.svg())) }
                }
            }
        }
    }
}

fn users(rounds: &[RoundReport]) -> Curves<'static> {
    let curve = |name: &str, count: fn(&RoundReport) -> u64| Curve {
        name: name.to_owned(),
        points: rounds.iter().map(|row| [row.round.into(), count(row) as f64, 0.0]).collect(),
    };
    let curves = vec![
        curve("committed", |row| row.writes_committed),
        curve("vanished", |row| row.vanished),
        curve("late", |row| row.stragglers),
    ];
    Curves {
        x_label: "round",
        y_label: "users",
        curves,
        baselines: Vec::new(),
        scales: [Scale::Linear; 2],
    }
}

fn databases(run: &FinishedRun) -> Grid<'static> {
    let (rows, mut cells) = (run.summary.shape.databases, Vec::new());
    for (round, column) in run.rounds.iter().zip(1..) {
        let everyone = (1..=rows).filter(|_| round.skipped);
        cells.extend(everyone.map(|row| Cell { row, column, kind: 0 }));
        for (list, kind) in [&round.absent, &round.suspects, &round.repaired].into_iter().zip(1..) {
            cells.extend(list.iter().map(|&row| Cell { row, column, kind }));
        }
    }
    let legend = vec![
        ("round skipped", plotters::style::RGBColor(205, 205, 205)),
        ("absent", PALETTE[1]),
        ("caught lying", PALETTE[6]),
        ("repaired", PALETTE[0]),
    ];
    Grid { x_label: "round", y_label: "database", columns: run.rounds.len(), rows, legend, cells }
}
