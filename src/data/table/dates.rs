//! Dates and times, as people and programs spell them.

use std::fmt;

use chrono::{Datelike, NaiveDate};

use crate::text::joined;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// A date, a time of day, or both. Any time zone is left out, so it is the time on the wall.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Moment {
    pub date: Option<NaiveDate>,
    pub seconds: Option<u32>,
}

/// Which number comes first in a date such as 03/04/05.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum DateOrder {
    #[serde(rename = "day-first")]
    Day,
    #[serde(rename = "month-first")]
    Month,
    #[serde(rename = "year-first")]
    Year,
}

impl DateOrder {
    pub(super) const ALL: [Self; 3] = [Self::Day, Self::Month, Self::Year];
}

impl Moment {
    /// So many `seconds` after 1970 began. `None` if that is beyond any calendar.
    pub(super) fn of_instant(seconds: i64) -> Option<Self> {
        let date = NaiveDate::from_epoch_days(seconds.div_euclid(86_400).try_into().ok()?)?;
        Some(Self { date: Some(date), seconds: Some(seconds.rem_euclid(86_400) as u32) })
    }

    /// `order` decides only where the spelling does not.
    pub(super) fn parse(cell: &str, order: DateOrder) -> Option<Self> {
        if cell.len() > 60 {
            return None;
        }
        let (date, seconds) = take_time(&with_plain_time(cell.to_lowercase()))?;
        if date.trim().is_empty() {
            return seconds.map(|seconds| Self { date: None, seconds: Some(seconds) });
        }
        Some(Self { date: Some(parse_date(date.trim(), order)?), seconds })
    }

    /// A time alone with dots, such as 18.00.00, which could also be a date.
    pub(super) fn dotted_time(cell: &str) -> Option<Self> {
        (cell.len() == 8 && cell.matches('.').count() == 2)
            .then(|| Self::parse(&cell.replace('.', ":"), DateOrder::Day))?
    }

    /// Since 1970.
    pub(super) fn days(self) -> Option<f64> {
        Some(
            f64::from(self.date?.to_epoch_days()) + f64::from(self.seconds.unwrap_or(0)) / 86_400.0,
        )
    }

    pub(super) fn weekday(self) -> Option<&'static str> {
        Some(WEEKDAYS[self.date?.weekday().num_days_from_monday() as usize])
    }
}

impl fmt::Display for Moment {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let date = self.date.map(|date| date.to_string());
        let time =
            self.seconds.map(|s| format!("{:02}:{:02}:{:02}", s / 3600, s / 60 % 60, s % 60));
        formatter.write_str(&joined(date.into_iter().chain(time), " "))
    }
}

/// Respells the times of 20090406t221900 and of a web server's 06/apr/2009:22:19:00.
fn with_plain_time(text: String) -> String {
    let has_digits = |range| {
        text.get(range).is_some_and(|part: &str| part.bytes().all(|byte| byte.is_ascii_digit()))
    };
    match text.find(':') {
        None if has_digits(0..8) && text[8..].starts_with('t') && has_digits(9..15) => {
            format!("{}:{}:{}", &text[..11], &text[11..13], &text[13..])
        }
        Some(colon @ 4..) if has_digits(colon - 4..colon) => text.replacen(':', " ", 1),
        _ => text,
    }
}

/// The text without its time of day and what belongs to that, and the time if it has one.
fn take_time(text: &str) -> Option<(String, Option<u32>)> {
    let Some(colon) = text.find(':') else { return Some((text.to_owned(), None)) };
    let before = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
    let rest = &text[before.len()..];
    let (clock, after) = rest.split_at(
        rest.find(|c: char| !c.is_ascii_digit() && !":.".contains(c)).unwrap_or(rest.len()),
    );
    let parts = Vec::from_iter(clock.split('.').next()?.split(':'));
    let numbers: Vec<u32> = parts.iter().map(|part| part.parse().ok()).collect::<Option<_>>()?;
    let (mut hours, minutes, seconds) = match numbers[..] {
        _ if parts[1..].iter().any(|part| part.len() != 2) => return None,
        [hours @ 0..24, minutes @ 0..60] => (hours, minutes, 0),
        [hours @ 0..24, minutes @ 0..60, seconds @ 0..61] => (hours, minutes, seconds),
        _ => return None,
    };
    let mut date = before.strip_suffix('t').unwrap_or(before).to_owned();
    for word in after.split_whitespace() {
        let is_zone = word.starts_with(['+', '-'])
            || word.starts_with("utc")
            || word.starts_with("gmt")
            || word == "z"
            || word.len() <= 4 && word.ends_with('t');
        match word.replace('.', "").as_str() {
            half @ ("am" | "pm") if hours <= 12 => {
                hours = hours % 12 + if half == "pm" { 12 } else { 0 }
            }
            _ if is_zone => {}
            _ => date += &format!(" {word}"),
        }
    }
    Some((date, Some(3600 * hours + 60 * minutes + seconds)))
}

