//! Short stretches of the protocol, played through the real sharing code.
//!
//! A scene draws its secrets from the same source as its masks, so a probe can vary either. It
//! lists what databases are sent; their answers and later storage follow from that.

use std::sync::Arc;

use crate::audit::secret::Secret;
use crate::audit::subject::Subject;
use crate::field::Fq;
use crate::ids::{Access, DatabaseId, Round, SubmodelId, UserId};
use crate::protocol::{
    Client, Dealing, Delta, Disguise, Extent, Layout, Permutation, Query, Repair, RepairWork,
    Request, Reverser, Seats, Shares, Shifts, Sketcher, Store, StoredPart, TableShape, Update,
};
use crate::streams::{Entropy, Purpose, Seed, StreamKey};

pub(crate) type Scene<'a> = Box<dyn Fn(&dyn Entropy) -> View + 'a>;

/// Symbols by who sees them.
#[derive(Default)]
pub(crate) struct View {
    /// What each is entitled to know. Only what the rest adds to this counts as learnt.
    pub own: Vec<(DatabaseId, Fq)>,
    pub seen: Vec<(DatabaseId, Fq)>,
}

/// The secrets that come from users and from the model, and not from the protocol.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Input {
    Model = 1,
    Submodel = 2,
    Delta = 3,
    Rows = 4,
}

pub(crate) struct Scenes {
    part: StoredPart,
    subject: Subject,
}

impl Input {
    fn key(self, layout: &Layout) -> StreamKey {
        layout.key(Purpose::Audit).batch(self as usize)
    }

    pub(crate) fn of(key: StreamKey) -> Option<Self> {
        let inputs = [Self::Model, Self::Submodel, Self::Delta, Self::Rows];
        inputs
            .into_iter()
            .find(|&input| key.purpose == Purpose::Audit && key.batch == input as usize)
    }
}

pub(super) fn secret_of(key: StreamKey) -> Option<Secret> {
    match (Input::of(key), key.purpose) {
        (Some(Input::Model), _) => Some(Secret::Storage),
        (Some(Input::Submodel), _) | (_, Purpose::ReadSelection | Purpose::WriteSelection) => {
            Some(Secret::SubmodelIndex)
        }
        (Some(Input::Rows), _) => Some(Secret::RowIndices),
        (Some(Input::Delta), _) => Some(Secret::UpdateValues),
        (_, Purpose::Permutation | Purpose::Shift) => Some(Secret::PositionsOneWrite),
        _ => None,
    }
}

pub(crate) fn is_mask(key: StreamKey) -> bool {
    secret_of(key).is_none()
}

impl Scenes {
    pub(super) fn new(real: &StoredPart, subject: Subject) -> Self {
        let (scheme, layout) = real.scheme.miniature(&real.layout);
        Self { part: StoredPart::new(scheme, layout), subject }
    }

