//! Section 4. The paper divides storage and write queries by (f - alpha); the transcript does not.

use super::field::{F, decode};
use super::replay::{Access, Message, Public, Scheme, State, at, symbol_of_each};

pub struct Random {
    pub length: usize,
    /// The distortion budgets, each as a numerator and a denominator.
    pub read: (usize, usize),
    pub write: (usize, usize),
}

/// One subpacket: each of its positions with its block of the query.
struct Subpacket {
    is_sparse: bool,
    blocks: Vec<(usize, usize)>,
}

/// The long subpacket for a budget D is l + eta, with eta = ceil(D * l / (1 - D)).
pub fn long_subpacket(l: usize, (numerator, denominator): (usize, usize)) -> usize {
    l + (numerator * l).div_ceil(denominator - numerator)
}

impl Random {
    /// A phase's subpackets, in the order in which their symbols travel: long ones for the fraction
    /// lambda_eta = D * (l + eta) / eta of the model, and dense ones for the rest.
    fn subpackets(&self, l: usize, budget: (usize, usize)) -> Vec<Subpacket> {
        let y = long_subpacket(l, self.read).max(long_subpacket(l, self.write));
        let long = long_subpacket(l, budget);
        let long_count = (budget.0 * self.length / budget.1).checked_div(long - l).unwrap_or(0);
        let dense_count = (self.length - long * long_count).div_ceil(l);

        let mut subpackets = Vec::new();
        for (is_sparse, start, width, count) in
            [(true, 0, long, long_count), (false, long * long_count, l, dense_count)]
        {
            // A super-subpacket is gamma subpackets, and every one is served by the same queries.
            let gamma = (1..).find(|gamma| gamma * width % y == 0).unwrap();
            for s in (0..gamma).flat_map(|first| (first..count).step_by(gamma)) {
                let block = |i| {
                    let position = start + s * width + i;
                    (position, if is_sparse { s % gamma * width + i } else { position % y })
                };
                subpackets.push(Subpacket { is_sparse, blocks: (0..width).map(block).collect() });
            }
        }
        subpackets
    }
}

impl Subpacket {
    /// The set J: each position that the queries mark, and its f.
    fn selected(&self, state: &State, queries: &[Message], theta: usize) -> (Vec<usize>, Vec<F>) {
        let f = |position: usize| state.public.f[position % state.public.f.len()];
        let marked =
            self.blocks.iter().filter(|&&(at, block)| state.marks(queries, block, f(at), theta));
        let selected: (Vec<usize>, Vec<F>) = marked.map(|&(at, _)| (at, f(at))).unzip();
        assert_eq!(selected.0.len(), state.public.l);
        selected
    }

    /// The last dense subpacket may reach past the storage.
    fn stored(&self, public: &Public) -> Vec<(usize, usize)> {
        self.blocks.iter().copied().filter(|&(at, _)| at < public.f.len()).collect()
    }
}

fn values_at(values: &[F], positions: &[usize]) -> Vec<F> {
    positions.iter().map(|&at| values.get(at).copied().unwrap_or_default()).collect()
}

impl Scheme for Random {
    fn read(&self, state: &State, access: &Access) {
        let Public { l, m, t1, ref f, .. } = state.public;
        let [pointers, selectors, answers] =
            ["pointer", "read-selection", "answer"].map(access.messages);
        let subpackets = self.subpackets(l, if access.is_first { (0, 1) } else { self.read });
        assert_eq!(answers[0].symbols.len(), subpackets.len());

        for (symbol, subpacket) in subpackets.iter().enumerate() {
            let queries = if subpacket.is_sparse { &selectors } else { &pointers };
            for &Message { n, alpha, ref symbols, .. } in &answers {
                let terms = subpacket.stored(&state.public).into_iter().flat_map(|(i, block)| {
                    (0..m).map(move |row| {
                        state.s[n][row][i] / (f[i] - alpha) * at(queries, n)[block * m + row]
                    })
                });
                assert_eq!(symbols[symbol], terms.sum());
            }
            let (j, f_j) = subpacket.selected(state, queries, access.theta);
            assert_eq!(
                decode(&symbol_of_each(&answers, symbol), &f_j, t1 + 1),
                values_at(&state.w[access.theta], &j)
            );
        }
    }

    fn write(&self, state: &mut State, access: &Access) {
        let Public { l, m, .. } = state.public;
        let [pointers, selectors, updates] =
            ["pointer", "write-selection", "update"].map(access.messages);
        let subpackets = self.subpackets(l, self.write);
        assert_eq!(updates[0].symbols.len(), subpackets.len());

        for (symbol, subpacket) in subpackets.iter().enumerate() {
            let queries = if subpacket.is_sparse { &selectors } else { &pointers };
            let (j, f_j) = subpacket.selected(state, queries, access.theta);
            state.assert_update_form(&updates, symbol, &f_j, &values_at(access.delta, &j));

            for &Message { n, alpha, ref symbols, .. } in &updates {
                for (i, block) in subpacket.stored(&state.public) {
                    let omega = state.omega(&updates, alpha, state.public.f[i]);
                    for (row, stored) in state.s[n].iter_mut().enumerate() {
                        stored[i] =
                            stored[i] + omega * symbols[symbol] * at(queries, n)[block * m + row];
                    }
                }
            }
        }
    }
}
