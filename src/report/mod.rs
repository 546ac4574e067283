//! What a run leaves behind, for people and for programs.

mod checkpoint_file;
mod finished;
mod folder;
pub(crate) mod html;
mod lines;
mod model_file;
mod model_reader;
mod names;
mod recording;
mod rounds_csv;
mod spreadsheet;
mod table;
mod transcript;

pub(crate) use finished::{FinishedRun, read_json};
pub(crate) use folder::{Folder, to_json, write_whole};
pub(crate) use lines::{opening_lines, round_line, summary_text};
pub(crate) use model_file::export;
pub(crate) use model_reader::{Export, read_export};
pub(crate) use names::{AUDIT, FAILURE, MODEL, PAGE, SCENARIO, SUMMARY};
pub(crate) use recording::{Recording, Resumption};
pub(crate) use spreadsheet::{csv_of_records, csv_text};
pub use table::Table;