    /// The deal, and then two users in each of two rounds.
    pub(crate) fn accesses(&self) -> Vec<Scene<'_>> {
        let mut scenes: Vec<Scene> = vec![Box::new(|entropy| {
            let stores = deal(&self.part.layout, entropy);
            View { seen: stores.iter().flat_map(held).collect(), ..View::default() }
        })];
        for (round, user) in [(1, 0), (1, 1), (2, 0), (2, 1)] {
            let access = Access { round: Round(round), attempt: 0, user: UserId(user) };
            scenes.push(Box::new(move |entropy| self.access(access, entropy)));
        }
        scenes
    }

    /// A read and a write, each tried twice: with everyone, and with as few databases as will do.
    fn access(&self, access: Access, entropy: &dyn Entropy) -> View {
        let (layout, mut view) = (&self.part.layout, View::default());
        let everyone = layout.databases();
        let attempts = [(0, &everyone[..]), (1, &everyone[layout.rules.bearable_absences()..])];
        let (submodel, seats) = (self.submodel(access, entropy), self.seats(access, entropy));
        let client = Client { layout, submodel, seats: seats.as_ref(), entropy };

        let pointers = attempts.map(|(attempt, present)| {
            let agreement = self.part.read(Extent::Sparse, present).expect("enough are present");
            let (reading, queries) =
                client.begin_read(&agreement, None, Access { attempt, ..access });
            agreement
                .databases
                .iter()
                .zip(&queries)
                .for_each(|(&database, query)| view.see_query(database, query));
            reading.into_pointer()
        });

        let delta = self.delta(client, access);
        for (attempt, present) in attempts {
            let (agreement, access) = (
                self.part.write(present).expect("enough are present"),
                Access { attempt, ..access },
            );
            if let Some(shifts) = Shifts::draw(layout, access, entropy) {
                let shares = shifts.share(layout, &agreement.databases, access, entropy);
                agreement
                    .databases
                    .iter()
                    .zip(&shares)
                    .for_each(|(&database, shares)| view.see(database, shares));
            }
            let disguise = disguise(layout, access, entropy);
            let updates = (self.subject.write)(
                client,
                &agreement,
                &delta,
                &pointers[1],
                disguise.as_deref(),
                access,
            );
            for (&database, update) in agreement.databases.iter().zip(&updates) {
                view.see_query(database, &update.query);
                view.see(database, &update.symbols);
            }
        }
        view
    }

    /// Two users' screened writes. Every database hears all reports, and is entitled to its own sketch.
    pub(crate) fn screenings(&self) -> [Scene<'_>; 2] {
        [0, 1].map(|user| -> Scene {
            Box::new(move |entropy| {
                self.screening(Access { round: Round(1), attempt: 0, user: UserId(user) }, entropy)
            })
        })
    }

    fn screening(&self, access: Access, entropy: &dyn Entropy) -> View {
        let (layout, write, mut view) =
            (&self.part.layout, self.part.usual_write(), View::default());
        let (submodel, seats) = (self.submodel(access, entropy), self.seats(access, entropy));
        let client = Client { layout, submodel, seats: seats.as_ref(), entropy };
        let (reading, _) = client.begin_read(&self.part.usual_read(Extent::Whole), None, access);
        let (delta, disguise) = (self.delta(client, access), disguise(layout, access, entropy));
        let updates = (self.subject.write)(
            client,
            &write,
            &delta,
            &reading.into_pointer(),
            disguise.as_deref(),
            access,
        );
        let pointers = client.pointers(access);
        for (&database, Update { query, symbols, masks, .. }) in
            write.databases.iter().zip(&updates)
        {
            let pointer = if write.uses_pointer() { &pointers[database.0][..] } else { &[] };
            let request = Request {
                pointer,
                selectors: &query.selectors,
                symbols,
                masks,
                ..Request::default()
            };
            let report = Sketcher::new(layout, &write, database, Seed(0)).report(&request);
            view.own.extend(
                report.iter().zip(masks.iter()).map(|(&masked, &mask)| (database, masked - mask)),
            );
            view.see(database, masks);
            layout.databases().into_iter().for_each(|hearer| view.see(hearer, &report));
        }
        view
    }

    /// The last database deals its noise twice. That stands for updates, whose sum it hides.
    pub(crate) fn noise(&self) -> Scene<'_> {
        Box::new(|entropy| {
            let (layout, mut view) = (&self.part.layout, View::default());
            for attempt in 0..2 {
                let deal = Dealing { attempt, ..Dealing::among(layout.databases()) };
                let (dealer, mut noise) =
                    (deal.dealers[deal.dealers.len() - 1], vec![Fq::ZERO; layout.padded_length()]);
                entropy.uniform(Input::Delta.key(layout).attempt(attempt), &mut noise);
                let shares = deal.share(layout, dealer, &vec![noise; layout.submodels], entropy);
                deal.dealers
                    .iter()
                    .zip(&shares)
                    .for_each(|(&database, shares)| view.see(database, shares));
            }
            view
        })
    }

    fn submodel(&self, access: Access, entropy: &dyn Entropy) -> SubmodelId {
        let layout = &self.part.layout;
        SubmodelId(
            entropy.choices(Input::Submodel.key(layout).access(access), &[layout.submodels])[0],
        )
    }

    fn delta(&self, Client { layout, seats, entropy, .. }: Client, access: Access) -> Delta {
        let slots = seats.map(Seats::order);
        let seated = seats.map(|seats| seats.places().count());
        let mut values = vec![Fq::ZERO; seated.unwrap_or(layout.padded_length())];
        entropy.uniform(Input::Delta.key(layout).access(access), &mut values);
        let values = if let Some(slots) = slots { slots.store(values) } else { values };
        let key = layout.key(Purpose::WriteSelection).access(access);
        let choice = self.part.scheme.choose(layout, &vec![0.0; values.len()], entropy, key);
        Delta { values, choice }
    }

    /// The second user wants every row, so that all slots have a delta. The first wants none, any one,
    /// or any two of one point, which between them put every row in each of its slots.
    fn seats(&self, access: Access, entropy: &dyn Entropy) -> Option<Seats> {
        let layout = &self.part.layout;
        let TableShape { rows, points, .. } = layout.table?;
        if access.user == UserId(1) {
            return self.part.seat(&Vec::from_iter(0..rows));
        }
        let singles = (0..rows).map(|row| vec![row]);
        let pairs = (0..rows).map(|row| vec![row, (row + points) % rows]);
        let lists = Vec::from_iter([Vec::new()].into_iter().chain(singles).chain(pairs));
        self.part.seat(
            &lists[entropy.choices(Input::Rows.key(layout).access(access), &[lists.len()])[0]],
        )
    }

    /// Database 1 is rebuilt by all the others.
    pub(crate) fn repair(&self) -> Scene<'_> {
        // Each stored polynomial is repaired alone, so a handful of them will do.
        let mut layout = Layout { submodels: 1, periods: 3, table: None, ..self.part.layout };
        if layout.segments.is_none_or(|segments| segments.reverser == Reverser::Wide) {
            layout.period = 1;
        }
        if let Some(segments) = &mut layout.segments {
            segments.count = 1;
        }
        Box::new(move |entropy| {
            let stores = deal(&layout, entropy);
            let repair = Repair {
                round: Round(1),
                lost: DatabaseId(0),
                helpers: layout.databases()[1..].to_vec(),
            };
            let mut view = View { own: stores.iter().flat_map(held).collect(), ..View::default() };
            let mut work = Vec::from_iter(repair.helpers.iter().map(|_| RepairWork::default()));
            let stores = Vec::from_iter(stores.into_iter().map(|store| [Arc::new(store)]));
            for &dealer in &repair.helpers {
                for ((&helper, work), mask) in repair
                    .helpers
                    .iter()
                    .zip(&mut work)
                    .zip(repair.masks_of_part(&layout, dealer, entropy))
                {
                    view.see(dealer, &mask);
                    view.see(helper, &mask);
                    work.add_masks(&stores[helper.0], &[mask]);
                }
            }
            for work in work {
                view.see(repair.lost, &work.into_sums(&repair).expect("every mask was added")[0]);
            }
            view
        })
    }
}

