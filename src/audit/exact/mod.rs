//! Proof, for a small model on the real databases, degrees and field, that a view does or does not
//! depend on a secret.

mod evidence;
mod linear_map;
mod positions;
mod probe;
mod readers;
mod scenes;

use rand::seq::index::sample;

pub(super) use self::evidence::{Coalitions, Evidence, Proof};

use self::linear_map::LinearMap;
use self::readers::Readers;
use self::scenes::{Input, Scene, Scenes};
use super::secret::{Secret, hidden_by};
use super::subject::Subject;
use crate::emulation::Setup;
use crate::ids::DatabaseId;
use crate::protocol::Promises;
use crate::streams::{Purpose, Seed, StreamKey};
use crate::text::{counted, grouped};

const MOST_COALITIONS: usize = 300;

/// All parts are judged jointly, so that a mask which two of them share shows.
pub(super) struct Examiner<'a> {
    setup: &'a Setup,
    subject: Subject,
    seed: Seed,
    coalitions: Vec<Vec<DatabaseId>>,
    possible: u128,
    scenes: Vec<Scenes>,
}

type Proofs = Vec<(Secret, Proof)>;

impl<'a> Examiner<'a> {
    /// For coalitions of this `size`.
    pub(super) fn new(setup: &'a Setup, size: usize, subject: Subject, seed: Seed) -> Self {
        let (coalitions, possible) = coalitions(setup.databases().len(), size, seed);
        let scenes = setup.parts.iter().map(|part| Scenes::new(part, subject)).collect();
        Self { setup, subject, seed, coalitions, possible, scenes }
    }

    pub(super) fn examine(&self) -> Evidence {
        let proofs =
            [self.accesses(), self.positions(), self.reports(), self.repair(), self.readers()];
        let coalitions = Coalitions { checked: self.coalitions.len(), possible: self.possible };
        Evidence { proofs: proofs.concat(), coalitions }
    }

    pub(super) fn finds_single_updates(&self) -> bool {
        let mut proofs = self.positions().into_iter().chain(self.readers());
        proofs.any(|(secret, proof)| secret == Secret::SingleUpdates && proof.leaks)
    }

    fn accesses(&self) -> Proofs {
        let parts = &self.setup.parts;
        let map = self.map(self.scenes.iter().flat_map(Scenes::accesses), scenes::is_mask);
        let of = |subject, secret| {
            let is_secret = |key| scenes::secret_of(key) == Some(secret);
            (secret, self.rank_check(subject, &map, scenes::is_mask, &is_secret))
        };
        let updates = if parts.is_proved() { "updates and proofs" } else { "updates" };
        let mut proofs = vec![
            of("dealt storage", Secret::Storage),
            of("queries", Secret::SubmodelIndex),
            of(updates, Secret::UpdateValues),
        ];
        proofs.extend(self.setup.table().map(|_| of("pointers and updates", Secret::RowIndices)));
        if let Some(overlaps) = Promises::of(parts).overlaps {
            let shared = if overlaps == 0 { "reversers" } else { "pointers to blocks" };
            let (one_write, proof) = of(shared, Secret::PositionsOneWrite);
            proofs.extend([(one_write, proof.clone()), (Secret::PositionsAcrossWrites, proof)]);
        }
        proofs
    }

    fn positions(&self) -> Proofs {
        let parts = self.setup.parts.iter();
        let enumerated = parts.filter_map(|part| positions::enumerate(part, self.subject));
        let proofs = enumerated.flat_map(|[one, several]| {
            [
                // Whoever can tell who wrote where can read single updates off the sum.
                (Secret::SingleUpdates, several.clone()),
                (Secret::PositionsOneWrite, one),
                (Secret::PositionsAcrossWrites, several),
            ]
        });
        proofs.collect()
    }

    fn reports(&self) -> Proofs {
        if !self.setup.parts.is_screened() {
            return Vec::new();
        }
        // Reports are not linear in the other masks, which are therefore taken for secrets.
        let is_mask = |key: StreamKey| key.purpose == Purpose::ScreenMask;
        let map = self.map(self.scenes.iter().flat_map(Scenes::screenings), is_mask);
        let proofs = [
            Secret::SubmodelIndex,
            Secret::RowIndices,
            Secret::UpdateValues,
            Secret::PositionsOneWrite,
        ]
        .map(|secret| {
            let is_behind = |key| scenes::secret_of(key).unwrap_or(hidden_by(key)) == secret;
            (secret, self.rank_check("screening, beyond own shares", &map, is_mask, &is_behind))
        });
        proofs.into()
    }

