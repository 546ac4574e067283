//! From `--vary` to the points of a grid.

use std::str::FromStr;

use crate::error::{Error, Result};
use crate::system::memory::product;
use crate::text::{first_repeat, grouped};

const MOST_POINTS: usize = 100_000;

/// One key, and the values that it takes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Axis {
    pub key: String,
    pub values: Vec<String>,
    /// Whether it means something only to a trainer of the caller's own.
    pub is_for_trainer: bool,
}

impl FromStr for Axis {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (key, list) = text
            .split_once('=')
            .ok_or("write KEY=A,B,C, such as protocol.databases=6,10 or seed=1..5")?;
        let mut values = Vec::new();
        for item in split(list).into_iter().map(str::trim) {
            let bounds = item
                .split_once("..")
                .and_then(|(from, to)| Some((from.parse().ok()?, to.parse().ok()?)));
            match bounds {
                Some((from, to)) if from <= to => {
                    values.extend((from..=to).take(MOST_POINTS + 1).map(|n: u64| n.to_string()))
                }
                Some(_) => return Err(format!("the range {item} runs backwards")),
                None if item.is_empty() => return Err("a value is empty".to_owned()),
                None => values.push(item.to_owned()),
            }
            if values.len() > MOST_POINTS {
                return Err(format!(
                    "a key takes at most {} values. Use fewer",
                    grouped(MOST_POINTS)
                ));
            }
        }
        match first_repeat(&values) {
            Some(value) => Err(format!("{value} is listed twice")),
            None => Ok(Self { key: key.trim().to_owned(), values, is_for_trainer: false }),
        }
    }
}

impl Axis {
    /// The points in the grid of `axes`.
    pub(crate) fn count(axes: &[Self]) -> u128 {
        product(&Vec::from_iter(axes.iter().map(|axis| axis.values.len())))
    }
}

/// At the commas that are outside brackets and quotes.
fn split(list: &str) -> Vec<&str> {
    let (mut depth, mut quote, mut last) = (0, None, ',');
    let separates = |c: char| {
        match (quote, c) {
            (Some(open), _) if c == open => quote = None,
            // An apostrophe within a word opens nothing.
            (None, '"' | '\'') if !last.is_alphanumeric() => quote = Some(c),
            (None, '[' | '{') => depth += 1,
            (None, ']' | '}') => depth -= 1,
            _ => {}
        }
        last = c;
        c == ',' && depth == 0 && quote.is_none()
    };
    list.split(separates).collect()
}

/// The last axis varies fastest.
pub(crate) fn points(axes: &[Axis]) -> Result<Vec<Vec<String>>> {
    if let Some(key) = first_repeat(axes.iter().map(|axis| &axis.key)) {
        return Err(Error::setting(
            "--vary",
            format!("{key} is varied twice. Give all its values in one list"),
        ));
    }
    if Axis::count(axes) > MOST_POINTS as u128 {
        return Err(Error::setting(
            "--vary",
            format!("a sweep has at most {} points. Use fewer values", grouped(MOST_POINTS)),
        ));
    }
    Ok(axes.iter().fold(vec![Vec::new()], |points, axis| {
        let extend = |point: &Vec<String>| {
            Vec::from_iter(
                axis.values.iter().map(|value| [point, std::slice::from_ref(value)].concat()),
            )
        };
        points.iter().flat_map(extend).collect()
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_split_outside_brackets_and_quotes_and_ranges_are_spelt_out() {
        let values = |text: &str| text.parse::<Axis>().map(|axis| axis.values.join(" | "));
        assert_eq!(
            values("k=[8, 4],[2], 'a,b',it's,../x").unwrap(),
            "[8, 4] | [2] | 'a,b' | it's | ../x"
        );
        assert_eq!(values("seed=1..3,7").unwrap(), "1 | 2 | 3 | 7");
        assert!(
            ["k", "k=", "k=1,,2", "k=1,1", "k=3..1", "k=0..100000", "k=1..60000,70000..130000"]
                .into_iter()
                .all(|text| values(text).is_err())
        );
    }
}
