//! An audit's page, with the picture that explains the leak.

use maud::{Markup, html};
use plotters::style::RGBColor;

use super::attacks::Picture;
use super::verdicts::Audit;
use crate::report::html::{Cell, Grid, PALETTE, figure, page};
use crate::text::joined;

impl Audit {
    pub(crate) fn page(&self) -> String {
        let title = self.title();
        page(
            &title,
            html! {
                @for line in self.conclusion() { p { strong { (line) } } }
                ul { @for check in &self.checks {
                    li { (check.name) ": " strong class=(check.verdict) { (check.verdict) } ". " (check.explanation) }
                } }
                @if let Some(picture) = &self.linkage { (picture.section()) }
                h2 { "Evidence" }
                @for note in &self.notes { p { (note) } }
                @for check in &self.checks {
                    h3 { (check.name) ": " span class=(check.verdict) { (check.verdict) } }
                    ul {
                        @for proof in &check.exact { li { "Exact, " (proof.subject) ": " (proof.finding) "." } }
                        @for attack in &check.attacks { li { "Attack, " (attack.name) ": " (attack) "." } }
                    }
                }
            },
        )
    }
}

impl Picture {
    fn section(&self) -> Markup {
        let cells = self.percentages.iter().zip(1..).flat_map(|(percentages, row)| {
            let written = percentages.iter().zip(1..).filter(|&(&percentage, _)| percentage >= 25);
            written.map(move |(&percentage, column)| Cell {
                row,
                column,
                kind: usize::from(percentage / 25).min(3) - 1,
            })
        });
        let grid = Grid {
            x_label: "position as the database sees it, by group",
            y_label: "user, by the attack's group",
            columns: self.positions.len(),
            rows: self.groups.len(),
            legend: vec![
                ("25% of writes", RGBColor(200, 224, 240)),
                ("50%", PALETTE[4]),
                ("75% or more", RGBColor(0, 70, 120)),
            ],
            cells: cells.collect(),
        };
        let members = Vec::from_iter(self.groups.iter().zip(&self.submodels));
        html! {
            h2 { "What one database sees across writes" }
            p {
                "Each row is a user, and a cell is dark if the user often wrote that position. Users are sorted by the groups "
                "that the attack found without any labels. Each group's columns are the positions that its other members, not "
                "shown, wrote most. Blocks along the diagonal mean that users can be linked. Even speckle means that they cannot."
            }
            (figure("Users by positions", &grid.svg()))
            p { "The true submodels of each group's users, from the top:" }
            ol { @for group in members.chunk_by(|a, b| a.0 == b.0) {
                li { (joined(group.chunk_by(|a, b| a.1 == b.1).map(|same| format!("{} of submodel {}", same.len(), same[0].1)), ", ")) }
            } }
        }
    }
}
