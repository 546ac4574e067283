//! Audits of small runs, with sound code or with a fault planted in it.

mod actors;
mod planted;
mod promises;

use std::sync::Arc;

use super::auditor::Auditor;
use super::exact::Proof;
use super::subject::Subject;
use super::verdicts::{Audit, Check, Verdict};
use crate::Emulation;
use crate::emulation::Controls;
use crate::field::Fq;
use crate::streams::{Entropy, Purpose, StreamKey};
use crate::testing::small;

fn audit(overrides: &str, coalition: usize, subject: Subject) -> Audit {
    let scenario = small(&format!("rounds=16; users.per_round=12; {overrides}"));
    let mut auditor =
        Auditor::new(Emulation::new(&scenario).unwrap().run, Some(coalition)).unwrap();
    auditor.subject = subject;
    auditor.audit(Controls::on_one_thread(), &mut |_| {}).unwrap()
}

impl Audit {
    /// Those of a coalition that only listens.
    fn of_listeners(&self) -> impl Iterator<Item = &Check> {
        self.checks.iter().filter(|check| {
            !["single-updates", "model-changes", "lone-updates", "epsilon", "screening"]
                .contains(&&check.name[..])
        })
    }

    fn leaking(&self) -> Vec<&str> {
        let leaking = self.of_listeners().filter(|check| check.verdict == Verdict::Leaks);
        leaking.map(|check| &check.name[..]).collect()
    }

    /// The secrets that the exact checks alone find to leak.
    fn disproved(&self) -> Vec<&str> {
        let disproved =
            self.of_listeners().filter(|check| check.exact.iter().any(|proof| proof.leaks));
        disproved.map(|check| &check.name[..]).collect()
    }

    /// Its verdict on single updates, and whether that is promised.
    fn on_single_updates(&self) -> (Verdict, bool) {
        let check = self.checks.iter().find(|check| check.name == "single-updates").unwrap();
        (check.verdict, check.promised)
    }

    /// The secrets that the exact checks with this subject find to leak.
    fn disproved_by(&self, subject: &str) -> Vec<&str> {
        let disproves = |proof: &Proof| proof.leaks && proof.subject.contains(subject);
        self.checks
            .iter()
            .filter(|check| check.exact.iter().any(disproves))
            .map(|check| &check.name[..])
            .collect()
    }

    fn success(&self, attack: &str) -> f64 {
        self.checks
            .iter()
            .flat_map(|check| &check.attacks)
            .find(|each| each.name.contains(attack))
            .unwrap()
            .success
    }
}

/// Sound randomness with a fault planted in it.
struct Planted {
    sound: Arc<dyn Entropy>,
    rekey: fn(StreamKey) -> StreamKey,
    spoil: fn(Purpose, &mut [Fq]),
}

impl Entropy for Planted {
    fn uniform(&self, key: StreamKey, masks: &mut [Fq]) {
        self.sound.uniform((self.rekey)(key), masks);
        (self.spoil)(key.purpose, masks);
    }

    fn choices(&self, key: StreamKey, bounds: &[usize]) -> Vec<usize> {
        self.sound.choices((self.rekey)(key), bounds)
    }
}
