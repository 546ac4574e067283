//! What a column is, beyond numbers or words: dates, free text, or only a name for each row.

use std::collections::HashSet;
use std::f64::consts::TAU;

use chrono::Datelike;

use super::cells::{Cells, Values};
use super::dates::{DateOrder, Moment};
use super::features::{FEW_WORDS, InputColumn};
use super::numbers::Number;
use super::series::{Declared, Typed};
use crate::data::prepare::labels::Groups;
use crate::data::tokens::words;
use crate::error::Result;

const YEAR: f64 = 365.2425;
/// Monthly figures for one year span 334 days. Over much less, a season is only the trend again.
const MOST_OF_A_YEAR: f64 = 330.0;
/// With fewer rows, a column of different values says nothing by that.
const ENOUGH_ROWS: usize = 20;

impl Cells<'_> {
    /// Whether most of the different cells at its two ends are dates or times.
    pub(super) fn is_dated(&self, column: usize) -> bool {
        if let Typed::Moments(_) = self.sheet.columns[column].cells {
            return true;
        }
        let cells = || self.rows.iter().filter_map(|&row| self.value(row, column));
        let sample = HashSet::<_>::from_iter(cells().take(100).chain(cells().rev().take(100)));
        let dated = sample.iter().filter(|cell| {
            DateOrder::ALL.iter().any(|&order| Moment::parse(cell, order).is_some())
                || Moment::dotted_time(cell).is_some()
        });
        dated.count() * 2 > sample.len()
    }

    /// One for each row, if the column [is dated](Self::is_dated).
    pub(super) fn moments(&self, column: usize) -> Result<Option<Vec<Moment>>> {
        if let Typed::Moments(moments) = &self.sheet.columns[column].cells {
            return Ok(Some(self.rows.iter().map(|&row| moments[row]).collect()));
        } else if !self.is_dated(column) {
            return Ok(None);
        }
        // An error is the first row that cannot be read so.
        let read = |parse: &dyn Fn(&str) -> Option<Moment>| {
            let moment = |&row: &usize| {
                self.value(row, column)
                    .map_or(Some(Moment::default()), |cell| parse(&cell))
                    .ok_or(row)
            };
            self.rows.iter().map(moment).collect::<Result<Vec<Moment>, usize>>()
        };
        let ordered = |order| read(&|cell| Moment::parse(cell, order));
        let (name, dates) = (self.sheet.name(column), &mut self.habits.borrow_mut().dates);
        let habit = dates
            .get(&name)
            .copied()
            .filter(|&order| self.table.is_unlabelled && ordered(order).is_ok());
        let (chosen, rivals) = match self.table.dates.or(habit) {
            Some(order) => (ordered(order), Vec::new()),
            None => match [DateOrder::Day, DateOrder::Month].map(|order| (order, ordered(order))) {
                [(_, Err(one)), (_, Err(other))] => (Err(one.max(other)), Vec::new()),
                [(order, Ok(one)), (_, other)] | [(_, other), (order, Ok(one))] => {
                    let by_year = ordered(DateOrder::Year).ok();
                    dates.extend((by_year.as_ref() != Some(&one)).then_some((name, order)));
                    let by_year = by_year.filter(|own| is_as_likely(own, &one));
                    (Ok(one), other.into_iter().chain(by_year).collect())
                }
            },
        };
        let first_difference =
            |rival: &Vec<Moment>| chosen.iter().flatten().zip(rival).position(|(a, b)| a != b);
        if let Some(at) = rivals.iter().find_map(first_difference) {
            let problem = "can be read in two orders, and no other cell shows which is meant. \
                           Set data.dates to \"day-first\", \"month-first\" or \"year-first\"";
            return Err(self.sheet.blame(self.rows[at], column, problem));
        }
        // Eight digits may be any number.
        let is_number =
            |&row: &usize| self.value(row, column).is_none_or(|cell| cell.parse::<u32>().is_ok());
        match chosen.or_else(|row| read(&Moment::dotted_time).map_err(|_| row)) {
            Ok(moments) => Ok(Some(moments)),
            Err(_) if self.rows.iter().all(is_number) => Ok(None),
            Err(row) => {
                let problem = "is no date like the others. Mend it, check data.dates, add it to \
                               data.missing, or put the column in data.categorical";
                Err(self.sheet.blame(row, column, problem))
            }
        }
    }

    /// Whether it has whole numbers with too many digits to be amounts, or for an `f64` to tell apart.
    pub(super) fn has_long_ids(&self, column: usize) -> bool {
        let cells = || self.rows.iter().filter_map(|&row| self.value(row, column));
        let is_inexact = |cell: &str| {
            cell.len() > 15 && cell.parse().is_ok_and(|whole: i64| whole.unsigned_abs() > 1 << 53)
        };
        let is_long = |cell: &str| cell.len() > 18 || is_inexact(cell);
        let is_text = matches!(self.sheet.columns[column].cells, Typed::Text(_));
        is_text && self.is_whole(column) && cells().any(|cell| is_long(&cell))
    }

    pub(super) fn is_whole(&self, column: usize) -> bool {
        self.rows.iter().filter_map(|&row| self.value(row, column)).all(|cell| is_whole(&cell))
    }

    /// Whether it is declared to be text, and the only numbers in it are bare digits, as in postcodes.
    pub(super) fn has_codes(&self, column: usize) -> bool {
        let cells = self.rows.iter().filter_map(|&row| self.value(row, column));
        let mut numbers = cells.filter(|cell| Number::parse(cell).is_some()).peekable();
        self.sheet.columns[column].declared == Some(Declared::Text)
            && numbers.peek().is_some()
            && numbers.all(|cell| is_whole(&cell) && !cell.starts_with('-'))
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
        let is_unique = self.rows_by_file().into_iter().all(|rows| {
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

fn is_whole(cell: &str) -> bool {
    cell.trim_start_matches('-').bytes().all(|byte| byte.is_ascii_digit())
}

/// Almost any 29/03/23 could be in 2029. But days that are read as years span decades, and seldom
/// all fall on the turn of a month.
fn is_as_likely(year_first: &[Moment], year_last: &[Moment]) -> bool {
    let mut dates = year_first.iter().filter_map(|moment| moment.date);
    span(year_first) < span(year_last) || dates.all(|date| !(2..28).contains(&date.day()))
}

/// In days.
fn span(moments: &[Moment]) -> f64 {
    let days = || moments.iter().filter_map(|moment| moment.days());
    days().fold(f64::MIN, f64::max) - days().fold(f64::MAX, f64::min)
}

pub(super) fn is_named_as_id(name: &str) -> bool {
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

pub(super) fn has_seasons(moments: &[Moment]) -> bool {
    span(moments) >= MOST_OF_A_YEAR
}

/// A trend, the day of the week, and the times of the year and of the day as points on circles.
pub(super) fn calendar(name: &str, moments: &[Moment], has_seasons: bool) -> Vec<InputColumn> {
    let column = |calendar, values| InputColumn {
        name: name.to_owned(),
        values,
        is_text: false,
        calendar: Some(calendar),
    };
    let numbers = |of: &dyn Fn(Moment) -> Option<f64>| {
        Values::Numbers(moments.iter().map(|&moment| of(moment).unwrap_or(f64::NAN)).collect())
    };
    let mut columns = vec![
        column("days", numbers(&Moment::days)),
        column(
            "weekday",
            Values::Words(Groups::new(
                moments.iter().map(|moment| moment.weekday().unwrap_or_default()),
            )),
        ),
    ];
    let of_year = |moment: Moment| if has_seasons { Some(moment.days()? / YEAR) } else { None };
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
