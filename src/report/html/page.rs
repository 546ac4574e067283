//! The frame of a page, and its figures and tables. `maud` escapes all that is not `PreEscaped`.

use std::io::Read;
use std::path::Path;

use maud::{DOCTYPE, Markup, PreEscaped, html};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use crate::error::{Error, Result};
use crate::report::table::Table;
use crate::version::VERSION;

pub(crate) fn page(title: &str, body: Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="generator" content={ "pruw " (VERSION) };
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:";
                // Without this, a browser asks for an icon.
                link rel="icon" href="data:,";
                title { (title) }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body { h1 { (title) } (body) }
        }
    };
    page.into_string()
}

/// A page of ours can be made again. Any other file is somebody's work.
pub(crate) fn check_replaceable(path: &Path) -> Result<()> {
    let mut start = Vec::new();
    std::fs::File::open(path).and_then(|file| file.take(200).read_to_end(&mut start)).ok();
    if !path.exists()
        || String::from_utf8_lossy(&start).contains(r#"name="generator" content="pruw "#)
    {
        return Ok(());
    }
    Err(Error::input(path, "this exists, and is no report of pruw's. Choose another --out"))
}

/// `svg` must come from a chart, whose backend has escaped the text in it.
pub(crate) fn figure(caption: &str, svg: &str) -> Markup {
    const RESERVED: &AsciiSet =
        &CONTROLS.add(b'%').add(b'#').add(b'"').add(b'<').add(b'>').add(b'&');
    let name: String = caption.to_lowercase().replace(|c: char| !c.is_ascii_alphanumeric(), "-");
    html! {
        figure {
            figcaption {
                (caption) " "
                a download={ (name) ".svg" } href={ "data:image/svg+xml," (utf8_percent_encode(svg, RESERVED)) } { "Save as SVG" }
            }
            div role="img" aria-label=(caption) { (PreEscaped(svg)) }
        }
    }
}

pub(crate) fn table(table: &Table) -> Markup {
    let (headings, rows) = table.cells();
    html! {
        .scrolls {
            table {
                thead { tr { @for heading in headings { th { (heading) } } } }
                tbody { @for row in rows { tr { @for cell in row { td { (cell) } } } } }
            }
        }
    }
}