fn parse_date(text: &str, order: DateOrder) -> Option<NaiveDate> {
    if !text.chars().all(|c| c.is_ascii_alphanumeric() || " ,./-年月日".contains(c))
        || text.starts_with('-')
    {
        return None;
    }
    let pieces = |is_part: fn(&char) -> bool| {
        text.split(move |c| !is_part(&c)).filter(|piece| !piece.is_empty())
    };
    let (digits, mut month) = (Vec::from_iter(pieces(char::is_ascii_digit)), None);
    for word in pieces(char::is_ascii_alphabetic) {
        let among = |names: &[&str]| {
            names.iter().position(|name| word.len() >= 3 && name.starts_with(word))
        };
        match among(&MONTHS) {
            Some(index) if month.is_none() => month = Some(index as u32 + 1),
            _ if among(&WEEKDAYS).is_some() || ["st", "nd", "rd", "th", "of"].contains(&word) => {}
            _ => return None,
        }
    }
    let number = |piece: &str| piece.parse::<u32>().ok().filter(|_| piece.len() <= 2);
    let (year, month, day) = match (&digits[..], month) {
        (&[year], Some(month)) if year.len() == 4 => (year, month, 1),
        (&[year, day], Some(month)) if year.len() == 4 => (year, month, number(day)?),
        (&[day, year], Some(month)) => (year, month, number(day)?),
        (&[all], None) if all.len() == 8 && text.len() == 8 => {
            (&all[..4], number(&all[4..6])?, number(&all[6..])?)
        }
        (&[year, month], None) if year.len() == 4 && text.len() == 7 && text.contains('-') => {
            (year, number(month)?, 1)
        }
        _ if text.contains([',', ' ']) && !text.contains(['/', '.', '-', '年']) => return None,
        // 1.2.10 is a version.
        _ if text.contains('.') && text.len() < 8 => return None,
        (&[year, month, day], None) if year.len() == 4 || order == DateOrder::Year => {
            (year, number(month)?, number(day)?)
        }
        // With dots the month never comes first.
        (&[day, month, year], None) if order == DateOrder::Day || text.contains('.') => {
            (year, number(month)?, number(day)?)
        }
        (&[month, day, year], None) => (year, number(month)?, number(day)?),
        _ => return None,
    };
    let year = match (year.len(), year.parse().ok()?) {
        (4, year @ 1600..2300) => year,
        (2, year @ ..69) => 2000 + year,
        (2, year) => 1900 + year,
        _ => return None,
    };
    NaiveDate::from_ymd_opt(year, month, day)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_spelling_gives_the_same_moment() {
        let date = NaiveDate::from_ymd_opt(2009, 4, 6);
        for cell in [
            "2009-04-06",
            "2009/4/6",
            "20090406",
            "06.04.2009",
            "06.04.09",
            "4/6/09",
            "6 Apr 2009",
            "6-APR-09",
            "Monday, April 6th, 2009",
            "2009年4月6日",
        ] {
            assert_eq!(
                Moment::parse(cell, DateOrder::Month),
                Some(Moment { date, seconds: None }),
                "{cell}"
            );
        }
        for cell in [
            "2009-04-06T22:19:00Z",
            "2009-04-06 22:19:00.000+02:00",
            "6/4/2009 10:19 PM",
            "Mon Apr 06 22:19:00 PDT 2009",
            "06/Apr/2009:22:19:00 +0000",
            "20090406T221900Z",
        ] {
            assert_eq!(
                Moment::parse(cell, DateOrder::Day),
                Some(Moment { date, seconds: Some(80_340) }),
                "{cell}"
            );
        }
        assert_eq!(Moment::dotted_time("18.00.00"), Moment::parse("6:00 pm", DateOrder::Day));
        for cell in [
            "2009-02-30",
            "1.2.10",
            "3:1",
            "25:00",
            "12.5",
            "2009",
            "May",
            "room 4/6/09",
            "1,234,56",
            "10.0.0.1",
            "12345678",
            ":",
        ] {
            assert_eq!(Moment::parse(cell, DateOrder::Month), None, "{cell}");
        }
    }
}
