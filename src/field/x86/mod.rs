//! The kernels for x86-64: one algorithm over two widths of vector. Start at `blocked`.
//!
//! Vector code must not be left to a closure or a call: it would be compiled without the
//! instructions.

mod avx2;
mod avx512;
mod blocked;
mod cache;
mod combine;
mod lanes;
mod sink;
mod sums;
mod token;
mod transpose;

pub(crate) use avx2::Avx2;
pub(crate) use avx512::Avx512;
pub(super) use cache::{LINE, prefetch};
