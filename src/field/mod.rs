//! Arithmetic modulo the Mersenne prime q = 2^31 - 1.

mod echelon;
mod element;
mod kernel;
mod linear;
mod operands;
mod portable;
mod product;
mod scattered;
mod transpose;
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
mod x86;

pub(crate) use echelon::{Echelon, Sparse};
pub use element::Fq;
pub(crate) use element::Q;
pub(crate) use kernel::{KERNEL_VARIABLE, in_runs, prefetch};
pub use kernel::{Kernel, vectorised};
pub(crate) use linear::solve;
pub use operands::Product;
pub(crate) use product::{
    add, append_product, combine, dot, matrix, matrix_mut, multiply, multiply_add,
    multiply_add_before, rows, rows_mut, same, scale,
};
pub(crate) use scattered::{Scattered, multiply_scattered};
pub(crate) use transpose::{transpose, transposed};
