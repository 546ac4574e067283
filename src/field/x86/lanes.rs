//! What the kernels need from an instruction set.

use super::sink::Sink;
use crate::field::element::Fq;

/// The middle of the field.
pub(super) const CENTRE: i32 = 1 << 30;

/// The vector operations of one instruction set. A value of the type proves that the CPU has them.
pub(super) trait Lanes: Copy {
    /// `WIDTH` lanes of 32 bits, or half as many of 64.
    type Vector: Copy;
    const WIDTH: usize;
    /// How many rows of sums fit in the registers: 8 or 4.
    const ROWS: usize;

    /// The first `WIDTH` symbols, with zeros for any that are missing.
    fn load(self, symbols: &[Fq]) -> Self::Vector;
    /// As many lanes as there is room for. As a symbol, each must be below q.
    fn store(self, symbols: &mut [impl Sink], vector: Self::Vector);
    fn splat(self, value: i32) -> Self::Vector;
    fn splat_wide(self, value: u64) -> Self::Vector;
    /// [`Fq::signed`] of every symbol.
    fn signed(self, symbols: Self::Vector) -> Self::Vector;
    /// Takes 2^30 off every symbol.
    fn centre(self, symbols: Self::Vector) -> Self::Vector;
    /// The odd 32-bit lanes, moved to where the even ones were.
    fn odd(self, vector: Self::Vector) -> Self::Vector;
    /// The signed 64-bit products of the even 32-bit lanes.
    fn multiply(self, left: Self::Vector, right: Self::Vector) -> Self::Vector;
    fn add_wide(self, left: Self::Vector, right: Self::Vector) -> Self::Vector;
    /// Shrinks 64-bit lanes below 2^33 + 2^31 without changing them modulo q, and adds `bias`, whose
    /// low 31 bits must be zero.
    fn fold(self, sums: Self::Vector, bias: u64) -> Self::Vector;
    /// Of 64-bit lanes that are below 2^32.
    fn interleave(self, even: Self::Vector, odd: Self::Vector) -> Self::Vector;
    /// The lanes of `first` and `second` by turns.
    fn riffle(self, first: Self::Vector, second: Self::Vector) -> [Self::Vector; 2];
    fn add(self, left: Self::Vector, right: Self::Vector) -> Self::Vector;
    /// Lanes that are below 2q, modulo q.
    fn reduce(self, sums: Self::Vector) -> Self::Vector;
}
