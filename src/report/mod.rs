//! What a run leaves behind, for people and for programs.

mod checkpoint_file;
mod folder;
mod lines;
mod model_file;
mod recording;
mod rounds_csv;
mod table;
mod transcript;

pub(crate) use folder::{Folder, to_json};
pub(crate) use lines::{opening_lines, round_line, summary_text};
pub(crate) use recording::{Recording, Reopened, SCENARIO};
pub use table::Table;
