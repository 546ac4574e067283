//! What a column is, beyond numbers or words: dates, free text, or only a name for each row.

use std::collections::HashSet;
use std::f64::consts::TAU;

use super::cells::{Cells, Values};
use super::dates::Moment;
use super::features::{FEW_WORDS, InputColumn};
use crate::data::labels::Groups;
use crate::data::tokens::words;
use crate::error::Result;

const YEAR: f64 = 365.2425;
/// With fewer rows, a column of different values says nothing by that.
const ENOUGH_ROWS: usize = 20;

impl Cells<'_> {
    /// One for each row, if nine in ten of the column's first cells are dates or times.
    pub(super) fn moments(&self, column: usize) -> Result<Option<Vec<Moment>>> {
        let cells =
            || self.rows.iter().filter_map(move |&row| Some((row, self.value(row, column)?)));
        let is_dated = |cell: &str| {
            [true, false].iter().any(|&first| Moment::parse(cell, first).is_some())
                || Moment::dotted_time(cell).is_some()
        };
        let (dated, sample) = (
            cells().take(100).filter(|(_, cell)| is_dated(cell)).count(),
            cells().take(100).count(),
        );
        if dated * 10 <= sample * 9 {
            return Ok(None);
        }
        let readings: [fn(&str) -> Option<Moment>; 3] = [
            |cell| Moment::parse(cell, true),
            |cell| Moment::parse(cell, false),
            Moment::dotted_time,
        ];
        let [day_first, month_first, dotted] = readings.map(|read| {
            let moment = |&row: &usize| {
                self.value(row, column).map_or(Some(Moment::default()), read).ok_or(row)
            };
            self.rows.iter().map(moment).collect::<Result<Vec<Moment>, usize>>()
        });
        let chosen = match (self.table.day_first, day_first, month_first) {
            (Some(true), reading, _) | (Some(false), _, reading) => reading,
            (None, Ok(one), Ok(other)) if one != other => {
                let row = self.rows
                    [one.iter().zip(other).take_while(|(one, other)| *one == other).count()];
                let problem = "may have the day or the month first, and no other cell shows which. Set data.dates to \"day-first\" or \"month-first\"";
                return Err(self.sheet.blame(row, column, problem));
            }
            (None, Err(one), Err(other)) => Err(one.max(other)),
            (None, one, other) => one.or(other),
        };
        match chosen.or_else(|row| dotted.map_err(|_| row)) {
            Ok(moments) => Ok(Some(moments)),
            // Eight digits may be any number.
            Err(_) if cells().all(|(_, cell)| cell.parse::<u32>().is_ok()) => Ok(None),
            Err(row) => {
                let problem = "is no date like the others. Mend it, check data.dates, add it to data.missing, or put the column in data.categorical";
                Err(self.sheet.blame(row, column, problem))
            }
        }
    }

    /// Whether it has whole numbers with too many digits to be amounts.
    pub(super) fn has_long_ids(&self, column: usize) -> bool {
        let cells = || self.rows.iter().filter_map(|&row| self.value(row, column));
        let is_whole =
            |cell: &str| cell.trim_start_matches('-').bytes().all(|byte| byte.is_ascii_digit());
        cells().all(is_whole) && cells().any(|cell| cell.len() > 18)
    }

    /// Whether a column tells the rows of each file apart, and looks made for that. `is_alone` says that
    /// there is no other to learn from, as where a toy's x counts up.
    pub(super) fn only_names_rows(&self, column: &InputColumn, is_alone: bool) -> bool {
        let numbers = match &column.values {
            _ if column.is_text || column.calendar.is_some() || self.rows.len() < ENOUGH_ROWS => {
                return false;
            }
            Values::Words(words) => return words.names.len() * 20 > self.rows.len() * 19,
            Values::Numbers(numbers) => numbers,
        };
        let mut rest = &numbers[..];
        let mut files = self.rows.chunk_by(|&a, &b| self.sheet.file_of(a) == self.sheet.file_of(b));
        let is_unique = files.all(|rows| {
            let own = rest.split_off(..rows.len()).unwrap_or_default();
            let mut seen = HashSet::new();
            own.iter().all(|number| number.fract() == 0.0 && seen.insert(*number as i64))
        });
        let (least, most) = numbers.iter().fold((f64::MAX, f64::MIN), |(least, most), &number| {
            (least.min(number), most.max(number))
        });
        let counts_up = most - least < 1.1 * self.sheet.height() as f64;
        is_unique && (is_named_as_id(&column.name) || counts_up && !is_alone)
    }
}

fn is_named_as_id(name: &str) -> bool {
    let last =
        name.rsplit(|c: char| !c.is_alphabetic()).find(|word| !word.is_empty()).unwrap_or_default();
    ["id", "index", "idx", "key", "no", "nr"].contains(&last.to_lowercase().as_str())
        || last.ends_with("Id")
        || last.ends_with("ID")
}

/// Whether its cells have several words each, and are too many to be categories.
pub(super) fn is_free_text(column: &Groups) -> bool {
    let sample = || column.names.iter().step_by(column.names.len().div_ceil(500));
    // An id such as 4f2a-77b1-90cc has pieces too, but no spaces and no script that goes without them.
    let count = |cell: &String| {
        if cell.is_ascii() && !cell.contains(' ') { 1 } else { words(cell).count() }
    };
    let is_varied = column.names.len() > FEW_WORDS || column.names.len() * 2 > column.of_row.len();
    is_varied
        && column.names.len() * 5 > column.of_row.len()
        && sample().map(count).sum::<usize>() >= 3 * sample().count()
}

/// A trend, the day of the week, and the times of the year and of the day as points on circles.
pub(super) fn calendar(name: &str, moments: &[Moment]) -> Vec<InputColumn> {
    let column = |calendar, values| InputColumn {
        name: name.to_owned(),
        values,
        is_text: false,
        calendar: Some(calendar),
    };
    let numbers = |of: &dyn Fn(Moment) -> Option<f64>| {
        Values::Numbers(moments.iter().map(|&moment| of(moment).unwrap_or(f64::NAN)).collect())
    };
    let days = || moments.iter().filter_map(|moment| moment.days());
    let span = days().fold(f64::MIN, f64::max) - days().fold(f64::MAX, f64::min);
    let mut columns = vec![
        column("days", numbers(&Moment::days)),
        column(
            "weekday",
            Values::Words(Groups::new(
                moments.iter().map(|moment| moment.weekday().unwrap_or_default()),
            )),
        ),
    ];
    let of_year = |moment: Moment| moment.days().filter(|_| span >= YEAR).map(|days| days / YEAR);
    let of_day = |moment: Moment| {
        moment.date.map(|_| 0).max(moment.seconds).map(|seconds| f64::from(seconds) / 86_400.0)
    };
    let circles: [(_, _, &dyn Fn(Moment) -> Option<f64>); 3] = [
        ("year-sine", "year-cosine", &of_year),
        ("day-sine", "day-cosine", &of_day),
        ("half-day-sine", "half-day-cosine", &|moment| Some(2.0 * of_day(moment)?)),
    ];
    for (sine, cosine, turns) in circles {
        // Rounded, so that a sine that is always zero is seen to be.
        let wave = |wave: fn(f64) -> f64| {
            numbers(&|moment| Some((wave(TAU * turns(moment)?) * 1e6).round() / 1e6))
        };
        columns.extend([column(sine, wave(f64::sin)), column(cosine, wave(f64::cos))]);
    }
    columns
}
