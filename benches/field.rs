//! The matrix product beside Plonky3 and FLINT, and one read beside the speed of memory.

mod common;

use std::process::Command;

use common::{
    PRODUCT_MULTIPLY_ADDS, PROJECT, SHAPE, best_of_turns, fastest, figure, product_seconds, python,
    scratch,
};
use pruw::internal::{Kernel, LoneDatabase, vectorised};
use pruw::program::Table;

fn main() {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(PROJECT).env("RUSTFLAGS", "-C target-cpu=native");
    cargo.args(["run", "-qr", "--example", "plonky3", "--target-dir"]).arg(scratch("native"));
    let kernels = Kernel::available();
    let best = best_of_turns(|| {
        let peers = [
            figure(&mut cargo),
            figure(python("flint_product.py").args(SHAPE.map(|size| size.to_string()))),
        ];
        kernels.iter().copied().map(product_seconds).chain(peers).collect()
    });
    let (plonky3, flint) = (best[kernels.len()], best[kernels.len() + 1]);

    let mut table =
        Table::new(["32 x 64 by 64 x 25,600", "G multiply-adds/s", "x Plonky3", "x FLINT"]);
    let names =
        kernels.iter().map(|kernel| kernel.name()).chain(["Plonky3, native build", "FLINT"]);
    for (name, seconds) in names.zip(best) {
        let rate = PRODUCT_MULTIPLY_ADDS as f64 / 1e9;
        table.row(
            [name.to_owned()]
                .into_iter()
                .chain([rate, plonky3, flint].map(|over| format!("{:.2}", over / seconds))),
        );
    }
    println!("{table}");

    let database = LoneDatabase::new(64, 1_000_000);
    let sum = || {
        vectorised(
            #[inline(always)]
            || database.shares().iter().fold(0u32, |sum, share| sum.wrapping_add(share.value())),
        )
    };
    let best = best_of_turns(|| vec![fastest(10, sum), fastest(10, || database.answer())]);
    let (summing, reading) = (0.256 / best[0], 0.256 / best[1]);
    println!(
        "one read of 256 MB: {reading:.1} GB/s, {:.0}% of summing it at {summing:.1} GB/s",
        100.0 * reading / summing
    );
}
