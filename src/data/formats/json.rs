//! JSON as Python writes it.

use std::borrow::Cow;

/// With the bare words `NaN` and `Infinity` as null and as a number beyond any limit.
pub(crate) fn strict(text: &str) -> Cow<'_, str> {
    if !text.contains("NaN") && !text.contains("Infinity") {
        return text.into();
    }
    let (mut strict, mut is_in_string) = (String::with_capacity(text.len()), false);
    for piece in text.split_inclusive('"') {
        match is_in_string {
            true => strict += piece,
            false => strict += &piece.replace("NaN", "null").replace("Infinity", "1e38"),
        }
        let backslashes = piece.bytes().rev().skip(1).take_while(|&byte| byte == b'\\').count();
        is_in_string ^= backslashes % 2 == 0;
    }
    strict.into()
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_words_outside_strings_change() {
        let strict = super::strict(r#"{"NaN \" NaN \\": [NaN, -Infinity, "Infinity"]}"#);
        assert_eq!(strict, r#"{"NaN \" NaN \\": [null, -1e38, "Infinity"]}"#);
    }
}
