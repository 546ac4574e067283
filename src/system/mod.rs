//! What the operating system allows and expects.

mod limits;
pub(crate) mod memory;
mod panics;
#[cfg(feature = "emulator")]
mod paths;
#[cfg(feature = "emulator")]
mod signals;

pub(crate) use limits::spare_address_space;
pub(crate) use panics::quietly;
#[cfg(feature = "emulator")]
pub(crate) use paths::{FILE_URL, path_as_text, path_of_text, shell_word};
#[cfg(feature = "emulator")]
pub(crate) use signals::on_request_to_stop;
