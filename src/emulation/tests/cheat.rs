//! A cheat that lets one attempt fail in order to hear the signs, and then tries a long update that those pass.

use std::sync::Mutex;

use crate::emulation::network::forgery::Forgery;
use crate::emulation::network::interceptor::{Interceptor, Passage};
use crate::emulation::observer::truth::{Confidence, WriteTruth};
use crate::emulation::run::prepared::Run;
use crate::field::{Fq, dot, solve};
use crate::ids::{PartId, Role, UserId};
use crate::protocol::ToDatabase::{StageProof, StageWrite};
use crate::protocol::{Message, Parts, ToUser, WriteName};
use crate::streams::Seed;

pub(super) const CHEAT: UserId = UserId(0);

/// It cheats in the first part.
pub(super) struct Retrier {
    parts: Parts,
    seed: Seed,
    turn: Mutex<Option<Scheme>>,
}

struct Scheme {
    truth: WriteTruth,
    signs: Option<Seed>,
    /// Of the attempt under way, unless that is the honest one.
    crafted: Option<(WriteName, Vec<Fq>)>,
}

impl Retrier {
    pub(super) fn new(run: &Run) -> Self {
        Self { parts: run.setup.parts.clone(), seed: run.settings.seed, turn: Mutex::default() }
    }

    fn forgery<'a>(&'a self, name: &'a WriteName, truth: &'a WriteTruth) -> Forgery<'a> {
        Forgery { id: PartId(0), part: &self.parts[0], name, truth, seed: self.seed }
    }
}

/// Units whose signed sums are all zero and whose squares wrap to something small, if the write has room for them.
fn craft(forgery: &Forgery, signs: Seed) -> Option<Vec<Fq>> {
    const PLACES: usize = 40;
    let numbers = |units: &[Fq]| forgery.write(units).witness.unwrap().numbers(signs);
    let of_zeros = numbers(&[]);
    let columns: Vec<_> = (0..PLACES)
        .map(|place| numbers(&(0..PLACES).map(|at| Fq::from(at == place)).collect::<Vec<_>>()))
        .collect();
    if columns.iter().any(|column| column[0] == of_zeros[0]) {
        return None;
    }
    let equation =
        |test: usize| columns.iter().map(|column| column[test] - of_zeros[test]).collect();
    let mut units = solve((1..of_zeros.len()).map(equation).collect(), PLACES - 1)?;
    units.push(-Fq::ONE);
    let squares = dot(&units, &units);
    let scale =
        (1 << 16..1 << 20).map(Fq::new).find(|&scale| scale * scale * squares <= of_zeros[0])?;
    Some(units.into_iter().map(|unit| unit * scale).collect())
}

impl Interceptor for Retrier {
    fn overhear(&self, confidence: &Confidence) {
        if let Confidence::Drafted(truth @ WriteTruth { user: CHEAT, .. }, _) = confidence {
            *self.turn.lock().unwrap() =
                Some(Scheme { truth: truth.clone(), signs: None, crafted: None });
        }
    }

    fn tamper(&self, Passage { from, to, .. }: Passage, message: &mut Message) {
        let mut turn = self.turn.lock().unwrap();
        let Some(Scheme { truth, signs, crafted }) = &mut *turn else { return };
        if let Message::User(CHEAT, ToUser::Prove(heard)) = message {
            *signs = Some(*heard);
        }
        let (Role::User(CHEAT), Role::Database(database), Some(signs)) = (from, to, *signs) else {
            return;
        };
        if let Message::Database(_, StageWrite(name, updates)) = message {
            let forgery = self.forgery(name, truth);
            if crafted.as_ref().is_none_or(|(earlier, _)| earlier != name) {
                let units = craft(&forgery, signs).unwrap_or(vec![Fq::new(1 << 16)]);
                *crafted = Some((name.clone(), units));
            }
            if let Some(update) = &mut updates[0] {
                update.symbols = forgery.symbols(&crafted.as_ref().unwrap().1, database).unwrap();
            }
        } else if let Message::Database(_, StageProof(_, proofs)) = message {
            proofs[0] = crafted.as_ref().and_then(|(name, units)| {
                self.forgery(name, truth).proof(units, signs, false, database)
            });
        }
    }
}
