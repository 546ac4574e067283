//! Whether a run really does what its epsilon rests on: so much noise, so short a write, and so few turns so far apart.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::exact::Proof;
use crate::dp::{Calibration, noise_multiplier, sum_of_squares};
use crate::emulation::{Change, Run, Setup, WriteTruth};
use crate::field::Fq;
use crate::ids::{UserId, by_part};
use crate::text::{counted, grouped};
use crate::trainer::{People, User};

/// In standard errors. Sound noise is so far off in one audit of a hundred million.
const DECISIVE: f64 = 6.0;

pub(super) struct EpsilonWatch {
    /// As the run claims it to be.
    setup: Arc<Setup>,
    claim: Calibration,
    /// Those that the trainer has marked. Epsilon protects only users that keep to the bound.
    hostile: Vec<bool>,
    people: People,
    /// The rounds of each user's.
    turns: BTreeMap<UserId, Vec<u32>>,
    longest: f64,
    /// Of z, which is in units of the bound on what one user can do to its copy.
    squares: Moment,
    /// Of each value with the next, with the same value of the next copy, and with that of the round before.
    products: [Moment; 3],
    last_round: Vec<Recovered>,
}

/// One copy's z in one round, as the claimed correlation makes it out from the noise.
#[derive(Default)]
struct Recovered {
    z: Vec<f32>,
    /// The variance that the dealers' blur has left in it.
    blur: f64,
}

#[derive(Clone, Copy, Default)]
struct Moment {
    sum: f64,
    count: f64,
}

impl EpsilonWatch {
    /// `None` without differential privacy.
    pub(super) fn new(run: &Run) -> Option<Self> {
        let (setup, claim) = (run.setup.clone(), run.setup.privacy?);
        let (turns, longest, squares, products, last_round) = Default::default();
        let hostile = run.federation.users.iter().map(|user| user.is_hostile()).collect();
        let people = run.federation.people.clone();
        Some(Self { setup, claim, hostile, people, turns, longest, squares, products, last_round })
    }

    pub(super) fn note_write(&mut self, write: &WriteTruth) {
        if !write.committed || self.hostile[write.user.0] {
            return;
        }
        self.turns.entry(write.user).or_default().push(write.round.0);
        let squares = self.setup.layouts().zip(&write.deltas).map(|(layout, delta)| {
            let divisor = self.setup.divisor(layout.part, User::new(write.submodel.0, 1));
            sum_of_squares(&delta.values, |value| self.real(value, divisor))
        });
        let length = squares.sum::<f64>().sqrt() / self.people.share_of_bound(write.user);
        self.longest = self.longest.max(length);
    }

    /// The shares are checked against a ledger that has this very noise in it. No dealer fails in an audited run,
    /// so each round follows on the last.
    pub(super) fn note_change(&mut self, change: &Change) {
        let lambda = self.claim.accounting.correlation.lambda();
        let mut last_round = std::mem::take(&mut self.last_round).into_iter();
        for Recovered { mut z, blur } in self.noise_in(change) {
            let before = last_round.next().unwrap_or_default();
            z.iter_mut().zip(&before.z).for_each(|(now, before)| *now += lambda as f32 * before);
            let blur = blur + lambda * lambda * before.blur;

            let [of_neighbours, of_copies, of_rounds] = &mut self.products;
            self.squares.add(&z, &z, blur);
            of_neighbours.add(&z, &z[1..], 0.0);
            of_copies.add(&z, self.last_round.last().map_or(&[], |copy| &copy.z), 0.0);
            of_rounds.add(&z, &before.z, lambda * before.blur);
            self.last_round.push(Recovered { z, blur });
        }
    }

    /// For each copy of each part, as if there had been no round before.
    fn noise_in(&self, change: &Change) -> Vec<Recovered> {
        let mut copies = Vec::new();
        for (part, layout) in by_part(self.setup.layouts()) {
            for (copy, divisor) in self.setup.divisors(layout).enumerate() {
                let scaled = |&value: &Fq| (self.real(value, divisor) / self.claim.bound) as f32;
                let z = change.noise.as_ref().map_or(vec![0.0; layout.length], |noise| {
                    self.setup.orders[part].restore(&noise[part][copy]).iter().map(scaled).collect()
                });
                let of_dealer =
                    self.claim.accounting.correlation.blur() * f64::from(scaled(&Fq::ONE));
                copies
                    .push(Recovered { z, blur: layout.rules.databases as f64 * of_dealer.powi(2) });
            }
        }
        copies
    }

    pub(super) fn proofs(&self) -> [Proof; 3] {
        [self.of_noise(), self.of_bound(), self.of_turns()]
    }

    fn of_noise(&self) -> Proof {
        let Calibration { accounting, .. } = self.claim;
        let due = accounting.unit.sensitivity()
            * noise_multiplier(
                accounting.budget.epsilon,
                accounting.sensitivity(),
                accounting.budget.delta,
            );
        // What is left once the most databases that may collude have taken off their own.
        let rules = self.setup.parts.main().layout.rules;
        let left = 1.0 - rules.degrees.update as f64 / rules.databases as f64;
        let variance = self.squares.sum / self.squares.count;
        let measured = (variance * left).sqrt();

        let is_off = (measured / due - 1.0).abs() * (2.0 * self.squares.count).sqrt() > DECISIVE;
        let is_repeated =
            |products: &Moment| products.sum.abs() > DECISIVE * variance * products.count.sqrt();
        let found = format!(
            "a multiplier of {measured:.3} over {} values, where epsilon takes {due}",
            grouped(self.squares.count as u64)
        );
        // Too much is a fault too: dealers that draw alike make more, and each knows all of it.
        let flaw = match self.products.iter().any(is_repeated) {
            true => Some("it repeats between values or copies, or rounds have another correlation than is claimed".to_owned()),
            false => is_off.then(|| found.clone()),
        };
        Proof::new("the noise in the model", flaw, found)
    }

    fn of_bound(&self) -> Proof {
        let (longest, bound) = (self.longest, self.claim.bound);
        let found = format!("the longest is {:.4} times the bound", longest / bound);
        let is_beyond = longest > bound * (1.0 + 1e-9);
        Proof::new("committed updates", is_beyond.then(|| found.clone()), found)
    }

    fn of_turns(&self) -> Proof {
        let claim = self.claim.accounting.participation;
        let most = self.turns.values().map(Vec::len).max().unwrap_or(0) as u64;
        let gaps =
            self.turns.values().flat_map(|rounds| rounds.windows(2).map(|two| two[1] - two[0]));
        let closest = gaps.min().map_or(claim.separation, u64::from);
        let found = format!(
            "at most {} and {} apart, where epsilon counts {} and {}",
            counted(most, "turn"),
            counted(closest, "round"),
            claim.turns,
            claim.separation,
        );
        let is_broken = most > claim.turns || closest < claim.separation;
        Proof::new("each user's turns", is_broken.then(|| found.clone()), found)
    }

    /// As a user's own change, before its `divisor`.
    fn real(&self, value: Fq, divisor: f32) -> f64 {
        f64::from(value.signed()) * self.setup.step() * f64::from(divisor)
    }
}

impl Moment {
    /// The products of their values, each less what is `expected` of it.
    fn add(&mut self, first: &[f32], second: &[f32], expected: f64) {
        self.sum += first.iter().zip(second).map(|(a, b)| f64::from(a * b) - expected).sum::<f64>();
        self.count += first.len().min(second.len()) as f64;
    }
}
