//! What a coalition learns of single updates if it also holds every share before and after a round, as
//! any user can come to.
//!
//! A write multiplies two sharings, so only the masks of updates and of a dealing are left unknown here.
//! The coalition is given all others: if it learns nothing even so, it learns nothing without them.
//! Each stored polynomial is dealt alone, so a handful of them will do.

use super::scenes::{Input, Scene, View};
use crate::audit::subject::Subject;
use crate::field::{Fq, add};
use crate::ids::{Access, DatabaseId, Round, SubmodelId, UserId};
use crate::protocol::transposed;
use crate::protocol::{
    Agreement, Choice, Client, Dealing, Delta, Extent, Layout, Permutation, Piece, Pointer, Shares,
    Store, StoredPart, Target, Update,
};
use crate::streams::{Entropy, Purpose, Seed, StreamKey};

pub(super) struct Readers {
    part: StoredPart,
    /// Of those stored polynomials that are watched.
    handful: Layout,
    subject: Subject,
    is_noisy: bool,
}

/// One user's write, as far as it is the same in every play of a scene.
struct Writer {
    access: Access,
    agreement: Agreement,
    pointer: Pointer,
    /// For every database.
    pointers: Vec<Shares>,
    disguise: Option<Permutation>,
}

/// Lets a probe vary the masks of updates, and no others.
struct OnlyUpdates<'a>(&'a dyn Entropy);

const KNOWN: Seed = Seed(1);

pub(super) fn is_mask(key: StreamKey) -> bool {
    key.purpose != Purpose::Audit
}

impl Readers {
    pub(super) fn new(real: &StoredPart, subject: Subject, is_noisy: bool) -> Self {
        let part = StoredPart::new(real.variant, real.route.miniature());
        let layout = part.layout;
        let period = layout.period.min(2 * layout.rules.coding);
        let handful = Layout { submodels: 1, period, periods: 2, length: 2 * period, ..layout };
        Self { part, handful, subject, is_noisy }
    }

    /// In each, two users write to the same places, and the secret is how their sum divides between them.
    /// The second has as few databases as will do.
    pub(super) fn writes(&self) -> [Scene<'_>; 3] {
        [(1, 0), (1, 1), (2, 0)].map(|(round, attempt)| -> Scene {
            let layout = &self.part.layout;
            let dealing =
                Dealing { round: Round(round), attempt, ..Dealing::among(layout.databases()) };
            let target = match self.part.route.table() {
                Some(table) => table.seat(&(0..table.shape.rows).collect::<Vec<_>>()),
                None => Target::Copy(SubmodelId(0)),
            };
            let writers = [(0, 0), (1, layout.rules.bearable_absences())].map(|(user, absent)| {
                let access = Access { round: dealing.round, attempt, user: UserId(user) };
                self.writer(&target, access, &dealing.dealers[absent..])
            });
            let permutation = self.part.route.draw_permutation(&KNOWN);
            let zeros = vec![vec![Fq::ZERO; layout.padded_length()]; layout.submodels];
            let stores = Store::deal(&self.part, &zeros, permutation.as_ref(), &KNOWN);
            Box::new(move |entropy| {
                self.round(&dealing, &target, &writers, stores.clone(), entropy)
            })
        })
    }

