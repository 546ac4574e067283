//! From the files of a table to its users' ratings.

use super::cells::{Cells, Values};
use super::source::TableSource;
use crate::data::known::warning_of_unknown;
use crate::data::prepare::partition::Partitioning;
use crate::data::provenance::{PUBLIC_DATA, Provenance};
use crate::data::ratings::{Interaction, KnownItems, Labelling, Ratings};
use crate::error::{Error, Result};
use crate::text::{counted, some_of};

impl TableSource {
    pub(in crate::data) fn read_ratings(
        &self,
        partitioning: &Partitioning,
        known: Option<&KnownItems>,
    ) -> Result<(Ratings, Provenance)> {
        let (sheet, mut provenance) = self.sheet(partitioning)?;
        let user = sheet.require("data.user", &self.user, "name the column of users")?;
        let item = sheet.require("data.item", &self.item, "name the column of items")?;
        let label = sheet.find_any("data.label", &self.label)?;
        if user == item || label.is_some_and(|label| label == user || label == item) {
            let problem = "the user, the item and the label each need a column of their own";
            return Err(Error::setting("data.item", problem));
        }

        // An id is any text, so only a blank one is missing.
        let mut cells = Cells::new(self, &sheet, vec![user, item]);
        let roles = [("user", Some(user)), ("item", Some(item)), ("label", label)];
        provenance.habits = Some(cells.habits(roles, &[]));
        let roles = cells.take_roles(roles, &mut provenance)?;
        let unused = (0..sheet.width()).filter(|column| !roles.contains(column));
        let unused = some_of(unused.map(|column| sheet.name(column)));
        provenance.notes.extend((!unused.is_empty()).then(|| format!("not used: {unused}")));

        let mut labels = match cells.interpret(label.as_slice())?.pop() {
            None => vec![1.0; cells.rows.len()],
            Some(Values::Numbers(labels)) => labels,
            Some(Values::Words(words)) => {
                let problem = format!(
                    "ratings must be numbers, and these are words such as {:?}. Remove this key to rank items",
                    words.names[words.names.len() - 1],
                );
                return Err(Error::setting("data.label", problem));
            }
        };
        let [mut users, mut items] = [user, item].map(|column| cells.names(column));
        for (column, ids) in [(user, &users), (item, &items)] {
            provenance.warnings.extend(ids.warning_of_lookalikes(&sheet.name(column)));
        }
        provenance.warnings.extend(cells.warning_of_disorder(partitioning.split, Some(&users)));
        provenance.given_tests = sheet.given_tests(&cells.rows);
        let (given, count) = (partitioning.settle_split(&mut provenance), cells.rows.len());
        let mut is_test = partitioning.test_rows(provenance.split, given, users.rows(), count)?;
        // A test that is left to chance is set aside later, pair by pair.
        let within = is_test.as_ref().and(partitioning.for_validation());
        if let Some((within, is_unseen)) = within.as_ref().zip(is_test.clone()) {
            let kept = Vec::from_iter((0..count).filter(|&row| !is_unseen[row]));
            (cells.rows, labels) = kept.iter().map(|&at| (cells.rows[at], labels[at])).unzip();
            (users, items) = (users.select(&kept), items.select(&kept));
            is_test = within.test_rows(
                provenance.split.within_training(),
                None,
                users.rows(),
                kept.len(),
            )?;
        }
        let partitioning = within.as_ref().unwrap_or(partitioning);
        if let Some(is_test) = &is_test {
            users.put_last_those_with_only(is_test);
        }
        let (item_of_row, item_names) = match known {
            Some(known) => (items.among(&known.names), known.names.clone()),
            None => (items.of_row.into_iter().map(Some).collect(), items.names),
        };
        let row = |(at, label): (usize, f64)| {
            Some(Interaction {
                user: users.of_row[at],
                item: item_of_row[at]?,
                label,
                row: Some(cells.rows[at] as u32),
                is_test: is_test.as_ref().map(|is_test| is_test[at]),
            })
        };
        let rows = Vec::from_iter(labels.into_iter().enumerate().filter_map(row));
        if rows.is_empty() {
            return Err(Error::setting(
                PUBLIC_DATA,
                "it has none of the items of the run's data. Give data like that",
            ));
        }
        provenance.warnings.extend(warning_of_unknown(cells.rows.len() - rows.len(), "an item"));
        let sizes = [users.names.len(), item_names.len()];
        provenance.notes.push(format!(
            "{} and {}",
            counted(sizes[0], "user"),
            counted(sizes[1], "item")
        ));
        let labelling = match (label, known.and_then(|known| known.scale)) {
            (None, _) => Labelling::None,
            (_, Some(scale)) => Labelling::Scaled(scale),
            (_, None) => Labelling::Unscaled,
        };
        let ratings = Ratings::new(rows, sizes, labelling, partitioning, &mut provenance)?;
        partitioning.warn_of_own_users(ratings.training.len(), &mut provenance);
        users.names.truncate(ratings.training.len());
        Ok((ratings, Provenance { user_names: users.names, row_names: item_names, ..provenance }))
    }
}
