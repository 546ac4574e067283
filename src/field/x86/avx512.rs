//! 512-bit vectors.
//!
//! SAFETY, throughout: `self` proves that the CPU has AVX-512F, an `Fq` is a `u32`, and a masked
//! access touches only the lanes that lie within its slice.

use std::arch::x86_64::*;

use super::lanes::{CENTRE, Lanes};
use super::sink::Sink;
use crate::field::element::{Fq, Q};

super::token::token!(Avx512, "avx512", "avx512f");

impl Lanes for Avx512 {
    type Vector = __m512i;
    const WIDTH: usize = 16;
    const ROWS: usize = 8;

    #[inline(always)]
    fn load(self, symbols: &[Fq]) -> __m512i {
        match symbols.len() {
            16.. => unsafe { _mm512_loadu_si512(symbols.as_ptr().cast()) },
            few => unsafe { _mm512_maskz_loadu_epi32((1 << few) - 1, symbols.as_ptr().cast()) },
        }
    }

    #[inline(always)]
    fn store(self, symbols: &mut [impl Sink], vector: __m512i) {
        match symbols.len() {
            16.. => unsafe { _mm512_storeu_si512(symbols.as_mut_ptr().cast(), vector) },
            few => unsafe {
                _mm512_mask_storeu_epi32(symbols.as_mut_ptr().cast(), (1 << few) - 1, vector)
            },
        }
    }

    #[inline(always)]
    fn splat(self, value: i32) -> __m512i {
        unsafe { _mm512_set1_epi32(value) }
    }

    #[inline(always)]
    fn splat_wide(self, value: u64) -> __m512i {
        unsafe { _mm512_set1_epi64(value as i64) }
    }

    #[inline(always)]
    fn signed(self, symbols: __m512i) -> __m512i {
        unsafe {
            let is_high = _mm512_cmpgt_epi32_mask(symbols, self.splat(CENTRE - 1));
            _mm512_mask_sub_epi32(symbols, is_high, symbols, self.splat(Q as i32))
        }
    }

    #[inline(always)]
    fn centre(self, symbols: __m512i) -> __m512i {
        unsafe { _mm512_sub_epi32(symbols, self.splat(CENTRE)) }
    }

    #[inline(always)]
    fn odd(self, vector: __m512i) -> __m512i {
        unsafe { _mm512_shuffle_epi32::<0b1111_0101>(vector) }
    }

    #[inline(always)]
    fn multiply(self, left: __m512i, right: __m512i) -> __m512i {
        unsafe { _mm512_mul_epi32(left, right) }
    }

    #[inline(always)]
    fn add_wide(self, left: __m512i, right: __m512i) -> __m512i {
        unsafe { _mm512_add_epi64(left, right) }
    }

    #[inline(always)]
    fn fold(self, sums: __m512i, bias: u64) -> __m512i {
        unsafe {
            let low = _mm512_and_si512(sums, self.splat_wide(Q.into()));
            _mm512_add_epi64(
                _mm512_or_si512(low, self.splat_wide(bias)),
                _mm512_srli_epi64::<31>(sums),
            )
        }
    }

    #[inline(always)]
    fn interleave(self, even: __m512i, odd: __m512i) -> __m512i {
        unsafe { _mm512_or_si512(even, _mm512_slli_epi64::<32>(odd)) }
    }

    #[inline(always)]
    fn riffle(self, first: __m512i, second: __m512i) -> [__m512i; 2] {
        unsafe {
            let low = _mm512_setr_epi32(0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
            let high = _mm512_add_epi32(low, self.splat(8));
            [
                _mm512_permutex2var_epi32(first, low, second),
                _mm512_permutex2var_epi32(first, high, second),
            ]
        }
    }

    #[inline(always)]
    fn add(self, left: __m512i, right: __m512i) -> __m512i {
        unsafe { _mm512_add_epi32(left, right) }
    }

    #[inline(always)]
    fn reduce(self, sums: __m512i) -> __m512i {
        // Taking q off a lane that is below it wraps, and so gives the larger number.
        unsafe { _mm512_min_epu32(sums, _mm512_sub_epi32(sums, self.splat(Q as i32))) }
    }
}
