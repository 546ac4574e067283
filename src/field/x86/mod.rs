//! The kernels for x86-64: one algorithm over two widths of vector.

mod avx2;
mod avx512;
mod blocked;
mod lanes;
mod sink;
mod token;
mod transpose;

pub(crate) use avx2::Avx2;
pub(crate) use avx512::Avx512;
pub(super) use blocked::{LINE, prefetch};
