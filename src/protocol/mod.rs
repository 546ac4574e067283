//! The schemes of Vithana and Ulukus as one algebra, free of actors, clocks and files.
//!
//! Whatever a database holds or receives is a random polynomial evaluated at its own point, with
//! the secret at a point f that belongs to a stored place. Two rules on degrees then decide the
//! [`Layout`] of each part, and the [`Agreement`] on each access among the databases that are present.
//!
//! One access goes like this. The test in `walk.rs` takes these very steps.
//!
//! 1. [`Design::fit`] lays out a part under a [`Scheme`], and [`Store::deal`] shares it.
//! 2. [`StoredPart::read`] says which databases answer, and in what groups.
//! 3. [`Client::begin_read`] makes a query for each, and a [`Reading`] for the user to keep.
//! 4. Each database calls [`Store::answer`].
//! 5. [`Reading::finish`] consumes the answers. It yields the submodel, and a [`Pointer`] to keep.
//! 6. The user trains, and [`Scheme::choose`] says how much of its update goes.
//! 7. [`StoredPart::write`] agrees on the write, and [`Client::write`] makes each database's update.
//! 8. Each database calls [`Store::apply`], with the pointer that it kept from the read.
//!
//! A model has several parts, and one access covers them all: a [`Database`] stages the whole
//! [`Bundle`] of updates, and applies it once [`all_agree`]. `docs/protocol.md` has the algebra in full.

mod agreement;
mod bundle;
mod client;
mod codeword;
mod commit;
mod cost;
mod database;
mod design;
mod downlink;
pub(crate) mod fixed_point;
mod flaws;
mod fraction;
mod layout;
mod memo;
mod noise;
mod order;
mod pending;
mod polynomial;
mod positions;
mod promises;
mod query;
mod read;
mod repair;
mod rows;
mod rules;
mod scheme;
mod schemes;
mod screen;
mod sharing;
mod store;
mod stretch;
#[cfg(test)]
mod walk;
mod write;

pub(crate) use agreement::{Agreement, Agreements, Extent, ReadOrder, Route};
pub(crate) use bundle::{Bundle, bundles, items, serving, transposed};
pub(crate) use client::Client;
pub(crate) use commit::{
    Acknowledgement, CommitRule, Commits, WriteCall, WriteName, all_agree, is_sound,
};
pub(crate) use cost::{SYMBOL_BYTES, packed_symbols};
pub(crate) use database::{Database, Stores};
pub(crate) use design::{Design, StoredPart, bearable_absences, holders_needed, mean_cost};
pub(crate) use downlink::Downlink;
pub(crate) use flaws::Flaw;
pub(crate) use fraction::Fraction;
pub(crate) use layout::{Layout, Positions, Reverser, Segments, alpha, alphas};
pub(crate) use noise::NoiseDeal;
pub(crate) use order::StoredOrder;
pub(crate) use polynomial::{interpolation, vanishing, vanishing_but};
pub(crate) use positions::{Disguise, Permutation, Shifts};
pub(crate) use promises::Promises;
pub(crate) use query::{Query, pointer_symbols};
pub(crate) use read::{Pointer, Reading};
pub(crate) use repair::{Repair, RepairWork};
pub(crate) use rows::scheme::TableDesign;
pub(crate) use rows::seats::Seats;
pub(crate) use rows::shape::TableShape;
pub(crate) use rules::{Degrees, Misfit};
pub(crate) use scheme::Scheme;
pub(crate) use schemes::{Basic, Plain, Random, Select, TopR};
pub(crate) use screen::Sketcher;
pub(crate) use sharing::Shares;
pub(crate) use store::{Request, Store, by_submodel, rebuild};
pub(crate) use write::{Choice, Delta, Update};