    /// Every piece is a secret. Each database is entitled to its own, and one that `also_reads` to the sum of all.
    pub(super) fn pieces(&self, also_reads: bool) -> Scene<'_> {
        Box::new(move |entropy| {
            let dealing = Dealing::among(self.handful.databases());
            let mut view = View::default();
            let mut sum = Piece::zero(&self.handful).0;
            let mut pieces = Vec::new();
            for &database in &dealing.dealers {
                let mut piece = Piece::zero(&self.handful).0;
                entropy.uniform(Input::Delta.key(&self.handful).database(database), &mut piece);
                view.own.extend(piece.iter().map(|&value| (database, value)));
                add(&mut sum, &piece);
                pieces.push(piece);
            }
            let mut stores = self.empty_handfuls();
            self.deal(&dealing, &pieces, &mut stores, entropy, &mut view);
            if also_reads {
                for &database in &dealing.dealers {
                    view.own.extend(sum.iter().map(|&value| (database, value)));
                }
                publish(&stores, &mut view);
            }
            view
        })
    }

    fn writer(&self, target: &Target, access: Access, present: &[DatabaseId]) -> Writer {
        let part = &self.part;
        let client = Client { part, target, disguise: None, entropy: &KNOWN };
        let (reading, _) = client.begin_read(&part.usual_read(Extent::Whole), &[], access);
        let agreement = part.write(present).expect("enough are present");
        Writer {
            access,
            agreement,
            pointer: reading.into_pointer(),
            pointers: client.pointers(access),
            disguise: part.route.draw_permutation(&KNOWN),
        }
    }

    fn round(
        &self,
        dealing: &Dealing,
        target: &Target,
        writers: &[Writer; 2],
        mut stores: Vec<Store>,
        entropy: &dyn Entropy,
    ) -> View {
        let layout = &self.part.layout;
        let mut moved = vec![Fq::ZERO; target.padded_length(layout)];
        entropy.uniform(Input::Delta.key(layout).access(writers[0].access), &mut moved);
        let picks = self.part.route.pick_for_write(
            &vec![0.0; moved.len()],
            &KNOWN,
            Purpose::WriteSelection.key(),
        );
        let deltas = [moved.iter().map(|&value| -value).collect(), moved]
            .map(|values| Delta { values, choice: Choice::new(&self.part, picks.clone()) });
        let writes: Vec<_> = writers.iter().zip(&deltas).collect();

        let mut view = View::default();
        let mut dealt = self.empty_handfuls();
        for (batch, writes) in (0..).zip(writes.chunks(self.subject.writes_in_a_dealing)) {
            let mut pieces: Vec<_> = stores.iter().map(|_| Piece::zero(layout)).collect();
            for &(writer, delta) in writes {
                let client = Client {
                    part: &self.part,
                    target,
                    disguise: writer.disguise.as_ref(),
                    entropy: &OnlyUpdates(entropy),
                };
                let written = (self.subject.write)(
                    client,
                    &writer.agreement,
                    delta,
                    &writer.pointer,
                    writer.access,
                );
                self.apply(writer, &written.updates, &mut stores, &mut pieces, &mut view);
            }
            if layout.rules.reshare || self.is_noisy {
                // Noise is a known term here, and so may as well be zero.
                let terms: Vec<_> = pieces
                    .iter()
                    .map(|piece| self.watched(&piece.0, self.handful.period))
                    .collect();
                let dealing = Dealing { attempt: dealing.attempt + 2 * batch, ..dealing.clone() };
                self.deal(&dealing, &terms, &mut dealt, entropy, &mut view);
            }
            let mut after = dealt.clone();
            for (after, store) in after.iter_mut().zip(&stores) {
                add(
                    &mut after.model.0,
                    &self.watched(&store.model, self.handful.polynomials().count()),
                );
            }
            publish(&after, &mut view);
        }
        view
    }

    fn apply(
        &self,
        writer: &Writer,
        updates: &[Update],
        stores: &mut [Store],
        pieces: &mut [Piece],
        view: &mut View,
    ) {
        let Writer { agreement, pointers, .. } = writer;
        for (&database, update) in agreement.databases.iter().zip(updates) {
            view.see(database, &update.symbols);
            let pointer = if self.part.route.uses_pointer(agreement) {
                &pointers[database.0][..]
            } else {
                &[]
            };
            let write = [update.addition(pointer)];
            // No database would take it, and the other checks say why.
            if !self.part.route.fits(agreement, &write[0]) {
                continue;
            }
            if self.part.layout.rules.reshare {
                pieces[database.0].add(&self.part, &stores[database.0], agreement, &write, 1);
            } else {
                stores[database.0].apply(&self.part, agreement, &write, 1);
            }
        }
    }

    /// Each database deals its one of `terms`, and adds what it is dealt to its one of `stores`.
    fn deal(
        &self,
        dealing: &Dealing,
        terms: &[Vec<Fq>],
        stores: &mut [Store],
        entropy: &dyn Entropy,
        view: &mut View,
    ) {
        let layout = &(self.subject.dealt_as)(self.handful);
        let mut exchange = |sent: Vec<Vec<Shares>>| {
            for (&dealer, hands) in dealing.dealers.iter().zip(&sent) {
                for (&recipient, shares) in dealing.dealers.iter().zip(hands) {
                    view.see(dealer, shares);
                    view.see(recipient, shares);
                }
            }
            transposed(sent)
        };
        let pack =
            |(&dealer, term): (&DatabaseId, &Vec<Fq>)| dealing.pack(layout, dealer, term, entropy);
        let packs = exchange(dealing.dealers.iter().zip(terms).map(pack).collect());
        let relay = |(&dealer, packs): (&DatabaseId, Vec<Shares>)| {
            let mut sum = vec![Fq::ZERO; packs[0].len()];
            packs.iter().for_each(|more| add(&mut sum, more));
            dealing.relay(layout, dealer, &sum, entropy)
        };
        let relays = exchange(dealing.dealers.iter().zip(packs).map(relay).collect());
        for (store, relayed) in stores.iter_mut().zip(relays) {
            let relayed = Vec::from_iter(relayed.iter().map(|own| &own[..]));
            add(&mut store.model.0, &dealing.unpack(layout, &relayed));
        }
    }

    /// The handful's part of the first so many blocks of a store or a piece.
    fn watched(&self, matrix: &[Fq], blocks: usize) -> Vec<Fq> {
        let blocks = matrix.chunks(self.part.layout.at_one_point()).take(blocks);
        blocks.flat_map(|block| &block[..self.handful.periods]).copied().collect()
    }

    fn empty_handfuls(&self) -> Vec<Store> {
        let model = Shares(vec![Fq::ZERO; self.handful.storage_symbols() as usize]);
        let empty = |database| Store::new(database, model.clone());
        self.handful.databases().into_iter().map(empty).collect()
    }
}

/// Every database comes to hold all of `stores`.
fn publish(stores: &[Store], view: &mut View) {
    for reader in stores {
        stores.iter().for_each(|store| view.see(reader.database, &store.model));
    }
}

impl Entropy for OnlyUpdates<'_> {
    fn uniform(&self, key: StreamKey, masks: &mut [Fq]) {
        let source = if key.purpose == Purpose::UpdateMask { self.0 } else { &KNOWN };
        source.uniform(key, masks);
    }

    fn choices(&self, key: StreamKey, bounds: &[usize]) -> Vec<usize> {
        KNOWN.choices(key, bounds)
    }
}
