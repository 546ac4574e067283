//! Section 2.

use super::field::{F, decode, dot};
use super::replay::{Access, Message, Public, Scheme, State, at, symbol_of_each};

pub struct Basic;

/// The paper's Q_n: a block of M for each of the l points. The transcript has it times (f - alpha).
pub fn query(public: &Public, pointers: &[Message], n: usize) -> Vec<F> {
    let entries = at(pointers, n).iter().enumerate();
    entries.map(|(row, &entry)| entry / (public.f[row / public.m] - public.alpha[n])).collect()
}

/// The paper's S_n for subpacket `s`, in the same order.
pub fn subpacket(state: &State, n: usize, s: usize) -> Vec<F> {
    let Public { l, m, .. } = state.public;
    (0..l * m).map(|row| state.s[n][row % m][s * l + row / m]).collect()
}

pub fn add_to_subpacket(state: &mut State, n: usize, s: usize, increment: impl Fn(usize) -> F) {
    let Public { l, m, .. } = state.public;
    for row in 0..l * m {
        let share = &mut state.s[n][row % m][s * l + row / m];
        *share = *share + increment(row);
    }
}

impl Scheme for Basic {
    fn read(&self, state: &State, access: &Access) {
        let Public { l, t1, t2, ref f, .. } = state.public;
        let (pointers, answers) = ((access.messages)("pointer"), (access.messages)("answer"));
        assert!((0..l).all(|i| state.marks(&pointers, i, f[i], access.theta)));
        assert_eq!(answers.len(), l + t1 + t2);

        for s in 0..f.len() / l {
            for Message { n, symbols, .. } in &answers {
                assert_eq!(
                    symbols[s],
                    dot(&subpacket(state, *n, s), &query(&state.public, &pointers, *n))
                );
            }
            let values = decode(&symbol_of_each(&answers, s), &f[..l], t1 + t2);
            assert_eq!(values, state.w[access.theta][s * l..][..l]);
        }
    }

    fn write(&self, state: &mut State, access: &Access) {
        let Public { l, m, t1, t3, .. } = state.public;
        let (f, databases) = (state.public.f.clone(), state.public.alpha.len());
        let (pointers, updates) = ((access.messages)("pointer"), (access.messages)("update"));
        assert_eq!(databases - updates.len(), 2 * t1 + 1 - databases - t3);

        for s in 0..f.len() / l {
            state.assert_update_form(&updates, s, &f[..l], &access.delta[s * l..][..l]);
            for &Message { n, alpha, ref symbols, .. } in &updates {
                let q = query(&state.public, &pointers, n);
                let omega: Vec<F> = (0..l).map(|i| state.omega(&updates, alpha, f[i])).collect();
                // D * Omega * U * Q
                add_to_subpacket(state, n, s, |row| {
                    (f[row / m] - alpha) * omega[row / m] * symbols[s] * q[row]
                });
            }
        }
    }
}
