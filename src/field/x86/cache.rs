//! Asking for memory before it is needed.

use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};

/// Symbols in a line of the cache.
pub(in crate::field) const LINE: usize = 16;

#[inline(always)]
pub(in crate::field) fn prefetch<T>(row: &[T], column: usize) {
    // SAFETY: every x86-64 CPU has it, and it reads nothing, so any address will do.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(row.as_ptr().wrapping_add(column).cast()) }
}
