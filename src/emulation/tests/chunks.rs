//! A long write is proved in chunks, and a cheat gains nothing from them.

use std::sync::{Arc, Mutex};

use super::cheat::CHEAT;
use super::{finish, prepared};
use crate::emulation::network::forgery::Forgery;
use crate::emulation::network::interceptor::{Interceptor, Passage};
use crate::emulation::observer::truth::{Confidence, WriteTruth};
use crate::emulation::run::prepared::Run;
use crate::field::Fq;
use crate::ids::{PartId, Role};
use crate::protocol::ToDatabase::{StageProof, StageWrite};
use crate::protocol::{Message, ProvedBound, StoredPart, ToUser, WriteName};
use crate::streams::Seed;
use crate::testing::{FACTORS, FREED_SCHEMES, PRIVATE_SCHEMES};

const LONGEST: u32 = ProvedBound::LONGEST_CHUNK;
const PROVED: &str = "protocol.prove_bound=true; rounds=1; users.count=6";
const LONG: &str = "data.features=39999; data.samples=5";

/// What the cheat knows of the write that it is making.
#[derive(Default)]
struct Attempt {
    truth: Option<WriteTruth>,
    name: Option<WriteName>,
    signs: Option<Seed>,
}

/// It sends these `units` in the place of its update, with the best proof that they can have.
struct Stuffer {
    part: StoredPart,
    units: Vec<Fq>,
    bends_bits: bool,
    attempt: Mutex<Attempt>,
}

impl Stuffer {
    fn join(run: &mut Run, units: Vec<Fq>, bends_bits: bool) -> Arc<Self> {
        let part = run.setup.parts[0].clone();
        let cheat = Arc::new(Self { part, units, bends_bits, attempt: Mutex::default() });
        run.interceptors.push(cheat.clone());
        cheat
    }

    fn forgery<'a>(&'a self, attempt: &'a Attempt) -> Forgery<'a> {
        let (name, truth) = attempt.name.as_ref().zip(attempt.truth.as_ref()).unwrap();
        Forgery { id: PartId(0), part: &self.part, name, truth, seed: Seed(1) }
    }
}

impl Interceptor for Stuffer {
    fn overhear(&self, confidence: &Confidence) {
        if let Confidence::Drafted(truth @ WriteTruth { user: CHEAT, .. }, _) = confidence {
            self.attempt.lock().unwrap().truth = Some(truth.clone());
        }
    }

    fn tamper(&self, Passage { from, to, .. }: Passage, message: &mut Message) {
        let mut attempt = self.attempt.lock().unwrap();
        if let Message::User(CHEAT, ToUser::Prove(signs)) = message {
            attempt.signs = Some(*signs);
        }
        let (Role::User(CHEAT), Role::Database(database)) = (from, to) else { return };
        if let Message::Database(_, StageWrite(name, updates)) = message {
            attempt.name = Some(name.clone());
            if let Some(update) = updates[0].as_mut().filter(|_| !self.units.is_empty()) {
                update.symbols = self.forgery(&attempt).symbols(&self.units, database).unwrap();
            }
        } else if let Message::Database(_, StageProof(_, proofs)) = message
            && !self.units.is_empty()
        {
            proofs[0] = self.forgery(&attempt).proof(
                &self.units,
                attempt.signs.unwrap(),
                self.bends_bits,
                database,
            );
        }
    }
}

#[test]
fn a_cheat_can_fill_the_bound_and_no_more_however_it_spreads_its_write_over_the_chunks() {
    for scheme in
        ["protocol.scheme=basic", "protocol.positions=one-time; protocol.write_fraction=0.5"]
    {
        let keys = format!("{PROVED}; {LONG}; {scheme}; protocol.databases=6");
        let StoredPart { bound, chunks, .. } = prepared(&keys).setup.parts[0].clone();
        let norm = bound.unwrap().norm;
        assert!(chunks.count > 5 && norm > 3 * LONGEST / 2, "{chunks:?}");
        let passes = |units: &[u32], bends_bits| {
            let mut run = prepared(&keys);
            Stuffer::join(
                &mut run,
                units.iter().map(|&unit| Fq::new(unit.into())).collect(),
                bends_bits,
            );
            // A forged write that commits is not the one that the ledger has.
            finish(run).map_or(true, |summary| summary.faults.rejected == 0)
        };
        let each = (f64::from(norm) / (chunks.count as f64).sqrt()) as u32;
        assert!(passes(&vec![each; chunks.count], false) && passes(&[LONGEST], false));
        for too_long in [vec![each + 1; chunks.count], vec![LONGEST + 1], vec![0, 0, 0, 1 << 16]] {
            assert!(
                !passes(&too_long, false) && !passes(&too_long, true),
                "{scheme}: {too_long:?}"
            );
        }
    }
}

#[test]
fn on_every_route_a_user_knows_the_chunk_that_databases_will_take_a_value_to_be_in() {
    let table = format!("model.kind=factors; {FACTORS}");
    let tables = [format!("{table}; protocol.reshare=true"), table];
    for scheme in
        PRIVATE_SCHEMES.into_iter().chain(FREED_SCHEMES).chain(tables.iter().map(String::as_str))
    {
        let mut run = prepared(&format!("{PROVED}; {scheme}"));
        let part = &mut Arc::make_mut(&mut run.setup).parts[0];
        part.chunks.count = 7;
        let cheat = Stuffer::join(&mut run, Vec::new(), false);
        assert_eq!(finish(run).unwrap().writes.committed, 6, "{scheme}");

        let (attempt, StoredPart { chunks, route, .. }) =
            (cheat.attempt.lock().unwrap(), &cheat.part);
        let numbers =
            |units: &[Fq]| cheat.forgery(&attempt).write(units).witness.unwrap().numbers(Seed(1));
        let (of_zeros, delta) = (numbers(&[]), &attempt.truth.as_ref().unwrap().deltas[PartId(0)]);
        let places =
            delta.choice.places.clone().unwrap_or_else(|| (0..route.profile().accessed).collect());
        for (at, place) in places.into_iter().enumerate() {
            let of_one = numbers(&Vec::from_iter((0..=at).map(|other| Fq::from(other == at))));
            let changed = of_one.iter().zip(&of_zeros).position(|(one, zero)| one != zero).unwrap();
            assert_eq!(changed / (of_zeros.len() / 7), chunks.of_place(route, place), "{scheme}");
        }
    }
}

#[test]
fn an_honest_user_cuts_off_only_the_values_that_overfill_a_chunk() {
    let StoredPart { chunks, route, .. } =
        prepared(&format!("{PROVED}; {LONG}; protocol.scheme=basic")).setup.parts[0].clone();
    let mut units = vec![Fq::from_signed(-2); 4 * chunks.count];
    (units[0], units[chunks.count], units[1]) =
        (Fq::new(2000), Fq::from_signed(-800), Fq::new(870));
    chunks.fit(&route, &mut units);
    let large = units.iter().map(|unit| unit.signed()).filter(|&unit| unit != -2);
    assert_eq!(Vec::from_iter(large), [563, 870, -563]);
}
