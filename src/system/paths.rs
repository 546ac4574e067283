//! Paths in scenarios and commands, which must be Unicode although a path need not be.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, percent_encode};

use crate::text::joined;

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

/// One word of the shell, in which nothing is expanded.
pub(crate) fn shell_word(word: impl AsRef<OsStr>) -> String {
    let chunks = word.as_ref().as_encoded_bytes().utf8_chunks().map(|chunk| {
        let text = chunk.valid();
        let others = joined(chunk.invalid().iter().map(|byte| format!(r"$'\x{byte:02x}'")), "");
        match text.chars().all(|c| c.is_ascii_alphanumeric() || "/._-".contains(c)) {
            true => format!("{text}{others}"),
            false => format!("'{}'{others}", text.replace('\'', r"'\''")),
        }
    });
    joined(chunks, "")
}

#[cfg(unix)]
fn of_bytes(bytes: Vec<u8>) -> PathBuf {
    <std::ffi::OsString as std::os::unix::ffi::OsStringExt>::from_vec(bytes).into()
}

#[cfg(not(unix))]
fn of_bytes(bytes: Vec<u8>) -> PathBuf {
    String::from_utf8_lossy(&bytes).into_owned().into()
}
