//! Quotes round cells, and stray ones that would swallow the rows after them.

use std::borrow::Cow;

/// Makes a text's quotes fit for the CSV reader.
pub(super) struct Quotes {
    pub delimiter: u8,
    /// Whether to take a stray quote as part of its cell.
    pub mends: bool,
}

/// A text that is fit for the reader, with the lines on which something was in doubt.
#[derive(Default)]
pub(super) struct Tidied<'a> {
    pub text: Cow<'a, str>,
    /// Of quotes that were taken as part of their cell.
    pub strays: Vec<usize>,
    /// Of quoted cells whose lines look like rows.
    pub suspects: Vec<usize>,
}

#[derive(PartialEq)]
enum Opening {
    Sound,
    Suspect,
    Stray,
}

impl Quotes {
    /// Removes spaces before opening quotes, which would hide them from the reader. Fails with the line
    /// of a quote that never closes.
    pub(super) fn tidy<'a>(&self, text: &'a str) -> Result<Tidied<'a>, usize> {
        let mut tidied = Tidied::default();
        let mut tidy = String::new();
        let mut copied = 0;
        let mut at = 0;
        let mut line = 1;
        let mut counted = 0;
        let mut line_at = |place: usize| {
            line += text[std::mem::replace(&mut counted, place)..place].matches('\n').count();
            line
        };
        while let Some(found) = text[at..].find('"') {
            let quote = at + found;
            let before = text[..quote].trim_end_matches([' ', '\u{a0}']);
            at = quote + 1;
            if before.bytes().next_back().is_some_and(|last| !self.ends_cell(last)) {
                continue;
            }
            if before.len() < quote && self.delimiter != b' ' {
                tidy.push_str(&text[copied..before.len()]);
                copied = quote;
            }
            let end = end_of_quoted(text, quote);
            let opening = self.judge(text, quote, end);
            if opening == Opening::Stray {
                at =
                    quote + text[quote..].bytes().take_while(|&byte| !self.ends_cell(byte)).count();
                tidy.push_str(&text[copied..quote]);
                tidy.push_str(&format!("\"{}\"", text[quote..at].replace('"', "\"\"")));
                copied = at;
                tidied.strays.push(line_at(quote));
                continue;
            }
            at = end.ok_or_else(|| line_at(quote))?;
            if opening == Opening::Suspect {
                tidied.suspects.push(line_at(quote));
            }
        }
        tidied.text = if copied == 0 { text.into() } else { (tidy + &text[copied..]).into() };
        Ok(tidied)
    }

    /// Of the quote at `start`, whose cell would last until `end`.
    fn judge(&self, text: &str, start: usize, end: Option<usize>) -> Opening {
        let has_tabs = self.delimiter == b'\t';
        let Some(end) = end else {
            return if self.mends && has_tabs { Opening::Stray } else { Opening::Sound };
        };
        if !self.mends || !text[start..end].contains('\n') {
            return Opening::Sound;
        }
        if text[end..]
            .trim_start_matches(' ')
            .bytes()
            .next()
            .is_some_and(|next| !self.ends_cell(next))
        {
            return Opening::Stray;
        }
        let first = text[..start].rfind('\n').map_or(0, |before| before + 1);
        let last = text[end..].find('\n').map_or(text.len(), |after| end + after);
        let delimiters = |line: &str| line.bytes().filter(|&byte| byte == self.delimiter).count();
        let lines = text[first..last].lines().filter(|line| !line.is_empty());
        let counts: Vec<usize> = lines.map(delimiters).collect();
        let are_rows = counts.iter().all(|&count| count > 0 && count == counts[0]);
        // Text has commas of its own, but seldom tabs.
        match (are_rows, has_tabs) {
            (true, true) => Opening::Stray,
            (true, false) if counts.len() > 3 => Opening::Suspect,
            _ => Opening::Sound,
        }
    }

    fn ends_cell(&self, byte: u8) -> bool {
        byte == self.delimiter || byte == b'\n'
    }
}

/// Just after the quote that closes the one at `start`. Two in a row close nothing.
fn end_of_quoted(text: &str, start: usize) -> Option<usize> {
    let mut at = start + 1;
    loop {
        at += text[at..].find('"')? + 1;
        if !text[at..].starts_with('"') {
            return Some(at);
        }
        at += 1;
    }
}
