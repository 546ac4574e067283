//! 512-bit vectors.
//!
//! SAFETY, throughout: `self` proves that the CPU has AVX-512F, an `Fq` is a `u32`, and a masked
//! access touches only the lanes that lie within its slice.

use std::arch::x86_64::*;

use super::Lanes;
use crate::field::{Fq, Q};

super::token!(Avx512, "avx512", "avx512f");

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
    fn store(self, symbols: &mut [Fq], vector: __m512i) {
        match symbols.len() {
            16.. => unsafe { _mm512_storeu_si512(symbols.as_mut_ptr().cast(), vector) },
            few => unsafe {
                _mm512_mask_storeu_epi32(symbols.as_mut_ptr().cast(), (1 << few) - 1, vector)
            },
        }
    }

    #[inline(always)]
    fn splat(self, symbol: Fq) -> __m512i {
        unsafe { _mm512_set1_epi32(symbol.value() as i32) }
    }

    #[inline(always)]
    fn odd(self, vector: __m512i) -> __m512i {
        unsafe { _mm512_castps_si512(_mm512_movehdup_ps(_mm512_castsi512_ps(vector))) }
    }

    #[inline(always)]
    fn multiply_add(self, sum: __m512i, left: __m512i, right: __m512i) -> __m512i {
        unsafe { _mm512_add_epi64(sum, _mm512_mul_epu32(left, right)) }
    }

    #[inline(always)]
    fn fold(self, sums: __m512i) -> __m512i {
        unsafe {
            _mm512_add_epi64(
                _mm512_and_si512(sums, _mm512_set1_epi64(Q.into())),
                _mm512_srli_epi64::<31>(sums),
            )
        }
    }

    #[inline(always)]
    fn finish(self, even: __m512i, odd: __m512i, old: __m512i) -> __m512i {
        unsafe {
            let q = _mm512_set1_epi32(Q as i32);
            // A second fold leaves at most q + 4, and subtracting q wraps whatever is below it.
            let sums = _mm512_or_si512(self.fold(even), _mm512_slli_epi64::<32>(self.fold(odd)));
            let total = _mm512_add_epi32(old, _mm512_min_epu32(sums, _mm512_sub_epi32(sums, q)));
            _mm512_min_epu32(total, _mm512_sub_epi32(total, q))
        }
    }
}
