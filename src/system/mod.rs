//! What the operating system allows and expects.

mod limits;
pub(crate) mod memory;
mod panics;
mod paths;
mod signals;

pub(crate) use limits::spare_address_space;
pub(crate) use panics::quietly;
pub(crate) use paths::{FILE_URL, path_as_text, path_of_text, shell_word};
pub(crate) use signals::on_request_to_stop;
