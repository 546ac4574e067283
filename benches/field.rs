//! The matrix product beside Plonky3 and FLINT, and one read beside the speed of memory.

mod common;

use std::process::Command;

use common::{PROJECT, fastest, figure, python, scratch};
use pruw::internal::{Fq, Kernel, LoneDatabase, Product, Table, vectorised};
use pruw::ndarray::Array2;

const SHAPE: [usize; 3] = [32, 64, 25_600];

fn product_seconds(kernel: Kernel) -> f64 {
    let [height, inner, width] = SHAPE;
    let matrix = |rows, columns| {
        Array2::from_shape_fn((rows, columns), |(i, j)| {
            Fq::new((i * 7919 + j + 1) as u64 * 0x9e37_79b9)
        })
    };
    let (left, right) = (matrix(height, inner), matrix(inner, width));
    let right: Vec<&[Fq]> = right.as_slice().expect("it is new").chunks(width).collect();
    let mut sum = vec![Fq::default(); height * width];
    fastest(100, || {
        kernel.multiply_add(Product {
            sum: &mut Vec::from_iter(sum.chunks_mut(width)),
            left: left.view(),
            right: &right,
        })
    })
}

fn main() {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(PROJECT).env("RUSTFLAGS", "-C target-cpu=native");
    let plonky3 = figure(
        cargo.args(["run", "-qr", "--example", "plonky3", "--target-dir"]).arg(scratch("native")),
    );
    let flint = figure(python("flint_product.py").args(SHAPE.map(|size| size.to_string())));

    let mut table =
        Table::new(["32 x 64 by 64 x 25,600", "G multiply-adds/s", "x Plonky3", "x FLINT"]);
    let ours =
        Kernel::available().into_iter().map(|kernel| (kernel.name(), product_seconds(kernel)));
    for (name, seconds) in ours.chain([("Plonky3, native build", plonky3), ("FLINT", flint)]) {
        let rate = SHAPE.iter().product::<usize>() as f64 / 1e9;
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
    let [summing, reading] =
        [fastest(20, sum), fastest(20, || database.answer())].map(|seconds| 0.256 / seconds);
    println!(
        "one read of 256 MB: {reading:.1} GB/s, {:.0}% of summing it at {summing:.1} GB/s",
        100.0 * reading / summing
    );
}
