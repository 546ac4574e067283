//! Taking note of how a table was read.

use std::collections::BTreeSet;

use super::cells::Cells;
use crate::data::habits::Habits;
use crate::data::provenance::Feature;

impl Cells<'_> {
    /// Of the columns that have `roles`, or that `features` are made of.
    pub(super) fn habits(&self, roles: [(&str, Option<usize>); 3], features: &[Feature]) -> Habits {
        let (sheet, mut habits) = (self.sheet, self.habits.take());
        let mut label = None;
        for (role, column) in roles.into_iter().filter_map(|(role, column)| Some((role, column?))) {
            match role {
                "label" => label = Some(column),
                _ => drop(habits.roles.insert(role.to_owned(), sheet.name(column))),
            }
        }
        let width = sheet.width();
        habits.widths =
            (!sheet.has_header()).then(|| [width, width - usize::from(label == Some(width - 1))]);
        let used = BTreeSet::from_iter(
            features.iter().map(|feature| &feature.column).chain(habits.roles.values()),
        );
        habits.categorical = self
            .categorical
            .iter()
            .map(|&column| sheet.name(column))
            .filter(|name| used.contains(name))
            .collect();
        habits.decimals.retain(|name, _| used.contains(name));
        habits.dates.retain(|name, _| used.contains(name));
        habits
    }
}