    fn repair(&self) -> Proofs {
        if !self.setup.parts.is_private() {
            return Vec::new();
        }
        // Writes leave their traces in the stored masks, so here those are secret too.
        let is_mask = |key: StreamKey| key.purpose == Purpose::RepairMask;
        let is_stored =
            |key| !is_mask(key) && Input::of(key).is_none_or(|input| input == Input::Model);
        let map = self.map(self.scenes.iter().map(Scenes::repair), scenes::is_mask);
        vec![(
            Secret::Storage,
            self.rank_check("repair, beyond own shares", &map, is_mask, &is_stored),
        )]
    }

    fn readers(&self) -> Proofs {
        let Setup { parts, privacy, .. } = self.setup;
        let rounds: Vec<_> =
            parts.iter().map(|part| Readers::new(part, self.subject, privacy.is_some())).collect();
        let check = |subject, map: LinearMap| {
            self.rank_check(subject, &map, readers::is_mask, &|key| !readers::is_mask(key))
        };
        let writes = self.map(rounds.iter().flat_map(Readers::writes), readers::is_mask);
        let mut proofs = vec![(
            Secret::SingleUpdates,
            check("two writes, with every share before and after", writes),
        )];
        if parts.design.reshares() {
            let pieces = |also_reads| {
                self.map(rounds.iter().map(|own| own.pieces(also_reads)), readers::is_mask)
            };
            let beyond_sum = check("both exchanges, beyond the sum and own pieces", pieces(true));
            let of_listeners = match parts.design.is_open() {
                true => beyond_sum.clone(),
                false => check("both exchanges, beyond own pieces", pieces(false)),
            };
            proofs.extend([
                (Secret::SingleUpdates, beyond_sum),
                (Secret::UpdateValues, of_listeners),
            ]);
        }
        proofs
    }

    fn map<'s>(
        &self,
        scenes: impl Iterator<Item = Scene<'s>>,
        is_mask: fn(StreamKey) -> bool,
    ) -> LinearMap {
        LinearMap::recover(&scenes.collect::<Vec<_>>(), is_mask, self.subject, self.seed)
    }

    fn rank_check(
        &self,
        subject: &str,
        map: &LinearMap,
        is_mask: fn(StreamKey) -> bool,
        is_secret: &dyn Fn(StreamKey) -> bool,
    ) -> Proof {
        let learnt = map.learnt(&self.coalitions, is_mask, is_secret);
        let coalitions = counted(learnt.len(), "coalition");
        let flaw = if map.is_resized_by(is_secret) {
            Some("the sizes of the messages depend on the secret".to_owned())
        } else if !map.is_linear() {
            Some("the view is not linear in the masks, so nothing is proved".to_owned())
        } else {
            let leaking = grouped(learnt.iter().filter(|&&dimensions| dimensions > 0).count());
            let most = learnt.iter().max().filter(|&&most| most > 0);
            most.map(|most| {
                format!(
                    "the secret raises the rank, by up to {most}, for {leaking} of {coalitions}"
                )
            })
        };
        Proof::new(subject, flaw, format!("rank[masks] = rank[masks | secret] for {coalitions}"))
    }
}

/// Every coalition of `size`, or a sample if they are very many; and how many there are.
fn coalitions(databases: usize, size: usize, seed: Seed) -> (Vec<Vec<DatabaseId>>, u128) {
    let possible =
        (0..size as u128).fold(1, |count, taken| count * (databases as u128 - taken) / (taken + 1));
    // The first databases serve every access, so they are always among those checked.
    let mut chosen = std::collections::BTreeSet::from([(0..size).collect::<Vec<usize>>()]);
    let mut stream = seed.stream(Purpose::Audit.key());
    while (chosen.len() as u128) < possible.min(MOST_COALITIONS as u128) {
        let mut members = sample(&mut stream, databases, size).into_vec();
        members.sort_unstable();
        chosen.insert(members);
    }
    (
        chosen.into_iter().map(|members| members.into_iter().map(DatabaseId).collect()).collect(),
        possible,
    )
}
