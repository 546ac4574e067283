//! Numbers and lists as people read them.

use std::collections::HashSet;
use std::fmt::Display;

use thousands::Separable;

/// 1234567 as "1,234,567".
pub(crate) fn grouped(number: impl Display) -> String {
    number.separate_with_commas()
}

/// "1 database", "2 databases".
pub(crate) fn counted(count: impl Display, noun: &str) -> String {
    let count = grouped(count);
    let ending = if count == "1" { "" } else { "s" };
    format!("{count} {noun}{ending}")
}

/// To three decimals, unless those would show nothing of it.
pub(crate) fn score(value: f64) -> String {
    if value != 0.0 && value.abs() < 0.001 { format!("{value:.2e}") } else { format!("{value:.3}") }
}

/// Rounded to two significant figures.
pub(crate) fn two_figures(value: f64) -> f64 {
    format!("{value:.1e}").parse().expect("a float reads back")
}

/// In decimal units, to three figures.
pub fn bytes(mut amount: f64) -> String {
    let mut units = ["B", "kB", "MB", "GB", "TB", "PB", "EB"].as_slice();
    while amount >= 999.5 && units.len() > 1 {
        (amount, units) = (amount / 1000.0, &units[1..]);
    }
    let decimals = match amount {
        _ if units[0] == "B" => 0,
        ..9.995 => 2,
        ..99.95 => 1,
        _ => 0,
    };
    format!("{amount:.decimals$} {}", units[0])
}

pub(crate) fn joined<T: Display>(items: impl IntoIterator<Item = T>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

/// A list that may be long, for a message.
pub(crate) fn some_of(names: impl IntoIterator<Item = impl Display>) -> String {
    const MOST: usize = 40;
    let mut names = names.into_iter();
    let shown =
        joined(names.by_ref().take(MOST).map(|name| format!("{:.60}", name.to_string())), ", ");
    match names.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

pub(crate) fn first_repeat<'a>(words: impl IntoIterator<Item = &'a String>) -> Option<&'a String> {
    let mut seen = HashSet::new();
    words.into_iter().find(|&word| !seen.insert(word))
}

/// With control characters spelt out, so that a name from a file cannot steer the terminal.
pub(crate) fn printable(text: &str) -> String {
    text.chars()
        .map(|c| if c.is_control() { c.escape_default().to_string() } else { c.to_string() })
        .collect()
}

/// The candidate that is most like `word`.
pub(crate) fn nearest<'a>(
    word: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    candidates.into_iter().min_by_key(|candidate| strsim::damerau_levenshtein(word, candidate))
}

/// In lower case, and with one space between words.
pub(crate) fn caseless(name: &str) -> String {
    joined(name.split_whitespace(), " ").to_lowercase()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_read_naturally() {
        assert_eq!([grouped(999), grouped(1_234_567)], ["999", "1,234,567"]);
        assert_eq!([counted(1, "user"), counted(2000, "user")], ["1 user", "2,000 users"]);
        let sizes = [12.0, 999.6, 12_340.0, 4.5e9].map(bytes);
        assert_eq!(sizes, ["12 B", "1.00 kB", "12.3 kB", "4.50 GB"]);
    }
}
