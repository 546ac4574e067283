//! The columns that a Parquet file stores, with what its schema, pandas and Hugging Face say of each.

use parquet::basic::{ConvertedType, Repetition};
use parquet::file::metadata::FileMetaData;
use parquet::schema::types::Type;
use serde_json::Value;

use super::meaning::Meaning;
use crate::data::table::formats::frame::{MOST_NESTING, inner_name};
use crate::data::table::series::Declared;
use crate::text::first_repeat;

pub(super) struct Leaf {
    /// Among the file's.
    pub index: usize,
    path: Path,
    /// The lists round its values, and the level at which one is not null.
    pub lists: usize,
    pub depth: i16,
    pub meaning: Meaning,
    pub declared: Option<Declared>,
}

/// The names of the fields on the way to a value, and `None` for each list.
type Path = Vec<Option<String>>;

/// A list is a group with a repeated group in it, and in that its element. Neither has a name that counts.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Field,
    Repeated,
    Element,
}

/// pandas puts an index without a name last here, and first in its other formats. Unless it has dates,
/// it only numbers the rows.
pub(super) fn leaves(file: &FileMetaData) -> Result<Vec<Leaf>, String> {
    let mut paths = Vec::new();
    for field in file.schema().get_fields() {
        find_paths(field, Place::Field, Vec::new(), &mut paths)?;
    }
    let notes = ["pandas", "huggingface"].map(|key| note(file, key));
    let mut leaves = Vec::new();
    for (index, (path, column)) in paths.into_iter().zip(file.schema_descr().columns()).enumerate()
    {
        let declared = match column.converted_type() {
            ConvertedType::ENUM => Some(Declared::Categories),
            ConvertedType::UTF8 => Some(Declared::Text),
            _ => None,
        };
        let (lists, depth) = (column.max_rep_level() as usize, column.max_def_level());
        let mut leaf = Leaf { index, path, lists, depth, meaning: Meaning::of(column), declared };
        leaf.heed(&notes);
        match column.name() {
            name if name.starts_with("__index_level_") && !leaf.meaning.has_dates() => {}
            "__index_level_0__" => leaves.insert(0, Leaf { path: Vec::new(), ..leaf }),
            _ => leaves.push(leaf),
        }
    }
    Ok(leaves)
}

fn find_paths(
    field: &Type,
    place: Place,
    mut path: Path,
    paths: &mut Vec<Path>,
) -> Result<(), String> {
    let about = field.get_basic_info();
    path.extend((place == Place::Field).then(|| Some(field.name().to_owned())));
    path.extend((about.repetition() == Repetition::REPEATED).then_some(None));
    if path.len() > MOST_NESTING + 1 {
        return Err(format!("its values are nested deeper than the limit of {MOST_NESTING}"));
    } else if field.is_primitive() {
        paths.push(path);
        return Ok(());
    }
    // Old writers repeat the element itself.
    let is_element =
        field.get_fields().len() > 1 || field.name() == "array" || field.name().ends_with("_tuple");
    let inside = match about.converted_type() {
        ConvertedType::MAP | ConvertedType::MAP_KEY_VALUE => {
            return Err(format!(
                "column {} holds maps, which are not read. Remove it",
                field.name()
            ));
        }
        ConvertedType::LIST => Place::Repeated,
        _ if place == Place::Repeated && !is_element => Place::Element,
        _ => Place::Field,
    };
    field.get_fields().iter().try_for_each(|inner| find_paths(inner, inside, path.clone(), paths))
}

impl Leaf {
    /// Of the column for these `items` of its lists.
    pub(super) fn name(&self, items: &[usize]) -> String {
        let mut items = items.iter().map(usize::to_string);
        let steps = self.path.iter().filter_map(|step| step.clone().or_else(|| items.next()));
        steps.fold(String::new(), |outer, step| inner_name(&outer, step))
    }

    fn heed(&mut self, [pandas, hugging_face]: &[Value; 2]) {
        let mut of_pandas = pandas["columns"].as_array().into_iter().flatten();
        if of_pandas
            .any(|own| own["pandas_type"] == "categorical" && own["field_name"] == self.name(&[]))
        {
            self.declared = Some(Declared::Categories);
        }
        let feature =
            self.path.iter().fold(&hugging_face["info"]["features"], |outer, step| match step {
                Some(name) => &outer[name],
                None => outer.get("feature").unwrap_or(&outer[0]),
            });
        if feature["_type"] == "ClassLabel" {
            let names: Vec<String> =
                serde_json::from_value(feature["names"].clone()).unwrap_or_default();
            // Names that cannot tell the classes apart leave them their numbers.
            let are_usable = first_repeat(&names).is_none() && !names.iter().any(String::is_empty);
            self.meaning = Meaning::Classes(if are_usable { names } else { Vec::new() });
            self.declared = Some(Declared::Categories);
        }
    }
}

/// The JSON that a library has left under its `key`, or null.
fn note(file: &FileMetaData, key: &str) -> Value {
    let found = file.key_value_metadata().into_iter().flatten().find(|pair| pair.key == key);
    found.and_then(|pair| serde_json::from_str(pair.value.as_ref()?).ok()).unwrap_or_default()
}
