//! Text files as people save them: any common encoding, and any line ends.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Result};
use crate::text::bytes;

/// A file's bytes, unless there are more than `most`.
pub(crate) fn read_at_most(path: &Path, most: u64) -> Result<Vec<u8>> {
    let too_large =
        || Error::input(path, format!("larger than the limit of {}", bytes(most as f64)));
    if path.metadata().is_ok_and(|metadata| metadata.len() > most) {
        return Err(too_large());
    }
    // A pipe or a device does not know its length.
    let mut content = Vec::new();
    File::open(path)
        .and_then(|file| file.take(most + 1).read_to_end(&mut content))
        .map_err(|error| Error::input(path, error))?;
    if content.len() as u64 > most { Err(too_large()) } else { Ok(content) }
}

/// The text of a small file, such as a scenario.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    const MOST_BYTES: u64 = 1_000_000;
    Ok(decode(path, &read_at_most(path, MOST_BYTES)?)?.0)
}

/// A file's text with `\n` for every line end, and the encoding that it was found to be in.
pub(crate) fn decode(path: &Path, bytes: &[u8]) -> Result<(String, &'static Encoding)> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (guess(bytes), 0));
    if let Some(line) = (encoding == WINDOWS_1252).then(|| stray_byte(bytes)).flatten() {
        return Err(Error::input(
            path,
            format!("line {line} has a byte that is not UTF-8, as the rest is. Mend it"),
        ));
    }
    let text = encoding
        .decode_without_bom_handling_and_without_replacement(&bytes[mark..])
        .filter(|text| !text.contains('\0'))
        .ok_or_else(|| Error::input(path, "this is not a text file. Save it as UTF-8 text"))?;
    // Tools that join or convert files leave a second mark, and old ones end with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    let text = if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.to_owned()
    };
    Ok((text, encoding))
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

/// The line of the first bad byte in what is otherwise UTF-8, which no code page would read rightly.
fn stray_byte(bytes: &[u8]) -> Option<usize> {
    let beyond_ascii: usize = bytes
        .utf8_chunks()
        .map(|chunk| chunk.valid().chars().filter(|c| !c.is_ascii()).count())
        .sum();
    let bad = bytes.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty()).count();
    let first = bytes.utf8_chunks().next().filter(|_| beyond_ascii >= bad)?;
    Some(first.valid().matches('\n').count() + 1)
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    // Mostly Latin text in UTF-16 has a zero in every other byte.
    let head = &bytes[..bytes.len().min(4096)];
    let zeros = |parity: usize| head.iter().skip(parity).step_by(2).filter(|&&b| b == 0).count();
    match (zeros(0), zeros(1)) {
        (even, odd) if odd > head.len() / 4 && odd > even => UTF_16LE,
        (even, _) if even > head.len() / 4 => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_common_encoding_gives_the_same_text() {
        let utf16 = |text: &str, to_bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
            text.encode_utf16().flat_map(to_bytes).collect()
        };
        for bytes in [
            "café = 1\nb\n".as_bytes().to_vec(),
            "\u{feff}café = 1\r\nb\r\n".as_bytes().to_vec(),
            b"caf\xe9 = 1\rb\r".to_vec(),
            utf16("\u{feff}café = 1\r\nb\r\n", u16::to_le_bytes),
            utf16("café = 1\nb\n", u16::to_le_bytes),
            utf16("café = 1\nb\n", u16::to_be_bytes),
        ] {
            assert_eq!(decode(Path::new("x"), &bytes).unwrap().0, "café = 1\nb\n");
        }
        assert!(decode(Path::new("x"), b"PK\x03\x04\0\x14\x08zip data").is_err());
        let mixed = decode(Path::new("x"), b"caf\xc3\xa9\ncaf\xe9").unwrap_err();
        assert!(mixed.to_string().contains("line 2"));
    }
}
