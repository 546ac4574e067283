//! Weka's ARFF: a list of attributes, and then rows that are dense or sparse.

use super::csv_text::CsvText;
use crate::text::counted;

struct Attribute {
    name: String,
    /// What it is in a sparse row that leaves it out.
    zero: String,
}

pub(super) fn to_csv(text: &str) -> Result<String, String> {
    let (mut csv, mut attributes, mut in_data) = (CsvText::default(), Vec::new(), false);
    for (line, number) in text.lines().map(str::trim).zip(1..) {
        let (keyword, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        let cells = match keyword.to_lowercase().as_str() {
            _ if line.is_empty() || line.starts_with('%') => Ok(Vec::new()),
            _ if in_data => row(line, &attributes),
            "@relation" => Ok(Vec::new()),
            "@attribute" => attribute(rest.trim())
                .map(|attribute| attributes.push(attribute))
                .map(|()| Vec::new()),
            "@data" => {
                in_data = true;
                Ok(attributes.iter().map(|attribute| attribute.name.clone()).collect())
            }
            _ => Err("expected @relation, @attribute or @data".to_owned()),
        };
        let cells = cells.map_err(|problem| format!("line {number}: {problem}"))?;
        cells.into_iter().enumerate().try_for_each(|(column, cell)| csv.set(column, cell))?;
        csv.end_row()?;
    }
    if in_data { Ok(csv.finish()) } else { Err("it has no @data line".to_owned()) }
}

fn attribute(mut text: &str) -> Result<Attribute, String> {
    let name = take(&mut text, |c| c.is_whitespace() || c == '{')?;
    let zero = match text.strip_prefix('{') {
        Some(mut values) => take(&mut values, |c| c == ',' || c == '}')?,
        None if text.to_lowercase().starts_with("relational") => {
            return Err(format!("{name} is relational, which is not read"));
        }
        None if text.is_empty() => return Err(format!("{name} has no type")),
        None => "0".to_owned(),
    };
    Ok(Attribute { name, zero })
}

fn row(line: &str, attributes: &[Attribute]) -> Result<Vec<String>, String> {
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
        let value = take(&mut rest, |c| c == ',' || c == '%')?;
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
            None if rest.is_empty() || rest.starts_with('%') => rest,
            None => return Err("a comma is missing".to_owned()),
        };
    }
    match cells.len() == attributes.len() {
        true => Ok(cells),
        false => Err(format!(
            "it has {} for {}",
            counted(cells.len(), "value"),
            counted(attributes.len(), "attribute")
        )),
    }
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
