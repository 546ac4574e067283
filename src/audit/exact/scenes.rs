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
    Agreement, Challenges, Choice, Client, Delta, Extent, Layout, Picks, Pointer, ProvedBound,
    Query, Repair, RepairWork, Reporter, Shares, Store, StoredOrder, StoredPart, TableShape,
    Target, Written, share_model, spell,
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
    Blocks = 5,
}

pub(crate) struct Scenes {
    part: StoredPart,
    subject: Subject,
}

impl Input {
    pub(super) fn key(self, layout: &Layout) -> StreamKey {
        layout.key(Purpose::Audit).batch(self as usize)
    }

    pub(crate) fn of(key: StreamKey) -> Option<Self> {
        let inputs = [Self::Model, Self::Submodel, Self::Delta, Self::Rows, Self::Blocks];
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
        (Some(Input::Blocks), _) | (_, Purpose::Permutation) => Some(Secret::PositionsOneWrite),
        _ => None,
    }
}

pub(crate) fn is_mask(key: StreamKey) -> bool {
    secret_of(key).is_none()
}

impl Scenes {
    pub(super) fn new(real: &StoredPart, subject: Subject) -> Self {
        let mut part = StoredPart::new(real.variant, real.route.miniature());
        part.chunks.count = real.chunks.count.min(2);
        // Unequal, as head counts make them.
        part.bound = real
            .bound
            .as_ref()
            .map(|_| ProvedBound::within(&[800.0, 1700.0, 4100.0], part.chunks.largest_norm));
        Self { part, subject }
    }

