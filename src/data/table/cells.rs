//! What the cells mean: which are missing, and which columns hold numbers.

use std::borrow::Cow;
use std::cell::RefCell;
use std::collections::HashSet;

use super::numbers::{Decimal, Number};
use super::series::Typed;
use super::sheet::Sheet;
use super::source::TableSource;
use crate::data::habits::Habits;
use crate::data::prepare::labels::Groups;
use crate::data::prepare::numeric::LARGEST_VALUE;
use crate::data::provenance::Provenance;
use crate::error::{Error, Result};
use crate::text::counted;

/// In any letter case.
const MISSING: [&str; 8] = ["", "na", "n/a", "#n/a", "<na>", "nan", "null", "?"];

pub(crate) struct Cells<'a> {
    pub(super) table: &'a TableSource,
    pub(super) sheet: &'a Sheet,
    /// Columns whose cells are taken as they are written.
    pub categorical: Vec<usize>,
    /// The rows that are kept.
    pub rows: Vec<usize>,
    /// They settle what the cells leave open, and take note of what those show.
    pub(super) habits: RefCell<Habits>,
}

pub(crate) enum Values {
    /// NaN where missing.
    Numbers(Vec<f64>),
    /// The empty word where missing.
    Words(Groups),
}

/// What one file's numbers in a column say of the decimal mark.
#[derive(Clone, Default)]
struct Survey {
    /// As they read with a point, so that the usual file is parsed once. Infinite where they do not.
    with_point: Vec<f64>,
    points: usize,
    commas: usize,
    first_ambiguous: Option<usize>,
}

impl Values {
    pub(crate) fn words(&self) -> Option<&Groups> {
        if let Self::Words(words) = self { Some(words) } else { None }
    }
}

impl TableSource {
    pub(super) fn is_missing(&self, cell: &str) -> bool {
        let same_number = |own: &str| {
            own.parse::<f64>().is_ok_and(|own| cell.replace(',', ".").parse() == Ok(own))
        };
        MISSING.iter().any(|usual| usual.eq_ignore_ascii_case(cell))
            || self.missing.iter().any(|own| own.eq_ignore_ascii_case(cell) || same_number(own))
    }
}

impl<'a> Cells<'a> {
    pub(crate) fn new(table: &'a TableSource, sheet: &'a Sheet, categorical: Vec<usize>) -> Self {
        Self {
            table,
            sheet,
            categorical,
            rows: (0..sheet.height()).collect(),
            habits: RefCell::default(),
        }
    }

