//! Whether a table's last rows are its latest.

use super::cells::Cells;
use crate::data::prepare::labels::Groups;
use crate::data::prepare::split::Split;
use crate::text::some_of;

/// Seconds since 1970, from the 1990s to 2100.
const UNIX_TIMES: std::ops::Range<f64> = 7e8..4e9;

impl Cells<'_> {
    /// Where the `split` holds out the last rows of each of the `owners`, and no column of times has
    /// them in order.
    pub(super) fn warning_of_disorder(
        &self,
        split: Option<Split>,
        owners: Option<&Groups>,
    ) -> Option<String> {
        if split != Some(Split::Last) {
            return None;
        }
        let rows = owners.map_or_else(|| vec![(0..self.rows.len()).collect()], Groups::rows);
        let mut disordered = Vec::new();
        for column in 0..self.sheet.width() {
            let Some(times) = self.times(column) else { continue };
            if rows.iter().all(|own| own.iter().filter_map(|&row| times[row]).is_sorted()) {
                return None;
            }
            disordered.push(self.sheet.name(column));
        }
        (!disordered.is_empty()).then(|| {
            format!(
                "data.split = \"last\" goes by the order of the rows, which is not that of the times in \
                 column {}. To test on the latest, sort the table by it",
                some_of(disordered)
            )
        })
    }

    /// One for each row, if the column has dates, or numbers that its name or their size shows to be times.
    fn times(&self, column: usize) -> Option<Vec<Option<f64>>> {
        if let Ok(Some(moments)) = self.moments(column) {
            let days: Vec<_> = moments.iter().map(|moment| moment.days()).collect();
            return days.iter().any(Option::is_some).then_some(days);
        }
        let number =
            |&row: &usize| self.value(row, column).map(|cell| cell.parse::<f64>()).transpose().ok();
        let numbers: Vec<Option<f64>> = self.rows.iter().map(number).collect::<Option<_>>()?;
        let name = self.sheet.name(column).to_lowercase();
        let is_named_so =
            ["time", "ts", "date", "datetime"].contains(&name.as_str()) || name.contains("stamp");
        let are_unix_times = [1.0, 1e3, 1e6, 1e9].into_iter().any(|unit| {
            numbers.iter().flatten().all(|number| UNIX_TIMES.contains(&(number / unit)))
        });
        (numbers.iter().any(Option::is_some) && (is_named_so || are_unix_times)).then_some(numbers)
    }
}
