//! Whether screening stops malformed writes, wherever they are wrong, with challenges that nobody can foresee.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use super::stage::{Stage, Take, World};
use crate::audit::exact::Proof;
use crate::emulation::{Interceptor, Passage};
use crate::error::{Cause, Error, Result};
use crate::field::Fq;
use crate::ids::DatabaseId;
use crate::protocol::{Message, Scope, ToDatabase};
use crate::scenario::Trouble;
use crate::streams::Seed;
use crate::text::counted;

/// Puts one share of each write off its polynomial, at places that spread over all parts and symbols.
struct Saboteur;

/// The seeds that the first database is told.
#[derive(Default)]
struct Listener(Mutex<Vec<Seed>>);

pub(super) fn try_screening(stage: Stage) -> Result<[Proof; 3]> {
    let play = |trouble, watchers| stage.play(stage.prepare(World::First, trouble)?, watchers);
    let listener = Arc::new(Listener::default());
    play(Trouble::Losses, vec![listener.clone()])?;
    Ok([
        all_rejected("writes with each kind of flaw", play(Trouble::Flaws, Vec::new()))?,
        all_rejected(
            "writes with one wrong symbol",
            play(Trouble::None, vec![Arc::new(Saboteur)]),
        )?,
        listener.proof(),
    ])
}

fn all_rejected(subject: &str, take: Result<Take>) -> Result<Proof> {
    let writes = match take {
        // A write that passed has ruined the shares.
        Err(Error(Cause::Mismatch { .. } | Cause::WrongRead { .. })) => None,
        other => Some(other?.writes),
    };
    let count = writes.as_ref().map_or(0, Vec::len);
    let flaw = match writes {
        Some(writes) if writes.is_empty() => Some("none was tried, so nothing is shown"),
        Some(writes) if writes.iter().all(|write| !write.committed) => None,
        _ => Some("one of them was committed"),
    };
    Ok(Proof::new(subject, flaw.map(str::to_owned), format!("all {count} were rejected")))
}

impl Interceptor for Saboteur {
    fn tamper(&self, _: Passage, message: &mut Message) {
        let Message::Database(DatabaseId(0), ToDatabase::StageWrite(name, updates)) = message
        else {
            return;
        };
        let (round, user) = (name.access.round.0 as usize, name.access.user.0);
        let part = round % updates.len();
        let Some(update) = &mut updates[part] else { return };
        let symbols = match &mut update.query.scope {
            Scope::Selected(selectors) | Scope::Blocks(selectors) if user % 2 == 1 => {
                &mut selectors.0
            }
            _ => &mut update.symbols.0,
        };
        // Multiples of the golden ratio spread evenly. The first few writes try the very end.
        let along = ((4 * round + user) as f64 * 0.618_034).fract();
        let place = if round <= 3 && user < 2 {
            symbols.len() - 1
        } else {
            (along * symbols.len() as f64) as usize
        };
        symbols[place] += Fq::ONE;
    }
}

impl Interceptor for Listener {
    fn tamper(&self, _: Passage, message: &mut Message) {
        if let Message::Database(DatabaseId(0), ToDatabase::Challenge(call)) = message {
            let seeds = call.challenges.signs.into_iter().chain([call.challenges.coefficients]);
            self.0.lock().expect("no listener panics").extend(seeds);
        }
    }
}

impl Listener {
    fn proof(&self) -> Proof {
        let seeds = self.0.lock().expect("no listener panics");
        let distinct: BTreeSet<u64> = seeds.iter().map(|seed| seed.0).collect();
        let flaw = (distinct.len() < seeds.len()).then(|| "a seed is used twice".to_owned());
        Proof::new("challenges", flaw, format!("{}, all different", counted(seeds.len(), "seed")))
    }
}