/// The permutation or the shifts that the coordinator would draw for this access.
pub(crate) fn disguise(
    layout: &Layout,
    access: Access,
    entropy: &dyn Entropy,
) -> Option<Box<dyn Disguise>> {
    match Permutation::draw(layout, entropy) {
        Some(permutation) => Some(Box::new(permutation)),
        None => Some(Box::new(Shifts::draw(layout, access, entropy)?)),
    }
}

fn deal(layout: &Layout, entropy: &dyn Entropy) -> Vec<Store> {
    let mut model = vec![vec![Fq::ZERO; layout.padded_length()]; layout.submodels];
    for (submodel, row) in model.iter_mut().enumerate() {
        entropy.uniform(Input::Model.key(layout).submodel(SubmodelId(submodel)), row);
    }
    Store::deal(layout, &model, Permutation::draw(layout, entropy).as_ref(), entropy)
}

fn held(store: &Store) -> impl Iterator<Item = (DatabaseId, Fq)> {
    store.model.iter().chain(store.reverser.iter()).map(|&symbol| (store.database, symbol))
}

impl View {
    fn see(&mut self, database: DatabaseId, shares: &Shares) {
        self.seen.extend(shares.iter().map(|&symbol| (database, symbol)));
    }

    fn see_query(&mut self, database: DatabaseId, query: &Query) {
        query
            .pointer
            .iter()
            .chain([&query.selectors])
            .for_each(|shares| self.see(database, shares));
    }
}
