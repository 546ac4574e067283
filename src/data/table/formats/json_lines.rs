//! JSON Lines: an object on each line. Nested values become columns such as `address.city` and `x.0`.

use std::fmt;

use serde::Deserializer;
use serde::de::{DeserializeSeed, Error, MapAccess, SeqAccess, Visitor};

use super::frame::{Frame, MOST_NESTING, check_size, inner_name};
use crate::data::formats::json::strict;
use crate::data::table::series::Cell;

pub(super) fn read(text: &str) -> Result<Frame, String> {
    check_size(0, 0, text.lines().count())?;
    let (mut frame, mut lines) = (Frame::default(), Vec::new());
    for (line, number) in text.lines().zip(1..).filter(|(line, _)| !line.trim().is_empty()) {
        let line = strict(line);
        let mut json = serde_json::Deserializer::from_str(&line);
        let row = JsonCell { frame: &mut frame, row: lines.len(), name: String::new(), depth: 0 };
        json.deserialize_map(row).and_then(|()| json.end()).map_err(|error| {
            let problem = error.to_string().replace(" at line 1 column", " at character");
            format!("line {number}: {problem}. Each line must be one object")
        })?;
        lines.push(number);
    }
    frame.finish(lines)
}

/// Reads a value straight into its columns, which keeps the order of an object's keys.
struct JsonCell<'a> {
    frame: &'a mut Frame,
    row: usize,
    name: String,
    depth: usize,
}

impl JsonCell<'_> {
    fn inner<E: Error>(&mut self, name: impl fmt::Display) -> Result<JsonCell<'_>, E> {
        if self.depth > MOST_NESTING {
            return Err(E::custom(format!(
                "values are nested deeper than the limit of {MOST_NESTING}"
            )));
        }
        Ok(JsonCell {
            frame: self.frame,
            row: self.row,
            name: inner_name(&self.name, name),
            depth: self.depth + 1,
        })
    }

    fn set<E: Error>(self, cell: Cell) -> Result<(), E> {
        let column = self.frame.column(&self.name).map_err(E::custom)?;
        self.frame.set(self.row, column, cell).map_err(E::custom)
    }
}

impl<'de> DeserializeSeed<'de> for JsonCell<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

/// For each type, a visitor's method that sets the cell to such a value.
macro_rules! scalars {
    ($($method:ident: $type:ty => $cell:expr),*) => {$(
        fn $method<E: Error>(self, value: $type) -> Result<(), E> {
            self.set($cell(value))
        }
    )*};
}

impl<'de> Visitor<'de> for JsonCell<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an object")
    }

    scalars!(
        visit_bool: bool => |flag: bool| Cell::text(flag.to_string()),
        visit_i64: i64 => Cell::whole,
        visit_u64: u64 => Cell::whole,
        visit_f64: f64 => Cell::Number,
        visit_str: &str => Cell::text
    );

    fn visit_unit<E: Error>(self) -> Result<(), E> {
        self.set(Cell::Blank)
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Result<(), A::Error> {
        let mut index = 0;
        while items.next_element_seed(self.inner(index)?)?.is_some() {
            index += 1;
        }
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut fields: A) -> Result<(), A::Error> {
        while let Some(name) = fields.next_key::<String>()? {
            fields.next_value_seed(self.inner(name)?)?;
        }
        Ok(())
    }
}
