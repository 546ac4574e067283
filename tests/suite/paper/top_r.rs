//! Section 3, with one permutation over all P subpackets.

use super::basic::{Basic, add_to_subpacket, query, subpacket};
use super::field::{F, decode, dot, open};
use super::replay::{Access, Message, Public, Scheme, State, at, symbol_of_each};

pub struct TopR {
    pub case: usize,
}

impl TopR {
    /// What multiplies block i of Q_n for true subpacket s and permuted position k.
    ///
    /// Case 1: R_n(s, k). Case 2: the sum of a block of R_n's columns, which has 1 / (f - alpha) in
    /// it where Q_n has not; the two moves cancel, so Q_n keeps the form of case 1 here.
    fn r(&self, state: &State, n: usize, s: usize, k: usize, i: usize) -> F {
        let p = state.public.f.len() / state.public.l;
        let plane = if self.case == 1 { 0 } else { i };
        at(&state.reversers, n)[(plane * p + k) * p + s]
    }

    /// The degree of the noise in R_n, plus one.
    fn r_terms(&self, state: &State) -> usize {
        if self.case == 1 { state.public.l } else { 1 }
    }

    /// The true subpacket at permuted position k: the row of R that has a 1 in column k.
    fn true_subpacket(&self, state: &State, k: usize) -> usize {
        let Public { l, ref f, ref alpha, .. } = state.public;
        let entry = |s: usize, i: usize| {
            let shares =
                alpha.iter().enumerate().map(|(n, &alpha)| (alpha, self.r(state, n, s, k, i)));
            open(shares, f[i], self.r_terms(state))
        };
        let column: Vec<F> = (0..f.len() / l).map(|s| entry(s, 0)).collect();
        assert!(column.iter().enumerate().all(|(s, &value)| value == entry(s, l - 1)));
        assert_eq!(column.iter().map(|value| value.0).sum::<u64>(), 1);
        column.iter().position(|&value| value == F(1)).unwrap()
    }
}

impl Scheme for TopR {
    fn read(&self, state: &State, access: &Access) {
        if access.is_first {
            return Basic.read(state, access);
        }
        let Public { l, m, t1, ref f, .. } = state.public;
        let (pointers, answers) = ((access.messages)("pointer"), (access.messages)("answer"));
        assert!(!answers[0].positions.is_empty());

        for (symbol, &k) in answers[0].positions.iter().enumerate() {
            for &Message { n, ref symbols, .. } in &answers {
                // The query, expanded for every subpacket, against the whole storage.
                let q = &query(&state.public, &pointers, n);
                let subpackets = || 0..f.len() / l;
                let expanded = subpackets().flat_map(|s| {
                    (0..l * m).map(move |row| self.r(state, n, s, k, row / m) * q[row])
                });
                let storage: Vec<F> = subpackets().flat_map(|s| subpacket(state, n, s)).collect();
                assert_eq!(symbols[symbol], dot(&storage, &expanded.collect::<Vec<_>>()));
            }
            let values =
                decode(&symbol_of_each(&answers, symbol), &f[..l], t1 + 1 + self.r_terms(state));
            assert_eq!(values, state.w[access.theta][self.true_subpacket(state, k) * l..][..l]);
        }
    }

    fn write(&self, state: &mut State, access: &Access) {
        let Public { l, m, .. } = state.public;
        let f = state.public.f.clone();
        let (pointers, updates) = ((access.messages)("pointer"), (access.messages)("update"));
        assert_eq!(updates.len(), state.public.alpha.len());
        for (symbol, &k) in updates[0].positions.iter().enumerate() {
            let delta = &access.delta[self.true_subpacket(state, k) * l..][..l];
            state.assert_update_form(&updates, symbol, &f[..l], delta);
        }

        let p = f.len() / l;
        for &Message { n, alpha, ref symbols, ref positions } in &updates {
            let mut v = vec![F(0); p];
            positions.iter().zip(symbols).for_each(|(&k, &u)| v[k] = u);
            let q = query(&state.public, &pointers, n);
            for s in 0..p {
                // T = R * V, and then D * T * Q
                let t: Vec<F> = (0..l)
                    .map(|i| (0..p).map(|k| self.r(state, n, s, k, i) * v[k]).sum())
                    .collect();
                add_to_subpacket(state, n, s, |row| (f[row / m] - alpha) * t[row / m] * q[row]);
            }
        }
    }
}
