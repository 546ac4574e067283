//! One column of a table, in the type that its file gave it.

use std::borrow::Cow;

use csv::StringRecord;

use super::dates::Moment;
use super::numbers::Number;

#[derive(Clone, Default)]
pub(crate) enum Cell<'a> {
    #[default]
    Blank,
    Number(f64),
    Moment(Moment),
    /// It may yet spell a number or a date.
    Text(Cow<'a, str>),
}

/// What a file says of a column, which outranks what its cells suggest.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Declared {
    /// Each different cell is one of them, whatever it looks like.
    Categories,
    /// It may still be free text or dates, but its digits are no amounts.
    Text,
}

#[derive(Default)]
pub(super) struct Series {
    pub declared: Option<Declared>,
    pub cells: Typed,
    /// The cells to make room for at once, if it turns out to be text.
    pub expected: usize,
}

/// A column of mixed types is text.
pub(super) enum Typed {
    /// NaN where blank.
    Numbers(Vec<f64>),
    Moments(Vec<Moment>),
    /// A record serves as a compact list of strings.
    Text(StringRecord),
}

impl<'a> Cell<'a> {
    /// One that an `f64` cannot tell from its neighbours keeps its digits.
    pub(super) fn whole(number: impl Into<i128>) -> Self {
        match number.into() {
            exact if exact.unsigned_abs() <= 1 << 53 => Self::Number(exact as f64),
            long => Self::Text(long.to_string().into()),
        }
    }

    pub(super) fn text(text: impl Into<Cow<'a, str>>) -> Self {
        Self::Text(text.into())
    }

    /// As text that reads back as the same.
    #[inline(always)]
    pub(super) fn spelt(self) -> Cow<'a, str> {
        match self {
            Self::Blank => "".into(),
            Self::Number(number) if number.is_nan() => "".into(),
            Self::Number(number) => spelt_number(number).into(),
            Self::Moment(moment) => moment.to_string().into(),
            Self::Text(text) => text,
        }
    }
}

/// With one more zero, 1.234 cannot be taken for a thousand and more.
fn spelt_number(number: f64) -> String {
    let is_single = number.fract() != 0.0 && f64::from(number as f32) == number;
    let text = if is_single { (number as f32).to_string() } else { number.to_string() };
    if Number::parse(&text).is_some_and(Number::is_ambiguous) { text + "0" } else { text }
}

impl Default for Typed {
    fn default() -> Self {
        Self::Numbers(Vec::new())
    }
}

impl Series {
    pub(super) fn len(&self) -> usize {
        match &self.cells {
            Typed::Numbers(numbers) => numbers.len(),
            Typed::Moments(moments) => moments.len(),
            Typed::Text(texts) => texts.len(),
        }
    }

    #[inline(always)]
    pub(super) fn get(&self, row: usize) -> Cell<'_> {
        match &self.cells {
            Typed::Numbers(numbers) if numbers[row].is_nan() => Cell::Blank,
            Typed::Numbers(numbers) => Cell::Number(numbers[row]),
            Typed::Moments(moments) => Cell::Moment(moments[row]),
            Typed::Text(texts) => Cell::text(&texts[row]),
        }
    }

    pub(super) fn push(&mut self, cell: Cell) {
        match (&mut self.cells, cell) {
            (Typed::Text(texts), cell) => texts.push_field(&cell.spelt()),
            (Typed::Numbers(numbers), Cell::Number(number)) => numbers.push(number),
            (Typed::Numbers(numbers), Cell::Blank) => numbers.push(f64::NAN),
            (Typed::Moments(moments), Cell::Moment(moment)) => moments.push(moment),
            (Typed::Moments(moments), Cell::Blank) => moments.push(Moment::default()),
            (Typed::Numbers(blanks), cell @ Cell::Moment(_))
                if blanks.iter().all(|blank| blank.is_nan()) =>
            {
                self.cells = Typed::Moments(vec![Moment::default(); blanks.len()]);
                self.push(cell);
            }
            (_, cell) => {
                let mut texts = StringRecord::with_capacity(8 * self.expected, self.expected);
                texts.extend((0..self.len()).map(|row| self.get(row).spelt().into_owned()));
                self.cells = Typed::Text(texts);
                self.push(cell);
            }
        }
    }

    pub(super) fn fill_up_to(&mut self, rows: usize) {
        (self.len()..rows).for_each(|_| self.push(Cell::Blank));
    }

    /// Adds the rows of another file.
    pub(super) fn append(&mut self, other: Self) {
        self.declared = other.declared.or(self.declared);
        match self.len() {
            0 => self.cells = other.cells,
            _ => (0..other.len()).for_each(|row| self.push(other.get(row))),
        }
    }
}
