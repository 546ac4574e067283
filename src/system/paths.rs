//! Paths in a scenario, which must be Unicode although a path need not be.

use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, percent_encode};

pub(crate) const FILE_URL: &str = "file://";

/// The path itself, or else a `file://` URL.
pub(crate) fn path_as_text(path: &Path) -> String {
    const ESCAPED: &AsciiSet = &CONTROLS.add(b'%').add(b' ');
    let url =
        || format!("{FILE_URL}{}", percent_encode(path.as_os_str().as_encoded_bytes(), ESCAPED));
    path.to_str().map_or_else(url, String::from)
}

pub(crate) fn path_of_text(text: &str) -> PathBuf {
    text.strip_prefix(FILE_URL)
        .map_or(text.into(), |url| of_bytes(percent_decode_str(url).collect()))
}

#[cfg(unix)]
fn of_bytes(bytes: Vec<u8>) -> PathBuf {
    <std::ffi::OsString as std::os::unix::ffi::OsStringExt>::from_vec(bytes).into()
}

#[cfg(not(unix))]
fn of_bytes(bytes: Vec<u8>) -> PathBuf {
    String::from_utf8_lossy(&bytes).into_owned().into()
}
