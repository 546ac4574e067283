//! From a file's bytes to its text.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8};

use crate::error::{Error, Result};
use crate::text::bytes;

/// A file's bytes, unless there are more than `most`.
pub(crate) fn read_at_most(path: &Path, most: u64) -> Result<Vec<u8>> {
    let too_large =
        || Error::input(path, format!("larger than the limit of {}", bytes(most as f64)));
    // A pipe or a device does not know its length.
    let length = path.metadata().map_or(0, |metadata| metadata.len());
    if length > most {
        return Err(too_large());
    }
    let mut content = Vec::with_capacity(length as usize + 1);
    File::open(path)
        .and_then(|file| file.take(most + 1).read_to_end(&mut content))
        .map_err(|error| Error::input(path, error))?;
    if content.len() as u64 > most { Err(too_large()) } else { Ok(content) }
}

/// The text of a small file, such as a scenario.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    const MOST_BYTES: u64 = 1_000_000;
    let text = decode(read_at_most(path, MOST_BYTES)?, UTF_8);
    text.map_err(|problem| Error::input(path, format!("{problem}. Save the file as UTF-8")))
}

/// With `\n` for every line end. A byte-order mark overrules the `encoding`.
pub(crate) fn decode(bytes: Vec<u8>, encoding: &'static Encoding) -> Result<String, String> {
    let (text, encoding, has_errors) = encoding.decode(&bytes);
    if let Some(bad) = text.find('\0').or(has_errors.then(|| text.find('\u{fffd}').unwrap_or(0))) {
        return Err(format!(
            "line {} is not {} text",
            text[..bad].matches('\n').count() + 1,
            encoding.name()
        ));
    }
    // Tools that join or convert files leave a second mark, and old ones end with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    if text.contains('\r') {
        return Ok(text.replace("\r\n", "\n").replace('\r', "\n"));
    }
    // Most files are their text already, and may be too large to copy lightly.
    Ok(match std::ptr::eq(text.as_bytes(), &bytes[..]) {
        true => String::from_utf8(bytes).expect("it was just decoded"),
        false => text.to_owned(),
    })
}

/// With each byte that is not UTF-8 as `\xNN`, so that different names stay different.
pub(crate) fn spelt_out(bytes: &[u8]) -> String {
    bytes
        .utf8_chunks()
        .map(|chunk| format!("{}{}", chunk.valid(), chunk.invalid().escape_ascii()))
        .collect()
}

/// With full-width letters, digits and the signs of numbers and dates in their usual forms. A full-width
/// comma or quote stays, or it would end a cell.
pub(crate) fn narrow(text: String) -> String {
    let is_wide = |c: char| matches!(c, '０'..='９' | 'Ａ'..='Ｚ' | 'ａ'..='ｚ' | '＋' | '－' | '．' | '／' | '：');
    let usual = |c: char| if is_wide(c) { char::from((c as u32 - 0xfee0) as u8) } else { c };
    if text.is_ascii() || !text.contains(is_wide) {
        text
    } else {
        text.chars().map(usual).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_in_the_encoding_that_its_mark_or_its_caller_names_and_nothing_is_guessed() {
        let utf16 =
            Vec::from_iter("\u{feff}café = 1\r\nb\r\n".encode_utf16().flat_map(u16::to_le_bytes));
        let latin = b"caf\xe9 = 1\rb\r";
        for (bytes, encoding) in [
            ("café = 1\nb\n".as_bytes(), UTF_8),
            (&utf16, UTF_8),
            (latin, encoding_rs::WINDOWS_1252),
        ] {
            assert_eq!(decode(bytes.to_vec(), encoding).unwrap(), "café = 1\nb\n");
        }
        for (bytes, line) in
            [(&b"caf\xc3\xa9\ncaf\xe9"[..], 2), (&utf16[2..], 1), (b"PK\x03\x04\0\x14", 1)]
        {
            assert_eq!(
                decode(bytes.to_vec(), UTF_8).unwrap_err(),
                format!("line {line} is not UTF-8 text")
            );
        }
    }
}
