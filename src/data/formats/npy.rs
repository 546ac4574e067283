//! One array in NumPy's `.npy` format.
//!
//! The header is a Python dictionary with three fixed keys. Picking those out, in place of using a
//! parser of Python literals, keeps the time and the memory bounded whatever the file says.

use std::collections::HashSet;

use ndarray::{ArrayView, IxDyn, ShapeBuilder};

use crate::encoding::spelt_out;
use crate::system::memory::product;

pub(crate) struct Array<'a> {
    pub shape: Vec<usize>,
    /// NumPy's letter for the type, and the bytes of one element.
    kind: u8,
    size: usize,
    big_endian: bool,
    column_major: bool,
    data: &'a [u8],
}

impl<'a> Array<'a> {
    pub(crate) fn parse(bytes: &'a [u8]) -> Result<Self, String> {
        let (header, data) = split(bytes).ok_or("it is not in NumPy's format")?;
        let after = |key: &str| Some(header.split_once(key)?.1.split_once(':')?.1.trim_start());
        let lengths = |tuple: &str| {
            let inside = tuple.strip_prefix('(')?.split_once(')')?.0;
            let words = inside.split([',', ' ', 'L']).filter(|word| !word.is_empty());
            words.map(|word| word.parse().ok()).collect::<Option<Vec<usize>>>()
        };
        let shape = after("shape").and_then(lengths).ok_or("its header has no shape")?;
        let descr = after("descr")
            .and_then(|rest| rest.strip_prefix(['\'', '"'])?.split(['\'', '"']).next());
        let descr = descr.unwrap_or("records");

        let (kind, size) = match (
            descr.as_bytes().get(1),
            descr.get(2..).and_then(|size| size.parse::<u16>().ok()),
        ) {
            (Some(&kind @ (b'i' | b'u')), Some(size @ (1 | 2 | 4 | 8)))
            | (Some(&kind @ b'f'), Some(size @ (2 | 4 | 8)))
            | (Some(&kind @ b'b'), Some(size @ 1))
            | (Some(&kind @ b'S'), Some(size @ 1..)) => (kind, usize::from(size)),
            (Some(b'U'), Some(characters @ 1..)) => (b'U', 4 * usize::from(characters)),
            _ => {
                return Err(format!(
                    "its type, {descr:.20}, is not read. \
                     Save numpy.asarray(it, dtype=float), or dtype=str for words"
                ));
            }
        };
        if shape.contains(&0) {
            return Err("it is empty".to_owned());
        }
        if product(&shape).saturating_mul(size as u128) != data.len() as u128 {
            return Err("its data does not fill its shape, so the file is damaged".to_owned());
        }
        let column_major = after("fortran_order").is_some_and(|rest| rest.starts_with("True"));
        Ok(Self { shape, kind, size, big_endian: descr.starts_with('>'), column_major, data })
    }

    pub(crate) fn is_text(&self) -> bool {
        matches!(self.kind, b'S' | b'U')
    }

    /// Every element of an array of numbers, row by row.
    pub(crate) fn numbers<T: Copy>(&self, convert: impl Fn(f64) -> T) -> Vec<T> {
        let stored: Vec<T> =
            self.data.chunks_exact(self.size).map(|bytes| convert(self.number(bytes))).collect();
        if !self.column_major {
            return stored;
        }
        let view =
            ArrayView::from_shape(IxDyn(&self.shape).f(), &stored).expect("the size was checked");
        view.iter().copied().collect()
    }

    /// Whether it has a few different whole numbers, of which an `f64` cannot tell two apart.
    pub(crate) fn has_integers_that_merge(&self) -> bool {
        if !matches!((self.kind, self.size), (b'i' | b'u', 8)) {
            return false;
        }
        let exact: HashSet<&[u8]> = self.data.chunks_exact(self.size).collect();
        let rounded: HashSet<u64> =
            exact.iter().map(|bytes| self.number(bytes).to_bits()).collect();
        rounded.len() < exact.len() && exact.len() <= 1000
    }

    /// Every element of a vector, as a name. Whole numbers keep all their digits.
    pub(crate) fn names(&self) -> impl Iterator<Item = String> {
        self.data.chunks_exact(self.size).map(|bytes| {
            let text: String = match self.kind {
                b'S' => spelt_out(bytes),
                b'U' => bytes
                    .chunks(4)
                    .map(|unit| char::from_u32(self.word(unit) as u32).unwrap_or('?'))
                    .collect(),
                b'f' => self.number(bytes).to_string(),
                b'i' => self.signed(bytes).to_string(),
                _ => self.word(bytes).to_string(),
            };
            text.trim_end_matches('\0').to_owned()
        })
    }

    fn number(&self, bytes: &[u8]) -> f64 {
        match (self.kind, self.size) {
            (b'f', 2) => half::f16::from_bits(self.word(bytes) as u16).into(),
            (b'f', 4) => f32::from_bits(self.word(bytes) as u32).into(),
            (b'f', _) => f64::from_bits(self.word(bytes)),
            (b'i', _) => self.signed(bytes) as f64,
            _ => self.word(bytes) as f64,
        }
    }

    fn signed(&self, bytes: &[u8]) -> i64 {
        let unused = 64 - 8 * bytes.len();
        ((self.word(bytes) << unused) as i64) >> unused
    }

    fn word(&self, bytes: &[u8]) -> u64 {
        let append = |word: u64, &byte: &u8| word << 8 | u64::from(byte);
        if self.big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rfold(0, append) }
    }
}

fn split(bytes: &[u8]) -> Option<(String, &[u8])> {
    let (length, rest) = match *bytes.strip_prefix(b"\x93NUMPY")? {
        [1, _, a, b, ref rest @ ..] => (u16::from_le_bytes([a, b]).into(), rest),
        [2 | 3, _, a, b, c, d, ref rest @ ..] => (u32::from_le_bytes([a, b, c, d]), rest),
        _ => return None,
    };
    let (header, data) = rest.split_at_checked(length as usize)?;
    Some((String::from_utf8_lossy(header).into_owned(), data))
}
