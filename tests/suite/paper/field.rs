//! Schoolbook arithmetic modulo 2^31 - 1.

use std::iter::{Product, Sum};
use std::ops::{Add, Div, Mul, Sub};

const Q: u64 = 2_147_483_647;

#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Deserialize)]
pub struct F(pub u64);

impl Add for F {
    type Output = F;
    fn add(self, other: F) -> F {
        F((self.0 + other.0) % Q)
    }
}

impl Sub for F {
    type Output = F;
    fn sub(self, other: F) -> F {
        F((self.0 + Q - other.0) % Q)
    }
}

impl Mul for F {
    type Output = F;
    fn mul(self, other: F) -> F {
        F(self.0 * other.0 % Q)
    }
}

impl Div for F {
    type Output = F;
    fn div(self, other: F) -> F {
        assert_ne!(other, F(0));
        self.mul(other.pow(Q as usize - 2))
    }
}

impl Sum for F {
    fn sum<I: Iterator<Item = F>>(terms: I) -> F {
        terms.fold(F(0), F::add)
    }
}

impl Product for F {
    fn product<I: Iterator<Item = F>>(factors: I) -> F {
        factors.fold(F(1), F::mul)
    }
}

impl F {
    pub fn pow(self, exponent: usize) -> F {
        match exponent {
            0 => F(1),
            even if even % 2 == 0 => (self * self).pow(even / 2),
            odd => self * self.pow(odd - 1),
        }
    }
}

pub fn dot(left: &[F], right: &[F]) -> F {
    assert_eq!(left.len(), right.len());
    left.iter().zip(right).map(|(&a, &b)| a * b).sum()
}

/// The W_i for which every sample (alpha, A) is sum W_i / (f_i - alpha) plus one polynomial with
/// `terms` coefficients. It panics if there are none, or if the samples leave them open.
pub fn decode(samples: &[(F, F)], f: &[F], terms: usize) -> Vec<F> {
    let mut rows: Vec<Vec<F>> = (samples.iter())
        .map(|&(alpha, value)| {
            let cauchy = f.iter().map(|&f| F(1) / (f - alpha));
            cauchy.chain((0..terms).map(|power| alpha.pow(power))).chain([value]).collect()
        })
        .collect();
    let unknowns = f.len() + terms;
    for column in 0..unknowns {
        let found = (column..rows.len()).find(|&row| rows[row][column] != F(0));
        rows.swap(column, found.expect("too few samples"));
        let scale = F(1) / rows[column][column];
        let pivot: Vec<F> = rows[column].iter().map(|&entry| entry * scale).collect();
        for row in &mut rows {
            *row = row.iter().zip(&pivot).map(|(&entry, &by)| entry - row[column] * by).collect();
        }
        rows[column] = pivot;
    }
    assert!(rows[unknowns..].iter().all(|row| row[unknowns] == F(0)), "the degree is too high");
    rows[..f.len()].iter().map(|row| row[unknowns]).collect()
}

/// The W of shares of the form W + (f - alpha) * (a polynomial with `terms` coefficients).
pub fn open(shares: impl Iterator<Item = (F, F)>, f: F, terms: usize) -> F {
    let samples: Vec<(F, F)> = shares.map(|(alpha, share)| (alpha, share / (f - alpha))).collect();
    decode(&samples, &[f], terms)[0]
}
