//! Prints the seconds that Plonky3's packed `mixed_dot_product` takes for 32 x 64 by 64 x 25,600.

use std::hint::black_box;
use std::time::Instant;

use p3_field::{Algebra, Field, PackedValue, PrimeCharacteristicRing};
use p3_mersenne_31::Mersenne31;

type Packed = <Mersenne31 as Field>::Packing;

fn element(index: usize) -> Mersenne31 {
    Mersenne31::from_usize((index + 1) * 0x9e37_79b9)
}

/// In dot products of `TERMS`. The peer is given its right matrix already packed, column by column.
fn seconds<const TERMS: usize>() -> f64 {
    let left: Vec<Mersenne31> = (0..32 * 64).map(element).collect();
    let right: Vec<Packed> = (0..64 * 25_600 / Packed::WIDTH)
        .map(|at| Packed::from_fn(|lane| element(at * 16 + lane)))
        .collect();
    let mut sums = vec![Packed::ZERO; right.len() / 2];
    let time = |_| {
        let started = Instant::now();
        for (column, sums) in black_box(&right).chunks_exact(64).zip(sums.chunks_exact_mut(32)) {
            for (row, sum) in black_box(&left).chunks_exact(64).zip(sums) {
                for (values, factors) in column.as_chunks::<TERMS>().0.iter().zip(row.as_chunks().0)
                {
                    *sum += <Packed as Algebra<Mersenne31>>::mixed_dot_product(values, factors);
                }
            }
        }
        black_box(&sums);
        started.elapsed().as_secs_f64()
    };
    (0..50).map(time).fold(f64::INFINITY, f64::min)
}

fn main() {
    let times = [seconds::<4>(), seconds::<8>(), seconds::<16>(), seconds::<32>(), seconds::<64>()];
    println!("{}", times.into_iter().fold(f64::INFINITY, f64::min));
}
