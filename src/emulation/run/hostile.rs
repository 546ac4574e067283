//! Hostile users. Each is an honest actor with an attacker for its trainer, and no limits of its own.

use std::collections::BTreeSet;
use std::sync::Arc;

use rand::seq::index::sample;
use rand_distr::{Distribution, StandardNormal};

use crate::dp::sum_of_squares;
use crate::error::Result;
use crate::ids::{Round, UserId};
use crate::scenario::{Hostility, Settings};
use crate::streams::{Purpose, Seed};
use crate::trainer::{BoxError, Federation, Scores, Snapshot, Tensors, Trainer, Turn, User};

/// Those that `faults.hostile` picks, and those that the trainer has marked.
pub(crate) struct Hostiles {
    picked: BTreeSet<UserId>,
    attacker: Option<Arc<Attacker>>,
    pub count: usize,
}

/// Trains as the real trainer does, and then turns the update into an attack.
struct Attacker {
    honest: Arc<dyn Trainer>,
    hostility: Hostility,
    seed: Seed,
}

impl Hostiles {
    pub(super) fn new(settings: &Settings, trainer: &Arc<dyn Trainer>, users: &[User]) -> Self {
        let Settings { seed, faults, .. } = settings;
        let share = faults.hostility.map_or(0.0, |hostility| hostility.share);
        // Any share at all is at least one user.
        let count = ((share * users.len() as f64).round() as usize).max(usize::from(share > 0.0));
        let drawn = sample(&mut seed.stream(Purpose::Hostile.key()), users.len(), count);
        let picked: BTreeSet<_> =
            drawn.into_iter().filter(|&user| !users[user].is_hostile()).map(UserId).collect();
        let attacker = faults.hostility.map(|hostility| {
            Arc::new(Attacker { honest: trainer.clone(), hostility, seed: *seed })
        });
        let marked = users.iter().filter(|user| user.is_hostile()).count();
        Self { count: picked.len() + marked, picked, attacker }
    }

    /// What trains in the place of the real trainer, if anything does.
    pub(super) fn attacker_of(&self, user: UserId) -> Option<Arc<dyn Trainer>> {
        let attacker = self.attacker.clone()?;
        self.picked.contains(&user).then_some(attacker)
    }
}

impl Trainer for Attacker {
    fn federation(&self) -> Federation {
        self.honest.federation()
    }

    fn wanted(&self, turn: &Turn) -> Result<Vec<usize>, BoxError> {
        self.honest.wanted(turn)
    }

    fn train(&self, turn: &Turn, tensors: &mut Tensors) -> Result<Option<f64>, BoxError> {
        let before = tensors.values().to_vec();
        let loss = self.honest.train(turn, tensors)?;
        let places: Vec<usize> = tensors.stored_ranges().into_iter().flatten().collect();
        let values = tensors.values_mut();
        let mut attack: Vec<f32> = places.iter().map(|&at| before[at] - values[at]).collect();
        if self.hostility.sends_noise {
            let key = Purpose::Hostile.key().round(Round(turn.round)).user(UserId(turn.user));
            let noise: Vec<f32> =
                StandardNormal.sample_iter(self.seed.stream(key)).take(places.len()).collect();
            let squares = |values: &[f32]| sum_of_squares(values, f64::from);
            let scale = (squares(&attack) / squares(&noise)).sqrt() as f32;
            attack = noise.into_iter().map(|value| value * scale).collect();
        }
        for (at, change) in places.into_iter().zip(attack) {
            values[at] = before[at] + self.hostility.boost * change;
        }
        Ok(loss)
    }

    fn evaluate(&self, model: &Snapshot) -> Result<Scores, BoxError> {
        self.honest.evaluate(model)
    }
}
