//! Which instructions do the arithmetic. All kernels give the same results, bit for bit.

use std::sync::OnceLock;

use super::element::Fq;
use super::operands::{NewProduct, Product};
use super::portable;
#[cfg(target_arch = "x86_64")]
use super::x86::{Avx2, Avx512};
use crate::text::joined;

pub(crate) const KERNEL_VARIABLE: &str = "PRUW_KERNEL";

/// Holding one proves that this CPU can run it.
#[derive(Clone, Copy, Debug)]
pub enum Kernel {
    #[cfg(target_arch = "x86_64")]
    /// 512-bit vectors.
    Avx512(Avx512),
    #[cfg(target_arch = "x86_64")]
    /// 256-bit vectors.
    Avx2(Avx2),
    /// For any CPU.
    Portable,
}

/// Calls a method that every instruction set has, or else does the portable thing.
macro_rules! dispatch {
    ($kernel:expr, $method:ident($($argument:expr),*), $portable:expr) => {
        match $kernel {
            #[cfg(target_arch = "x86_64")]
            Kernel::Avx512(lanes) => lanes.$method($($argument),*),
            #[cfg(target_arch = "x86_64")]
            Kernel::Avx2(lanes) => lanes.$method($($argument),*),
            Kernel::Portable => $portable,
        }
    };
}

impl Kernel {
    /// Those that this CPU has, fastest first.
    pub fn available() -> Vec<Self> {
        #[cfg(target_arch = "x86_64")]
        let special = [Avx512::detect().map(Self::Avx512), Avx2::detect().map(Self::Avx2)];
        #[cfg(not(target_arch = "x86_64"))]
        let special = [None];
        special.into_iter().flatten().chain([Self::Portable]).collect()
    }

    /// The one that the environment asks for, or else the fastest.
    pub fn requested() -> Result<Self, String> {
        let available = Self::available();
        let Some(name) = std::env::var_os(KERNEL_VARIABLE).filter(|name| !name.is_empty()) else {
            return Ok(available[0]);
        };
        let found = available.iter().find(|kernel| name.eq_ignore_ascii_case(kernel.name()));
        found.copied().ok_or_else(|| {
            let names = joined(available.iter().map(|kernel| kernel.name()), ", ");
            format!("{name:?} is no kernel that this CPU has. Unset it, or use one of {names}")
        })
    }

    /// A run refuses a bad request before it comes to any arithmetic.
    #[inline]
    pub fn current() -> Self {
        static CURRENT: OnceLock<Kernel> = OnceLock::new();
        *CURRENT.get_or_init(|| Self::requested().unwrap_or(Self::Portable))
    }

    /// As the environment variable spells it.
    pub fn name(self) -> &'static str {
        dispatch!(self, name(), "portable")
    }

    /// Adds `left` times `right` to `sum`, all given by their rows.
    pub fn multiply_add(self, product: Product) {
        let Product { sum, left, right, .. } = &product;
        let Some(columns) = sum.first().map(|row| row.len()) else { return };
        assert_eq!(left.dim(), (sum.len(), right.len()));
        assert!(
            sum.iter().all(|row| row.len() == columns)
                && right.iter().all(|row| row.len() == columns)
        );
        dispatch!(self, multiply_add(product), portable::multiply_add(product))
    }

    pub(super) fn append(self, product: NewProduct) {
        let NewProduct { vectors, left, right } = &product;
        let columns = right[0].len();
        if left.is_empty() || columns == 0 {
            return;
        }
        assert!(left.ncols() == right.len() && left.nrows().is_multiple_of(vectors.len()));
        assert!(right.iter().all(|row| row.len() == columns));
        dispatch!(self, append(product), product.through(portable::multiply_add))
    }

    pub(super) fn transpose(self, columns: &mut [Fq], rows: &[Fq], height: usize) {
        dispatch!(
            self,
            transpose(columns, rows, height),
            portable::transpose(columns, rows, height)
        )
    }

    /// Adds each of `rows`, times its factor, to `sum`. It allocates nothing.
    pub fn combine(self, sum: &mut [Fq], factors: &[Fq], rows: &[&[Fq]]) {
        assert!(factors.len() == rows.len() && rows.iter().all(|row| row.len() == sum.len()));
        dispatch!(self, combine(sum, factors, rows), portable::combine(sum, factors, rows))
    }
}

/// Asks for symbols to be brought into the cache.
#[inline]
pub(crate) fn prefetch(symbols: &[Fq]) {
    #[cfg(target_arch = "x86_64")]
    for column in (0..symbols.len()).step_by(super::x86::LINE) {
        super::x86::prefetch(symbols, column);
    }
    let _ = symbols;
}

/// Runs `work` with the current kernel's instructions at the compiler's disposal. That reaches only
/// what is inlined, so mark the closure `#[inline(always)]`. Rust neither fuses nor reorders float
/// operations, so results stay the same.
#[inline]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    dispatch!(Kernel::current(), enable(work), work())
}

/// Joins each of `values` to its cell, `RUN` at a time, over the length of the shorter. On a row of a
/// few vectors that beats a call of `memcpy`, and a loop that the compiler has unrolled for long rows.
#[inline(always)]
pub(crate) fn in_runs<const RUN: usize, T: Copy>(
    cells: &mut [T],
    values: &[T],
    join: impl Fn(T, T) -> T,
) {
    let length = cells.len().min(values.len());
    let (cell_runs, last_cells) = cells[..length].as_chunks_mut::<RUN>();
    let (value_runs, last_values) = values[..length].as_chunks::<RUN>();
    for (cells, values) in cell_runs.iter_mut().zip(value_runs) {
        let mut run = *cells;
        run.iter_mut().zip(values).for_each(|(cell, &value)| *cell = join(*cell, value));
        *cells = run;
    }
    last_cells.iter_mut().zip(last_values).for_each(|(cell, &value)| *cell = join(*cell, value));
}
