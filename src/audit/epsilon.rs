//! Whether a run really does what its epsilon rests on: so much noise, so short a write, and so few turns.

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
    turns: BTreeMap<UserId, u64>,
    longest: f64,
    /// All noise is in units of the bound on what one user can do to its copy.
    squares: Moment,
    /// Of each value with the next, with the same value of the next copy, and with that of the round before.
    products: [Moment; 3],
    last_round: Vec<Vec<f32>>,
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
        *self.turns.entry(write.user).or_default() += 1;
        let squares = self.setup.layouts().zip(&write.deltas).map(|(layout, delta)| {
            let divisor = self.setup.divisor(layout.part, User::new(write.submodel.0, 1));
            sum_of_squares(&delta.values, |value| self.real(value, divisor))
        });
        let length = squares.sum::<f64>().sqrt() / self.people.share_of_bound(write.user);
        self.longest = self.longest.max(length);
    }

    /// The shares are checked against a ledger that has this very noise in it.
    pub(super) fn note_change(&mut self, change: &Change) {
        let mut copies = Vec::new();
        for (part, layout) in by_part(self.setup.layouts()) {
            for (copy, divisor) in self.setup.divisors(layout).enumerate() {
                let scaled = |&value: &Fq| (self.real(value, divisor) / self.claim.bound) as f32;
                copies.push(change.noise.as_ref().map_or(vec![0.0; layout.length], |noise| {
                    self.setup.orders[part].restore(&noise[part][copy]).iter().map(scaled).collect()
                }));
            }
        }
        let [of_neighbours, of_copies, of_rounds] = &mut self.products;
        for (index, copy) in copies.iter().enumerate() {
            self.squares.add(copy, copy);
            of_neighbours.add(copy, &copy[1..]);
            of_copies.add(copy, copies.get(index + 1).map_or(&[], Vec::as_slice));
            of_rounds.add(copy, self.last_round.get(index).map_or(&[], Vec::as_slice));
        }
        self.last_round = copies;
    }

    pub(super) fn proofs(&self) -> [Proof; 3] {
        [self.of_noise(), self.of_bound(), self.of_turns()]
    }

    fn of_noise(&self) -> Proof {
        let Calibration { accounting, .. } = self.claim;
        let due = accounting.unit.sensitivity()
            * noise_multiplier(
                accounting.budget.epsilon,
                accounting.turns,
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
            true => Some("it repeats between values, copies or rounds".to_owned()),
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
        let (most, counted_on) =
            (self.turns.values().copied().max().unwrap_or(0), self.claim.accounting.turns);
        let found = format!("at most {}, where epsilon counts {counted_on}", counted(most, "turn"));
        Proof::new("each user's turns", (most > counted_on).then(|| found.clone()), found)
    }

    /// As a user's own change, before its `divisor`.
    fn real(&self, value: Fq, divisor: f32) -> f64 {
        f64::from(value.signed()) * self.setup.step() * f64::from(divisor)
    }
}

impl Moment {
    fn add(&mut self, first: &[f32], second: &[f32]) {
        self.sum += first.iter().zip(second).map(|(a, b)| f64::from(a * b)).sum::<f64>();
        self.count += first.len().min(second.len()) as f64;
    }
}
