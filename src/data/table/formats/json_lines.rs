//! JSON Lines: an object on each line. Nested values become columns such as `address.city` and `x.0`.

use std::fmt;

use serde::Deserializer;
use serde::de::{DeserializeSeed, Error, MapAccess, SeqAccess, Visitor};

use super::csv_text::{CsvText, MOST_NESTING, check_size, inner_name, number};

pub(super) fn to_csv(text: &str) -> Result<String, String> {
    check_size(0, text.lines().count())?;
    let mut csv = CsvText::default();
    for (line, number) in text.lines().zip(1..) {
        if !line.trim().is_empty() {
            let mut json = serde_json::Deserializer::from_str(line);
            let read =
                json.deserialize_map(JsonCell { csv: &mut csv, name: String::new(), depth: 0 });
            read.and_then(|()| json.end()).map_err(|error| {
                let problem = error.to_string().replace(" at line 1 column", " at character");
                let hint = if line.contains("NaN") {
                    "Write null for NaN"
                } else {
                    "Each line must be one object"
                };
                format!("line {number}: {problem}. {hint}")
            })?;
        }
        csv.end_row()?;
    }
    Ok(csv.finish())
}

/// Reads a value straight into its columns, which keeps the order of an object's keys.
struct JsonCell<'a> {
    csv: &'a mut CsvText,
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
        Ok(JsonCell { csv: self.csv, name: inner_name(&self.name, name), depth: self.depth + 1 })
    }

    fn set<E: Error>(self, cell: impl ToString) -> Result<(), E> {
        self.csv.set_named(&self.name, cell.to_string()).map_err(E::custom)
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
    ($($method:ident: $type:ty),*) => {$(
        fn $method<E: Error>(self, value: $type) -> Result<(), E> {
            self.set(value)
        }
    )*};
}

impl<'de> Visitor<'de> for JsonCell<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an object")
    }

    scalars!(visit_bool: bool, visit_i64: i64, visit_u64: u64, visit_str: &str);

    fn visit_f64<E: Error>(self, value: f64) -> Result<(), E> {
        self.set(number(value))
    }

    fn visit_unit<E: Error>(self) -> Result<(), E> {
        self.set("")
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
