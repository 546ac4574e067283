//! Where the symbols of a product go.

use std::mem::MaybeUninit;

use crate::field::element::Fq;

/// Room for one symbol.
///
/// # Safety
///
/// It must be laid out as an `Fq`, and be valid with any `Fq` in it.
pub(super) unsafe trait Sink: Sized {
    /// What is there to be added to.
    fn held(cells: &[Self]) -> Option<&[Fq]>;
}

// SAFETY: it is one.
unsafe impl Sink for Fq {
    #[inline(always)]
    fn held(cells: &[Self]) -> Option<&[Fq]> {
        Some(cells)
    }
}

// SAFETY: `MaybeUninit` has the layout of its content.
unsafe impl Sink for MaybeUninit<Fq> {
    #[inline(always)]
    fn held(_: &[Self]) -> Option<&[Fq]> {
        None
    }
}

// SAFETY: it has the size of an `Fq`, and any bits are valid.
unsafe impl Sink for i32 {
    #[inline(always)]
    fn held(_: &[Self]) -> Option<&[Fq]> {
        None
    }
}