    /// The deal, and then two users in each of two rounds.
    pub(crate) fn accesses(&self) -> Vec<Scene<'_>> {
        let mut scenes: Vec<Scene> = vec![Box::new(|entropy| {
            let stores = deal(&self.part, entropy);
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
        let part = &self.part;
        let everyone = part.layout.databases();
        let fewest = &everyone[part.layout.rules.bearable_absences()..];
        let attempts = [(0, &everyone[..]), (1, fewest)];
        let target = &self.target(access, entropy);
        let client = Client { part, target, disguise: None, entropy };
        let mut view = View::default();

        let pointers = attempts.map(|(attempt, present)| {
            let agreement = part.read(Extent::Sparse, present).expect("enough are present");
            let (reading, queries) =
                client.begin_read(&agreement, &[], Access { attempt, ..access });
            for (&database, query) in agreement.databases.iter().zip(&queries) {
                view.see_query(database, query);
            }
            reading.into_pointer()
        });

        let delta = self.delta(client, access);
        for (attempt, present) in attempts {
            let agreement = part.write(present).expect("enough are present");
            let access = Access { attempt, ..access };
            let Written { updates, witness } =
                self.write(client, &agreement, &delta, &pointers[1], access);
            if let Some(witness) = witness {
                // The true bits are not linear in the update. Shares that hide any bits hide those.
                let mut bits = spell(&witness.numbers(Seed(0)));
                entropy.uniform(
                    Input::Delta.key(&part.layout).access(access).submodel(SubmodelId(1)),
                    &mut bits,
                );
                for (&database, shares) in
                    agreement.databases.iter().zip(witness.share(bits, entropy))
                {
                    view.see(database, &shares);
                }
            }
            for (&database, update) in agreement.databases.iter().zip(&updates) {
                view.see_query(database, &update.query);
                view.see(database, &update.symbols);
            }
        }
        view
    }

    /// Under the disguise that the coordinator would draw.
    fn write(
        &self,
        client: Client,
        agreement: &Agreement,
        delta: &Delta,
        pointer: &Pointer,
        access: Access,
    ) -> Written {
        let disguise = self.part.route.draw_permutation(client.entropy);
        let client = Client { disguise: disguise.as_ref(), ..client };
        (self.subject.write)(client, agreement, delta, pointer, access)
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
        let part = &self.part;
        let target = &self.target(access, entropy);
        let client = Client { part, target, disguise: None, entropy };
        let (reading, _) = client.begin_read(&part.usual_read(Extent::Whole), &[], access);
        let write = part.usual_write();
        let mut delta = self.delta(client, access);
        if part.bound.is_some() {
            // Only a short update passes. The reports on any other add up to something of it.
            let unit = part.unit(target.copy());
            delta
                .values
                .iter_mut()
                .for_each(|value| *value = Fq::new(u64::from(value.value() % 4)) * unit);
        }
        let Written { updates, witness } =
            self.write(client, &write, &delta, &reading.into_pointer(), access);
        let challenges =
            Challenges { signs: witness.as_ref().map(|_| Seed(1)), coefficients: Seed(0) };
        let proofs = witness.map_or(Vec::new(), |witness| witness.prove(Seed(1), entropy));
        let mut proofs = proofs.into_iter();
        let pointers = client.pointers(access);

        let mut view = View::default();
        for (&database, update) in write.databases.iter().zip(&updates) {
            let pointer =
                if part.route.uses_pointer(&write) { &pointers[database.0][..] } else { &[] };
            let reporter = Reporter::new(part, &write, database, challenges);
            let proof = proofs.next().unwrap_or_default();
            let report = reporter.report(&update.addition(pointer), &proof, &update.masks);
            let sketch =
                report.iter().zip(update.masks.iter()).map(|(&masked, &mask)| masked - mask);
            view.own.extend(sketch.map(|symbol| (database, symbol)));
            view.see(database, &update.masks);
            part.layout.databases().into_iter().for_each(|hearer| view.see(hearer, &report));
        }
        view
    }

    fn delta(&self, Client { part, target, entropy, .. }: Client, access: Access) -> Delta {
        let layout = &part.layout;
        let order = target.order();
        let mut values =
            vec![Fq::ZERO; order.as_ref().map_or(layout.padded_length(), StoredOrder::length)];
        entropy.uniform(Input::Delta.key(layout).access(access), &mut values);
        let values = if let Some(order) = order { order.store(values) } else { values };
        let key = layout.key(Purpose::WriteSelection).access(access);
        let picks = match part.route.blocks() {
            Some(blocks) => Picks::Blocks(entropy.choices(
                Input::Blocks.key(layout).access(access),
                &vec![blocks.size; blocks.segments],
            )),
            None => part.route.pick_for_write(&vec![0.0; values.len()], entropy, key),
        };
        Delta { values, choice: Choice::new(part, picks) }
    }

    /// Of a table, the second user wants every row, so that all slots have a delta. The first wants
    /// none, any one, or any two of one point, which between them put every row in each of its slots.
    fn target(&self, access: Access, entropy: &dyn Entropy) -> Target {
        let layout = &self.part.layout;
        let choose = |input: Input, choices: usize| {
            entropy.choices(input.key(layout).access(access), &[choices])[0]
        };
        let Some(table) = self.part.route.table() else {
            return Target::Copy(SubmodelId(choose(Input::Submodel, layout.submodels)));
        };
        let TableShape { rows, points, .. } = table.shape;
        if access.user == UserId(1) {
            return table.seat(&(0..rows).collect::<Vec<_>>());
        }
        let singles = (0..rows).map(|row| vec![row]);
        let pairs = (0..rows).map(|row| vec![row, (row + points) % rows]);
        let lists: Vec<_> = [Vec::new()].into_iter().chain(singles).chain(pairs).collect();
        table.seat(&lists[choose(Input::Rows, lists.len())])
    }

    /// Database 1 is rebuilt by all the others.
    pub(crate) fn repair(&self) -> Scene<'_> {
        // Each stored polynomial is repaired alone, so a handful of them will do.
        const HANDFUL: usize = 9;
        let layout = Layout {
            submodels: 1,
            period: self.part.layout.rules.coding,
            periods: 3,
            ..self.part.layout
        };
        Box::new(move |entropy| {
            let route = &self.part.route;
            let reversers =
                route.draw_permutation(entropy).map(|own| route.share_permutation(&own, entropy));
            let mut reversers = reversers.into_iter().flatten();
            let models = share_model(&layout, &model(&layout, entropy), entropy);
            let store = |(database, model)| {
                let reverser = reversers.next().map_or(Vec::new(), |all| all[..HANDFUL].to_vec());
                Store { reverser: Shares(reverser), ..Store::new(database, model) }
            };
            let stores: Vec<Store> =
                layout.databases().into_iter().zip(models).map(store).collect();
            let lengths = [stores[0].model.len(), stores[0].reverser.len()];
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
                    .zip(repair.masks_of_part(&layout, lengths, dealer, entropy))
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

fn model(layout: &Layout, entropy: &dyn Entropy) -> Vec<Vec<Fq>> {
    let mut model = vec![vec![Fq::ZERO; layout.padded_length()]; layout.submodels];
    for (submodel, row) in model.iter_mut().enumerate() {
        entropy.uniform(Input::Model.key(layout).submodel(SubmodelId(submodel)), row);
    }
    model
}

fn deal(part: &StoredPart, entropy: &dyn Entropy) -> Vec<Store> {
    let permutation = part.route.draw_permutation(entropy);
    Store::deal(part, &model(&part.layout, entropy), permutation.as_ref(), entropy)
}

fn held(store: &Store) -> impl Iterator<Item = (DatabaseId, Fq)> {
    store.model.iter().chain(store.reverser.iter()).map(|&symbol| (store.database, symbol))
}

impl View {
    pub(super) fn see(&mut self, database: DatabaseId, shares: &[Fq]) {
        self.seen.extend(shares.iter().map(|&symbol| (database, symbol)));
    }

    fn see_query(&mut self, database: DatabaseId, query: &Query) {
        self.see(database, query.pointer.as_deref().unwrap_or_default());
        self.see(database, query.scope.selectors());
    }
}
