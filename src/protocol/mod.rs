//! The schemes of Vithana and Ulukus as one algebra, free of actors, clocks and files.
//!
//! Whatever a database holds or receives is a random polynomial evaluated at its own point, with
//! the secret at a point f that belongs to a stored place. Two rules on degrees then decide the
//! [`Layout`] of each part, and the [`Agreement`] on each access among the databases that are present.
//!
//! One access goes like this. The test in `tests.rs` takes these very steps.
//!
//! 1. [`Design::fit`] gives a part the degrees and the [`Route`] of a [`Scheme`], and [`Store::deal`] shares it.
//! 2. [`StoredPart::read`] says which databases answer, and in what groups.
//! 3. [`Client::begin_read`] makes a query for each, and a [`OpenRead`] for the user to keep.
//! 4. Each database calls [`Store::answer`].
//! 5. [`OpenRead::finish`] consumes the answers. It yields the submodel, and a [`Pointer`] to keep.
//! 6. The user trains, and its route picks how much of its update goes.
//! 7. [`StoredPart::write`] agrees on the write, and [`Client::write`] makes each database's update.
//! 8. Each database calls [`Store::apply`], with the pointer that it kept from the read.
//!
//! A model has several parts, and one access covers them all: a [`DatabaseState`] stages the whole
//! [`Bundle`] of updates, and applies it once [`all_agree`]. `docs/protocol.md` has the algebra in full.

mod algebra;
mod checks;
mod database;
mod layout;
mod routes;
mod schemes;
#[cfg(test)]
mod tests;
mod user;

pub(crate) use algebra::fixed_point;
pub(crate) use algebra::fraction::Fraction;
pub(crate) use algebra::polynomial::{alpha, alphas, interpolation, vanishing, vanishing_but};
pub(crate) use algebra::rules::{Degrees, Misfit, Rules};
pub(crate) use algebra::sharing::Shares;
pub(crate) use checks::bound::ProvedBound;
pub(crate) use checks::challenges::Challenges;
pub(crate) use checks::proof::{NUMBERS, Witness, digits, spell};
pub(crate) use checks::report::Reporter;
pub(crate) use database::commit::{
    Acknowledgement, Commits, Report, ReportCall, WriteCall, WriteName, all_agree, is_sound,
};
pub(crate) use database::dealing::Dealing;
pub(crate) use database::piece::Piece;
pub(crate) use database::repair::{Repair, RepairWork};
pub(crate) use database::state::{DatabaseState, Stores};
pub(crate) use database::store::{Store, by_submodel, rebuild, share_model};
pub(crate) use layout::agreement::{Agreement, Agreements, Extent};
pub(crate) use layout::bundle::{Bundle, bundles, items, serving, transposed};
pub(crate) use layout::cost::{Listing, SYMBOL_BYTES, packed_symbols};
pub(crate) use layout::geometry::{Layout, Screening};
pub(crate) use layout::order::StoredOrder;
pub(crate) use layout::promises::Promises;
pub(crate) use routes::approach::Picks;
pub(crate) use routes::batch::{Request, Scope};
pub(crate) use routes::positions::disguise::{Disguise, Permutation, Shifts};
pub(crate) use routes::positions::downlink::Downlink;
pub(crate) use routes::positions::segments::{Positions, Reverser, Segments, TopR};
pub(crate) use routes::route::Route;
pub(crate) use routes::routing::{Routing, WriteFractions};
pub(crate) use routes::rows::route::{Table, TableDesign};
pub(crate) use routes::rows::seats::Seats;
pub(crate) use routes::rows::shape::TableShape;
pub(crate) use routes::stretches::route::{Random, Select};
pub(crate) use routes::target::Target;
pub(crate) use schemes::basic::Basic;
pub(crate) use schemes::design::Design;
pub(crate) use schemes::free_groups::FreeGroups;
pub(crate) use schemes::plain::Plain;
pub(crate) use schemes::scheme::Scheme;
pub(crate) use schemes::stored_part::{
    SKETCH, StoredPart, bearable_absences, holders_needed, mean_cost, reshares,
};
pub(crate) use user::client::Client;
pub(crate) use user::query::{Query, ReadOrder};
pub(crate) use user::read::{Decoded, OpenRead, Pointer};
pub(crate) use user::write::{Choice, Delta, Update, Written};
