//! Arithmetic modulo the Mersenne prime q = 2^31 - 1.

mod element;
mod linear;
mod product;

pub(crate) use element::{Fq, Q};
pub(crate) use linear::solve;
pub(crate) use product::{add_scaled, dot, multiply, multiply_add, multiply_add_rows};