    #[inline(always)]
    pub(super) fn value(&self, row: usize, column: usize) -> Option<Cow<'a, str>> {
        let cell = self.sheet.cell(row, column);
        let missing = if self.categorical.contains(&column) {
            cell.is_empty()
        } else {
            self.table.is_missing(&cell)
        };
        (!missing).then_some(cell)
    }

    /// Without spelling a number out.
    fn is_blank(&self, row: usize, column: usize) -> bool {
        match &self.sheet.columns[column].cells {
            Typed::Numbers(numbers) if self.table.missing.is_empty() => numbers[row].is_nan(),
            _ => self.value(row, column).is_none(),
        }
    }

    /// Drops the rows that lack a value in any of these columns, and lists the columns.
    pub(crate) fn take_roles(
        &mut self,
        roles: [(&str, Option<usize>); 3],
        provenance: &mut Provenance,
    ) -> Result<Vec<usize>> {
        for (role, column) in roles.into_iter().filter_map(|(role, column)| Some((role, column?))) {
            let mut rows = std::mem::take(&mut self.rows);
            let dropped = rows.extract_if(.., |&mut row| self.is_blank(row, column)).count();
            self.rows = rows;
            let name = self.sheet.name(column);
            if self.rows.is_empty() {
                let problem = format!("column {name} has no value in any row");
                return Err(Error::setting(&format!("data.{role}"), problem));
            }
            let hint = match self.table.item.is_some() || self.categorical.contains(&column) {
                true => "",
                false => ". If NA or ? is a real value there, put the column in data.categorical",
            };
            provenance.notes.push(format!("{role}: column {name}"));
            provenance.warnings.extend((dropped > 0).then(|| {
                let article = if role == "item" { "an" } else { "a" };
                format!(
                    "{} dropped for want of {article} {role} in column {name}{hint}",
                    counted(dropped, "row")
                )
            }));
        }
        Ok(roles.into_iter().filter_map(|role| role.1).collect())
    }

    /// A column as names, of which 63 and 63.0 are one, and so are True and true.
    pub(crate) fn names(&self, column: usize) -> Groups {
        let without_zeros = |cell: Cow<'a, str>| match cell.split_once(['.', ',']) {
            Some((whole, "0" | "00")) if whole.parse::<i64>().is_ok() => whole.to_owned().into(),
            _ => cell,
        };
        Groups::new(
            self.rows.iter().map(|&row| self.value(row, column).map_or("".into(), without_zeros)),
        )
        .with_one_spelling_of_flags()
    }

    pub(crate) fn interpret(&self, columns: &[usize]) -> Result<Vec<Values>> {
        let files = self.rows_by_file();
        let surveys: Vec<Option<Vec<Survey>>> =
            columns.iter().map(|&column| self.survey(column, &files)).collect::<Result<_>>()?;
        let in_file = |file: usize| {
            let seen = |count: fn(&Survey) -> usize| {
                surveys.iter().flatten().any(|surveys| count(&surveys[file]) > 0)
            };
            match (seen(|survey| survey.points), seen(|survey| survey.commas)) {
                (true, false) => Some(Decimal::Point),
                (false, true) => Some(Decimal::Comma),
                _ => None,
            }
        };
        let elsewhere: Vec<Option<Decimal>> = (0..files.len()).map(in_file).collect();

        let values = columns.iter().zip(surveys).map(|(&column, surveys)| {
            let Some(surveys) = surveys else { return Ok(Values::Words(self.names(column))) };
            let mut by_file = Vec::new();
            for ((rows, survey), &elsewhere) in files.iter().zip(surveys).zip(&elsewhere) {
                let decimal = self.decimal(column, &survey, elsewhere)?;
                let is_read = decimal == Decimal::Point && survey.with_point.len() == rows.len();
                let is_sound =
                    is_read && !survey.with_point.iter().any(|value| value.abs() > LARGEST_VALUE);
                by_file.push(if is_sound {
                    survey.with_point
                } else {
                    self.numbers(rows, column, decimal)?
                });
            }
            Ok(Values::Numbers(if by_file.len() == 1 {
                by_file.remove(0)
            } else {
                by_file.concat()
            }))
        });
        values.collect()
    }

    pub(super) fn rows_by_file(&self) -> Vec<&[usize]> {
        self.rows.chunk_by(|&a, &b| self.sheet.file_of(a) == self.sheet.file_of(b)).collect()
    }

    /// One for the rows of each of `files`, or `None` for a column of words.
    fn survey(&self, column: usize, files: &[&[usize]]) -> Result<Option<Vec<Survey>>> {
        match self.sheet.columns[column].cells {
            _ if self.categorical.contains(&column) => return Ok(None),
            Typed::Moments(_) => return Ok(None),
            Typed::Numbers(_) => return Ok(Some(vec![Survey::default(); files.len()])),
            Typed::Text(_) => {}
        }
        let (mut surveys, mut words) = (vec![Survey::default(); files.len()], Vec::new());
        for (survey, rows) in surveys.iter_mut().zip(files) {
            survey.with_point.reserve_exact(rows.len());
            for &row in *rows {
                let Some(cell) = self.value(row, column) else {
                    survey.with_point.push(f64::NAN);
                    continue;
                };
                let Some(number) = Number::parse(&cell) else {
                    words.push(row);
                    continue;
                };
                survey.with_point.push(number.with(Decimal::Point).unwrap_or(f64::INFINITY));
                survey.points += usize::from(number.evidence() == Some(Decimal::Point));
                survey.commas += usize::from(number.evidence() == Some(Decimal::Comma));
                survey.first_ambiguous =
                    survey.first_ambiguous.or(number.is_ambiguous().then_some(row));
            }
        }
        let Some(&stray) = words.first() else { return Ok(Some(surveys)) };

        let is_number =
            |row: &usize| words.binary_search(row).is_err() && self.value(*row, column).is_some();
        let has_numbers =
            surveys.iter().flat_map(|survey| &survey.with_point).any(|number| !number.is_nan());
        let numbers = if has_numbers {
            self.rows.iter().copied().filter(is_number).collect()
        } else {
            Vec::new()
        };
        let distinct = |rows: &[usize]| {
            rows.iter().map(|&row| self.sheet.cell(row, column)).collect::<HashSet<_>>().len()
        };
        if numbers.len() < words.len()
            && (numbers.is_empty() || distinct(&numbers) <= distinct(&words))
        {
            return Ok(None);
        }
        let remedy =
            "Mend it, add it to data.missing, or put the column in data.categorical or data.ignore";
        Err(self.sheet.blame(stray, column, &format!("is a word in a column of numbers. {remedy}")))
    }

    /// The scenario decides, or else the column, or else the file's other columns together with any habit.
    fn decimal(
        &self,
        column: usize,
        survey: &Survey,
        elsewhere: Option<Decimal>,
    ) -> Result<Decimal> {
        let commoner = if survey.commas > survey.points { Decimal::Comma } else { Decimal::Point };
        let own = (survey.points + survey.commas > 0).then_some(commoner);
        let (name, decimals) = (self.sheet.name(column), &mut self.habits.borrow_mut().decimals);
        let habit = decimals.get(&name).copied().filter(|_| self.table.is_unlabelled);
        let suggested = elsewhere.or_else(|| self.usual_mark(survey.first_ambiguous?, column));
        let is_torn = habit.zip(suggested).is_some_and(|(habit, suggested)| habit != suggested);
        let decimal = match (
            self.table.decimal.or(own).or(habit.or(elsewhere).filter(|_| !is_torn)),
            survey.first_ambiguous,
        ) {
            (Some(decimal), _) => decimal,
            (None, None) => return Ok(Decimal::Point),
            // Where commas separate the cells, nobody writes a thousand as 1.000.
            (None, Some(row))
                if is_torn
                    || self.sheet.may_have_decimal_commas(row)
                    || self.sheet.cell(row, column).contains(',') =>
            {
                let problem = "may have a decimal mark or a thousands separator. Set data.decimal to \"point\" or \"comma\"";
                return Err(self.sheet.blame(row, column, problem));
            }
            (None, Some(_)) => Decimal::Point,
        };
        decimals.entry(name).or_insert(decimal);
        Ok(decimal)
    }

    /// The mark in an ambiguous cell, if it is the decimal one of most files with that delimiter.
    fn usual_mark(&self, row: usize, column: usize) -> Option<Decimal> {
        match (self.sheet.cell(row, column).contains(','), self.sheet.may_have_decimal_commas(row))
        {
            (true, true) => Some(Decimal::Comma),
            (false, false) => Some(Decimal::Point),
            _ => None,
        }
    }

    fn numbers(&self, rows: &[usize], column: usize, decimal: Decimal) -> Result<Vec<f64>> {
        // A single float stands for the code that it was rounded from.
        let codes =
            Vec::from_iter(self.table.missing.iter().filter_map(|code| code.parse::<f64>().ok()));
        let is_code =
            |value: f64| codes.iter().any(|&code| value == code || value == f64::from(code as f32));
        let read = |row: usize| match &self.sheet.columns[column].cells {
            Typed::Numbers(numbers) => {
                Some(if is_code(numbers[row]) { f64::NAN } else { numbers[row] })
            }
            _ => self
                .value(row, column)
                .map_or(Some(f64::NAN), |cell| Number::parse(&cell)?.with(decimal)),
        };
        let number = |&row: &usize| match read(row) {
            Some(value) if value.is_nan() || value.abs() <= LARGEST_VALUE => Ok(value),
            Some(_) => Err(self.sheet.blame(
                row,
                column,
                "is too large. Mend it, or add it to data.missing",
            )),
            None => Err(self.sheet.blame(
                row,
                column,
                "has another decimal mark than its column. Mend it, or check data.decimal",
            )),
        };
        rows.iter().map(number).collect()
    }
}
