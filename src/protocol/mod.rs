//! The basic scheme without the emulator: a private read and write over any transport.
//!
//! All parties agree on [`Terms`]. Every message is bytes, and there is one for each database.
//!
//! ```
//! use pruw::protocol::{Database, Terms};
//!
//! let terms = Terms::new(4, 3, 2)?; // Four databases, and three submodels of two values.
//! let mut databases = Vec::new();
//! for (index, shares) in terms.deal(&[[0.0, 1.0], [2.0, 3.0], [4.0, 5.0]])?.iter().enumerate() {
//!     databases.push(Database::new(&terms, index, shares)?);
//! }
//!
//! let (reading, queries) = terms.read(2)?;
//! let answers = databases.iter().zip(&queries).map(|(database, query)| database.answer(query));
//! let (values, writing) = reading.finish(&answers.collect::<Result<Vec<_>, _>>()?)?;
//! assert_eq!(values, [4.0, 5.0]);
//!
//! let mut name = 0;
//! for (database, update) in databases.iter_mut().zip(writing.write(&[0.5, -1.0])?) {
//!     name = database.stage(&update)?;
//! }
//!
//! // A round's writes commit together. Each step gives a message for each database.
//! let meant_for = |n: usize, sent: &[Vec<Vec<u8>>]| Vec::from_iter(sent.iter().map(|own| own[n].clone()));
//! let packs = databases.iter().map(|own| own.close(&[name])).collect::<Result<Vec<_>, _>>()?;
//! let relays = databases.iter().enumerate().map(|(n, own)| own.relay(&meant_for(n, &packs)));
//! let relays = relays.collect::<Result<Vec<_>, _>>()?;
//! for (n, database) in databases.iter_mut().enumerate() {
//!     database.commit(&meant_for(n, &relays))?;
//! }
//! let shares: Vec<_> = databases.iter().map(Database::shares).collect();
//! assert_eq!(terms.rebuild(&shares)?, [[0.0, 1.0], [2.0, 3.0], [4.5, 4.0]]);
//! # Ok::<(), pruw::Error>(())
//! ```
//!
//! Each step consumes its secret, so a query cannot carry two writes:
//!
//! ```compile_fail,E0382
//! fn twice(writing: pruw::protocol::Writing) {
//!     writing.write(&[1.0]).ok();
//!     writing.write(&[2.0]).ok();
//! }
//! ```
//!
//! A coalition of [`Terms::collusion`] databases learns nothing beyond the model after each commit, even if it
//! also reads. A deployment must add private channels, and a party that decides each commit: `docs/library.md`
//! says how. [`first_leak`] checks a linear scheme of your own.

// The rest of this folder is the algebra of all schemes, free of actors, clocks and files. Whatever a
// database holds or gets is a random polynomial's value at its own point, with the secret at a point f
// that belongs to a stored place. Start at `standalone/user.rs`, which takes the steps of one access.
// The actors take the same steps for several parts at once, by the messages of `messages.rs`.

mod algebra;
mod checks;
mod database;
mod layout;
mod messages;
mod open;
mod routes;
mod schemes;
mod standalone;
mod user;

pub use standalone::database::Database;
pub use standalone::leak::{Q, first_leak};
pub use standalone::terms::Terms;
pub use standalone::user::{Reading, Writing};

pub(crate) use algebra::fixed_point;
pub(crate) use algebra::fraction::Fraction;
pub(crate) use algebra::polynomial::{alpha, alphas, interpolation, vanishing, vanishing_but};
pub(crate) use algebra::rules::{Degrees, Misfit, Rules};
pub(crate) use algebra::sharing::Shares;
pub(crate) use checks::bound::ProvedBound;
pub(crate) use checks::challenges::Challenges;
pub(crate) use checks::proof::{Witness, digits, spell};
pub(crate) use checks::report::Reporter;
pub(crate) use database::commit::{
    Acknowledgement, Commits, Report, ReportCall, WriteCall, WriteName, all_agree, is_sound,
};
pub(crate) use database::dealing::{Dealing, Exchange};
pub(crate) use database::pending::Sent;
pub(crate) use database::piece::Piece;
pub(crate) use database::repair::{Repair, RepairWork};
pub(crate) use database::state::{DatabaseState, Noise, Stores};
pub(crate) use database::step::Secrets;
pub(crate) use database::store::{Store, by_submodel, rebuild, share_model};
pub(crate) use layout::agreement::{Agreement, Agreements, Extent};
pub(crate) use layout::bundle::{Bundle, bundles, items, serving, transposed};
pub(crate) use layout::cost::{Listing, SYMBOL_BYTES, packed_symbols};
pub(crate) use layout::geometry::{Layout, Screening};
pub(crate) use layout::order::StoredOrder;
pub(crate) use messages::{
    Fate, Message, Misread, Output, Reply, ToCoordinator, ToDatabase, ToUser,
};
pub(crate) use open::legend::{Legend, Meaning};
pub(crate) use open::narrow::Bits;
pub(crate) use open::optimizer::{Method, Optimizer};
pub(crate) use routes::approach::Picks;
pub(crate) use routes::batch::{Request, Scope};
pub(crate) use routes::blocks::shape::OneTime;
pub(crate) use routes::positions::disguise::Permutation;
pub(crate) use routes::positions::downlink::Downlink;
pub(crate) use routes::positions::segments::{Reverser, Segments, TopR};
pub(crate) use routes::profile::WriteFractions;
pub(crate) use routes::route::Route;
pub(crate) use routes::routing::Routing;
pub(crate) use routes::rows::route::{Table, TableDesign};
pub(crate) use routes::rows::seats::Seats;
pub(crate) use routes::rows::shape::TableShape;
pub(crate) use routes::stretches::route::{Random, Select};
pub(crate) use routes::target::Target;
pub(crate) use schemes::basic::Basic;
pub(crate) use schemes::design::Design;
pub(crate) use schemes::free_groups::FreeGroups;
pub(crate) use schemes::parts::Parts;
pub(crate) use schemes::plain::Plain;
pub(crate) use schemes::promises::{Adversary, Promises};
pub(crate) use schemes::scheme::Scheme;
pub(crate) use schemes::stored_part::{SKETCH, StoredPart};
pub(crate) use schemes::top_r::sturdiest_rules;
pub(crate) use user::client::Client;
pub(crate) use user::query::{Query, ReadOrder};
pub(crate) use user::read::{Decoded, OpenRead, Pointer};
pub(crate) use user::write::{Choice, Delta, Update, Written};
