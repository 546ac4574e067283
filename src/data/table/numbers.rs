//! Numbers as spreadsheets write them.

/// The mark before the fraction. The other one may separate thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Decimal {
    Point,
    Comma,
}

/// A cell's value under each convention that can read it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Number {
    with_point: Option<f64>,
    with_comma: Option<f64>,
}

impl Number {
    pub(crate) fn parse(cell: &str) -> Option<Self> {
        Self::plain(cell).or_else(|| Self::adorned(cell))
    }

    /// Nearly all cells are digits with at most a point and a minus, which is quickly told.
    fn plain(cell: &str) -> Option<Self> {
        let digits = cell.strip_prefix('-').unwrap_or(cell);
        let is_plain = digits.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
        let value: f64 = is_plain.then(|| cell.parse().ok())??;
        let with_comma = match digits.as_bytes() {
            [b'1'..=b'9', .., b'.', _, _, _] if digits.len() <= 7 => Some((value * 1000.0).round()),
            _ if digits.contains('.') => None,
            _ => Some(value),
        };
        Some(Self { with_point: Some(value), with_comma })
    }

    fn adorned(cell: &str) -> Option<Self> {
        let is_unit =
            |c: char| matches!(c, '$' | '%' | '¢'..='¥' | '₠'..='\u{20c0}') || c.is_whitespace();
        let bare = cell.trim_matches(is_unit);
        // Accountants put a negative amount in brackets.
        let bracketed = bare.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
        let (sign, digits) = match bare.strip_prefix(['-', '−']).or(bracketed) {
            Some(digits) => (-1.0, digits.trim_matches(is_unit)),
            None => (1.0, bare.strip_prefix('+').unwrap_or(bare)),
        };
        // Rust would also read "inf" and "nan".
        if !digits.starts_with(|c: char| c.is_ascii_digit() || c == '.' || c == ',') {
            return None;
        }
        let read = |mark, separator| unsigned(digits, mark, separator).map(|value| sign * value);
        let number = Self { with_point: read('.', ','), with_comma: read(',', '.') };
        number.with_point.or(number.with_comma).map(|_| number)
    }

    pub(crate) fn with(self, decimal: Decimal) -> Option<f64> {
        if decimal == Decimal::Point { self.with_point } else { self.with_comma }
    }

    /// The convention, if only one can read this cell.
    pub(crate) fn evidence(self) -> Option<Decimal> {
        match (self.with_point, self.with_comma) {
            (Some(_), None) => Some(Decimal::Point),
            (None, Some(_)) => Some(Decimal::Comma),
            _ => None,
        }
    }

    /// As 1,234 is.
    pub(crate) fn is_ambiguous(self) -> bool {
        self.evidence().is_none() && self.with_point != self.with_comma
    }
}

fn unsigned(digits: &str, mark: char, separator: char) -> Option<f64> {
    let is_separator =
        |c: char| c == separator || matches!(c, ' ' | '\'' | '’' | '\u{a0}' | '\u{202f}');
    let (whole, fraction) = digits.split_once(mark).unwrap_or((digits, ""));
    if !whole.contains(is_separator) {
        let plain = mark == '.' || whole.len() == digits.len();
        return if plain {
            digits.parse().ok()
        } else {
            format!("{whole}.{fraction}").parse().ok()
        };
    }

    let groups: Vec<&str> = whole.split(is_separator).collect();
    let (first, inner, last) = (groups[0], &groups[1..groups.len() - 1], groups[groups.len() - 1]);
    // India groups in twos above the thousands.
    let regular = [2, 3].into_iter().any(|size| inner.iter().all(|group| group.len() == size));
    let grouped =
        regular && last.len() == 3 && (1..=3).contains(&first.len()) && !first.starts_with('0');
    let all_digits = groups.iter().all(|group| group.bytes().all(|byte| byte.is_ascii_digit()));
    (grouped && all_digits)
        .then(|| format!("{}.{fraction}", groups.concat()).parse().ok())
        .flatten()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_spelling_has_the_readings_that_people_mean() {
        let readings =
            |cell| Number::parse(cell).map(|number| (number.with_point, number.with_comma));
        for (cell, point, comma) in [
            ("12", Some(12.0), Some(12.0)),
            ("(¥5)", Some(-5.0), Some(-5.0)),
            (".7", Some(0.7), None),
            ("3.38e-005", Some(3.38e-5), None),
            ("−0,125", None, Some(-0.125)),
            ("1,234", Some(1234.0), Some(1.234)),
            ("1.234,5", None, Some(1234.5)),
            ("$1,234,567.5", Some(1_234_567.5), None),
            ("1 234,5 %", None, Some(1234.5)),
        ] {
            assert_eq!(readings(cell), Some((point, comma)), "{cell}");
        }
        for word in ["", "inf", "NaN", "1,2,3", "12.03.2024", "2024-03-12", "1e", "--1", "4 kg"] {
            assert_eq!(readings(word), None, "{word}");
        }
    }
}
