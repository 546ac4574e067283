//! Weka's ARFF: a list of attributes, and then rows that are dense or sparse.

use std::collections::HashSet;

use super::frame::Frame;
use crate::data::table::dates::{DateOrder, Moment};
use crate::data::table::series::{Cell, Declared};
use crate::text::counted;

struct Attribute {
    name: String,
    kind: Kind,
    /// What it is in a sparse row that leaves it out.
    zero: String,
}

enum Kind {
    Nominal(HashSet<String>),
    Date(DateOrder),
    Text,
    Number,
}

pub(super) fn read(text: &str) -> Result<Frame, String> {
    let blame = |number: u32| move |problem: String| format!("line {number}: {problem}");
    let mut filled = text
        .lines()
        .map(str::trim)
        .zip(1..)
        .filter(|(line, _)| !line.is_empty() && !line.starts_with('%'));
    let (mut frame, mut attributes) = (Frame::default(), Vec::new());
    loop {
        let (line, number) = filled.next().ok_or("it has no @data line")?;
        let (keyword, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        match keyword.to_lowercase().as_str() {
            "@relation" => {}
            "@attribute" => attributes.push(Attribute::parse(rest.trim()).map_err(blame(number))?),
            "@data" => break,
            _ => return Err(blame(number)("expected @relation, @attribute or @data".to_owned())),
        }
    }
    for Attribute { name, kind, .. } in &attributes {
        let column = frame.add_column(Some(name))?;
        frame.columns[column].declared = match kind {
            Kind::Nominal(_) => Some(Declared::Categories),
            Kind::Text => Some(Declared::Text),
            Kind::Date(_) | Kind::Number => None,
        };
    }
    let mut lines = Vec::new();
    for (line, number) in filled {
        for (column, cell) in row(line, &attributes).map_err(blame(number))?.into_iter().enumerate()
        {
            frame.set(lines.len(), column, cell)?;
        }
        lines.push(number);
    }
    frame.finish(lines)
}

impl Attribute {
    fn parse(mut text: &str) -> Result<Self, String> {
        let name = take(&mut text, |c| c.is_whitespace() || c == '{')?;
        let mut values = Vec::new();
        while let Some(rest) = text.strip_prefix(if values.is_empty() { '{' } else { ',' }) {
            text = rest;
            values.push(take(&mut text, |c| c == ',' || c == '}')?);
        }
        let zero = values.first().map_or("0", String::as_str).to_owned();
        let kind = match take(&mut text, char::is_whitespace)?.to_lowercase().as_str() {
            _ if !values.is_empty() => Kind::Nominal(values.into_iter().collect()),
            "" => return Err(format!("{name} has no type")),
            "relational" => return Err(format!("{name} is relational, which is not read")),
            // Its pattern is Java's.
            "date" => Kind::Date(match text.chars().find(|&letter| "dMy".contains(letter)) {
                Some('d') => DateOrder::Day,
                Some('M') => DateOrder::Month,
                _ => DateOrder::Year,
            }),
            "string" => Kind::Text,
            _ => Kind::Number,
        };
        Ok(Self { name, kind, zero })
    }

    fn cell(&self, value: String) -> Result<Cell<'static>, String> {
        match &self.kind {
            Kind::Nominal(values) if !value.is_empty() && !values.contains(&value) => {
                Err(format!("{value:.40} is not among the values declared for {}", self.name))
            }
            Kind::Date(order) => {
                // Dots would put the day first.
                let spellings = [&value.replacen('.', "/", 2), &value];
                let moment = spellings.into_iter().find_map(|cell| Moment::parse(cell, *order));
                Ok(moment.map_or(Cell::text(value), Cell::Moment))
            }
            Kind::Number if let Ok(whole) = value.parse::<i128>() => Ok(Cell::whole(whole)),
            Kind::Number if let Ok(number) = value.parse() => Ok(Cell::Number(number)),
            _ => Ok(Cell::text(value)),
        }
    }
}

fn row(line: &str, attributes: &[Attribute]) -> Result<Vec<Cell<'static>>, String> {
    let sparse = line
        .strip_prefix('{')
        .map(|rest| rest.strip_suffix('}').ok_or("a sparse row must end in }"))
        .transpose()?;
    let mut cells = Vec::from_iter(
        attributes.iter().filter(|_| sparse.is_some()).map(|each| each.zero.clone()),
    );
    let mut rest = sparse.unwrap_or(line).trim();
    while !rest.is_empty() && !rest.starts_with('%') {
        let index = sparse.map(|_| take(&mut rest, char::is_whitespace)).transpose()?;
        // In quotes, a question mark is a value like any other.
        let is_bare_mark = rest.starts_with('?');
        let value = take(&mut rest, |c| matches!(c, ',' | '\t' | '%'))?;
        let value = if is_bare_mark && value == "?" { String::new() } else { value };
        match index {
            None => cells.push(value),
            Some(index) => {
                *index
                    .parse()
                    .ok()
                    .and_then(|at: usize| cells.get_mut(at))
                    .ok_or(format!("{index:?} is no attribute's index"))? = value
            }
        }
        rest = match rest.strip_prefix(',') {
            Some(after) => after.trim_start(),
            None if rest.is_empty() || rest.starts_with('%') || line.contains('\t') => rest,
            None => return Err("a comma is missing".to_owned()),
        };
    }
    if cells.len() != attributes.len() {
        let (values, wanted) =
            (counted(cells.len(), "value"), counted(attributes.len(), "attribute"));
        return Err(format!("it has {values} for {wanted}"));
    }
    attributes.iter().zip(cells).map(|(attribute, value)| attribute.cell(value)).collect()
}

/// Takes a quoted value off the front of `text`, or a bare one up to where `ends` it.
fn take(text: &mut &str, ends: fn(char) -> bool) -> Result<String, String> {
    let mut characters = text.trim_start().chars();
    let Some(quote) = characters.next().filter(|first| ['\'', '"'].contains(first)) else {
        let bare = text.trim_start();
        let (value, rest) = bare.split_at(bare.find(ends).unwrap_or(bare.len()));
        *text = rest.trim_start();
        return Ok(value.trim_end().to_owned());
    };
    let mut value = String::new();
    loop {
        match characters.next().ok_or("a quote never closes")? {
            '\\' => value.extend(
                characters
                    .next()
                    .map(|escaped| if "nrt".contains(escaped) { ' ' } else { escaped }),
            ),
            closing if closing == quote => break,
            other => value.push(other),
        }
    }
    *text = characters.as_str().trim_start();
    Ok(value)
}
