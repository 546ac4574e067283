//! The proof that a CPU has an instruction set.

/// Declares an instruction set's token, with its ways into code that is compiled for it.
macro_rules! token {
    ($token:ident, $name:literal, $feature:tt) => {
        /// Exists only if the CPU has these instructions.
        #[derive(Clone, Copy, Debug)]
        pub struct $token(());

        impl $token {
            pub(in crate::field) fn detect() -> Option<Self> {
                is_x86_feature_detected!($feature).then_some(Self(()))
            }

            pub(in crate::field) fn name(self) -> &'static str {
                $name
            }

            #[inline]
            pub(in crate::field) fn enable<T>(self, work: impl FnOnce() -> T) -> T {
                #[target_feature(enable = $feature)]
                fn enabled<T>(work: impl FnOnce() -> T) -> T {
                    work()
                }
                // SAFETY: `self` proves that the feature was detected.
                unsafe { enabled(work) }
            }

            pub(in crate::field) fn multiply_add(self, product: crate::field::operands::Product) {
                self.enable(
                    #[inline(always)]
                    || super::blocked::multiply_add(self, product),
                );
            }

            pub(in crate::field) fn append(self, product: crate::field::operands::NewProduct) {
                // Such products go over a row several times, so the zeroing hardly counts.
                if product.right.len() > super::blocked::DEPTH || product.left.nrows() == 1 {
                    return product.through(|product| self.multiply_add(product));
                }
                self.enable(
                    #[inline(always)]
                    || super::blocked::append(self, product),
                );
            }

            pub(in crate::field) fn transpose(
                self,
                columns: &mut [Fq],
                rows: &[Fq],
                height: usize,
            ) {
                self.enable(
                    #[inline(always)]
                    || super::transpose::transpose(self, columns, rows, height),
                );
            }

            pub(in crate::field) fn combine(self, sum: &mut [Fq], factors: &[Fq], rows: &[&[Fq]]) {
                self.enable(
                    #[inline(always)]
                    || super::combine::combine(self, sum, factors, rows),
                );
            }
        }
    };
}
pub(super) use token;
