//! What a Parquet file's types, and the notes of pandas and Hugging Face in it, say of its columns.

use std::collections::HashMap;

use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::file::metadata::FileMetaData;
use parquet::record::Field;
use serde_json::Value;

use crate::data::table::formats::declared::Declared;
use crate::text::first_repeat;

/// Each map is by the name of a column.
#[derive(Default)]
pub(super) struct Meanings {
    pub declared: HashMap<String, Declared>,
    /// What the numbers of a `ClassLabel` stand for.
    classes: HashMap<String, Vec<String>>,
    /// The library hands these over as bare numbers. Each has the field that takes microseconds.
    nanoseconds: HashMap<String, fn(i64) -> Field>,
}

impl Meanings {
    pub(super) fn of(file: &FileMetaData) -> Self {
        let mut meanings = Self::default();
        for column in file.schema_descr().columns() {
            let name = column.name().to_owned();
            match column.logical_type_ref() {
                Some(LogicalType::Timestamp(time)) if time.unit == TimeUnit::NANOS => {
                    meanings.nanoseconds.insert(name, Field::TimestampMicros);
                }
                Some(LogicalType::Time(time)) if time.unit == TimeUnit::NANOS => {
                    meanings.nanoseconds.insert(name, Field::TimeMicros);
                }
                _ => {}
            }
            let declared = match column.converted_type() {
                ConvertedType::ENUM => Declared::Categories,
                ConvertedType::UTF8 => Declared::Text,
                _ => continue,
            };
            meanings.declared.insert(column.path().string(), declared);
        }
        meanings.heed_pandas(&note(file, "pandas"));
        meanings.heed_hugging_face(&note(file, "huggingface"));
        meanings
    }

    /// `field` of the column `name`, as what it stands for.
    pub(super) fn translate(&self, name: &str, field: Field) -> Field {
        let number = match field {
            Field::Long(number) => number,
            Field::Int(number) => number.into(),
            other => return other,
        };
        if let Some(names) = self.classes.get(name) {
            // -1 stands for an example without a label.
            let Ok(index) = usize::try_from(number) else { return Field::Null };
            return names.get(index).map_or(field, |name| Field::Str(name.clone()));
        }
        self.nanoseconds.get(name).map_or(field, |in_micros| in_micros(number.div_euclid(1000)))
    }

    fn heed_pandas(&mut self, note: &Value) {
        let columns = note["columns"].as_array().into_iter().flatten();
        for column in columns.filter(|column| column["pandas_type"] == "categorical") {
            if let Some(name) = column["field_name"].as_str() {
                self.declared.insert(name.to_owned(), Declared::Categories);
            }
        }
    }

    fn heed_hugging_face(&mut self, note: &Value) {
        let features = note["info"]["features"].as_object().into_iter().flatten();
        for (name, feature) in features.filter(|(_, feature)| feature["_type"] == "ClassLabel") {
            let names: Vec<String> =
                serde_json::from_value(feature["names"].clone()).unwrap_or_default();
            // Names that cannot tell the classes apart leave them their numbers.
            let are_usable = first_repeat(&names).is_none() && !names.iter().any(String::is_empty);
            self.classes.insert(name.clone(), if are_usable { names } else { Vec::new() });
            self.declared.insert(name.clone(), Declared::Categories);
        }
    }
}

/// The JSON that a library has left under its `key`, or null.
fn note(file: &FileMetaData, key: &str) -> Value {
    let found = file.key_value_metadata().into_iter().flatten().find(|pair| pair.key == key);
    found.and_then(|pair| serde_json::from_str(pair.value.as_ref()?).ok()).unwrap_or_default()
}
