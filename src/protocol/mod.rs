//! The three schemes of Vithana and Ulukus as one algebra, free of actors, clocks and files.
//!
//! Whatever a database holds or receives is a random polynomial evaluated at its own point, with
//! the secret at a point f that belongs to a stored place. Two rules on degrees ([`Rules`]) then
//! decide everything: the [`Layout`] of a run, and the [`Agreement`] of each access from the databases
//! that are present.
//!
//! One access goes: [`Client::begin_read`], [`Store::answer`], [`Reading::finish`],
//! [`Client::write`], [`Store::apply`]. `docs/protocol.md` has the algebra.

mod agreement;
mod codeword;
mod cost;
mod design;
mod downlink;
pub(crate) mod fixed_point;
mod fraction;
mod layout;
mod memo;
mod order;
mod polynomial;
mod positions;
mod promises;
mod query;
mod read;
mod repair;
mod sharing;
mod store;
mod stretch;
mod write;

use ndarray::{ArrayView2, ArrayViewMut2};

pub(crate) use agreement::{Agreement, Extent, Route};
pub(crate) use cost::SYMBOL_BYTES;
pub(crate) use design::{Degrees, Design, Misfit, Positions, Reverser, Scheme, TopR};
pub(crate) use downlink::Downlink;
pub(crate) use fraction::Fraction;
pub(crate) use layout::{Layout, Segments, Sparsity, Thinning, alpha, alphas};
pub(crate) use order::StoredOrder;
pub(crate) use polynomial::{interpolation, vanishing, vanishing_but};
pub(crate) use positions::{Disguise, Permutation, Shifts};
pub(crate) use promises::{privacy_statement, variant_name};
pub(crate) use query::{Query, pointer_symbols};
pub(crate) use read::{Client, Decoded, Pointer, Reading};
pub(crate) use repair::{MaskedSum, Repair};
pub(crate) use sharing::Shares;
pub(crate) use store::{Request, Store, by_submodel, rebuild};
pub(crate) use stretch::Selection;
pub(crate) use write::{Choice, Delta, Update};

use crate::field::Fq;

fn matrix(symbols: &[Fq], rows: usize) -> ArrayView2<'_, Fq> {
    ArrayView2::from_shape((rows, symbols.len() / rows), symbols).expect("the rows are whole")
}

fn matrix_mut(symbols: &mut [Fq], rows: usize) -> ArrayViewMut2<'_, Fq> {
    ArrayViewMut2::from_shape((rows, symbols.len() / rows), symbols).expect("the rows are whole")
}
