//! 256-bit vectors.
//!
//! SAFETY, throughout: `self` proves that the CPU has AVX2, an `Fq` is a `u32`, and a masked
//! access touches only the lanes that lie within its slice.

use std::arch::x86_64::*;

use super::lanes::{CENTRE, Lanes};
use super::sink::Sink;
use crate::field::element::{Fq, Q};

super::token::token!(Avx2, "avx2", "avx2");

impl Avx2 {
    /// A mask of the first `count` lanes.
    #[inline(always)]
    fn first(self, count: usize) -> __m256i {
        unsafe {
            _mm256_cmpgt_epi32(
                _mm256_set1_epi32(count as i32),
                _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7),
            )
        }
    }
}

impl Lanes for Avx2 {
    type Vector = __m256i;
    const WIDTH: usize = 8;
    const ROWS: usize = 4;

    #[inline(always)]
    fn load(self, symbols: &[Fq]) -> __m256i {
        match symbols.len() {
            8.. => unsafe { _mm256_loadu_si256(symbols.as_ptr().cast()) },
            few => unsafe { _mm256_maskload_epi32(symbols.as_ptr().cast(), self.first(few)) },
        }
    }

    #[inline(always)]
    fn store(self, symbols: &mut [impl Sink], vector: __m256i) {
        match symbols.len() {
            8.. => unsafe { _mm256_storeu_si256(symbols.as_mut_ptr().cast(), vector) },
            few => unsafe {
                _mm256_maskstore_epi32(symbols.as_mut_ptr().cast(), self.first(few), vector)
            },
        }
    }

    #[inline(always)]
    fn splat(self, value: i32) -> __m256i {
        unsafe { _mm256_set1_epi32(value) }
    }

    #[inline(always)]
    fn splat_wide(self, value: u64) -> __m256i {
        unsafe { _mm256_set1_epi64x(value as i64) }
    }

    #[inline(always)]
    fn signed(self, symbols: __m256i) -> __m256i {
        unsafe {
            let is_high = _mm256_cmpgt_epi32(symbols, self.splat(CENTRE - 1));
            _mm256_sub_epi32(symbols, _mm256_and_si256(is_high, self.splat(Q as i32)))
        }
    }

    #[inline(always)]
    fn centre(self, symbols: __m256i) -> __m256i {
        unsafe { _mm256_sub_epi32(symbols, self.splat(CENTRE)) }
    }

    #[inline(always)]
    fn odd(self, vector: __m256i) -> __m256i {
        unsafe { _mm256_shuffle_epi32::<0b1111_0101>(vector) }
    }

    #[inline(always)]
    fn multiply(self, left: __m256i, right: __m256i) -> __m256i {
        unsafe { _mm256_mul_epi32(left, right) }
    }

    #[inline(always)]
    fn add_wide(self, left: __m256i, right: __m256i) -> __m256i {
        unsafe { _mm256_add_epi64(left, right) }
    }

    #[inline(always)]
    fn fold(self, sums: __m256i, bias: u64) -> __m256i {
        unsafe {
            let low = _mm256_and_si256(sums, self.splat_wide(Q.into()));
            _mm256_add_epi64(
                _mm256_or_si256(low, self.splat_wide(bias)),
                _mm256_srli_epi64::<31>(sums),
            )
        }
    }

    #[inline(always)]
    fn interleave(self, even: __m256i, odd: __m256i) -> __m256i {
        unsafe { _mm256_or_si256(even, _mm256_slli_epi64::<32>(odd)) }
    }

    #[inline(always)]
    fn riffle(self, first: __m256i, second: __m256i) -> [__m256i; 2] {
        unsafe {
            // Unpacking works on each half of a vector by itself.
            let low = _mm256_unpacklo_epi32(first, second);
            let high = _mm256_unpackhi_epi32(first, second);
            [
                _mm256_permute2x128_si256::<0x20>(low, high),
                _mm256_permute2x128_si256::<0x31>(low, high),
            ]
        }
    }

    #[inline(always)]
    fn add(self, left: __m256i, right: __m256i) -> __m256i {
        unsafe { _mm256_add_epi32(left, right) }
    }

    #[inline(always)]
    fn reduce(self, sums: __m256i) -> __m256i {
        // Taking q off a lane that is below it wraps, and so gives the larger number.
        unsafe { _mm256_min_epu32(sums, _mm256_sub_epi32(sums, self.splat(Q as i32))) }
    }
}
