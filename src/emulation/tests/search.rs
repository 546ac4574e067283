//! A seeded search over sizes, schemes and fault schedules.
//!
//! With `evaluate_every = 1`, the observer checks after every round that all shares have the right
//! degree and rebuild the ledger, and that every decoded read was right. The ledger takes a turn
//! whole, so one that committed in some of its parts only would not rebuild it. A run that has
//! checkpoints is also resumed from one of them, and must end in the very same way.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::Tampering;
use super::cheat::{CHEAT, Retrier};
use super::endings::Judge;
use crate::emulation::network::interceptor::{Interceptor, Passage};
use crate::emulation::results::feed::Signal;
use crate::emulation::run::controls::Controls;
use crate::emulation::scheduler::memory::WAVE;
use crate::error::Result;
use crate::field::Fq;
use crate::ids::{DatabaseId, Role};
use crate::protocol::{Acknowledgement, Message, Reply, ToDatabase, ToUser, serving};
use crate::scenario::{Step, Variant};
use crate::streams::Seed;
use crate::testing::small;
use crate::{
    BoxError, Emulation, Error, Federation, Part, Scenario, Scores, Snapshot, Summary, Tensors,
    Trainer, Turn, User,
};

/// `PRUW_SEEDS=0..300000` searches further, and `PRUW_SEEDS=17..18` replays one seed.
fn seeds() -> Range<u64> {
    let Ok(text) = std::env::var("PRUW_SEEDS") else { return 0..400 };
    let (from, to) = text.split_once("..").expect("PRUW_SEEDS has the form 0..20000");
    from.parse().unwrap()..to.parse().unwrap()
}

struct Dice(ChaCha8Rng);

impl Dice {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.0).unwrap()
    }

    fn roll(&mut self, least: usize, most: usize) -> usize {
        self.0.random_range(least..=most)
    }

    /// One in eight is harsh. The others leave out what is likely to end a run early.
    fn scenario(&mut self) -> String {
        let is_harsh = self.roll(1, 8) == 1;
        let databases = self.roll(3, 14);
        let users = if self.roll(1, 30) == 1 { 80 } else { self.roll(1, 8) };
        let redundancy = self.pick(&[0, 1, 2, 4]);
        let kinds =
            &["crash", "crash", "wipe", "lie"][..3 + usize::from(is_harsh || redundancy > 0)];
        let events = Vec::from_iter((0..self.roll(0, 4)).map(|_| self.event(kinds, databases)));
        let is_screened = self.roll(1, 3) > 1;
        let is_malformed = self.roll(1, 3) == 1 && (is_screened || is_harsh);
        let team = self.pick(&[1, 1, 1, 2, 3]);
        // One user's fault stops its whole team.
        let (dropouts, flaws) = if is_harsh || team == 1 {
            (["0", "0.1", "0.4"], 0.3)
        } else {
            (["0", "0.05", "0.1"], 0.1)
        };
        let mut keys = vec![
            ("users.team", team.to_string()),
            ("users.patience", self.pick(&[0, 0, 1, 2, 8]).to_string()),
            ("network.spread", self.pick(&[0.0, 0.5]).to_string()),
            ("training.steps", self.pick(&[1, 1000]).to_string()),
            ("seed", self.roll(0, 1 << 30).to_string()),
            ("rounds", self.roll(3, 8).to_string()),
            ("evaluate_every", "1".to_owned()),
            ("users.count", users.to_string()),
            (
                "users.per_round",
                self.roll(if users > 8 { WAVE + 1 } else { users.div_ceil(2) }, users).to_string(),
            ),
            ("data.submodels", self.roll(1, 4).to_string()),
            ("data.features", self.roll(1, 30).to_string()),
            ("data.classes", self.roll(2, 3).to_string()),
            ("protocol.databases", databases.to_string()),
            ("protocol.redundancy", redundancy.to_string()),
            ("protocol.screen", is_screened.to_string()),
            ("faults.malformed", (flaws * f64::from(u8::from(is_malformed))).to_string()),
            ("checkpoint_every", self.pick(&[0, 0, 0, 0, 2, 3]).to_string()),
            ("faults.events", format!("[{}]", events.join(", "))),
        ];
        let choices: [(&str, &[&str]); 21] = [
            ("users.sampling", &["uniform", "passes"]),
            ("training.weighting", &["equal", "examples"]),
            ("protocol.slots", &["1", "5", "16"]),
            ("protocol.pointer_weight", &["1", "2", "3"]),
            ("model.hidden", &["[]", "[2]", "[5]"]),
            ("model.shared", &["[]", "[]", "layer1.*", "*.weight", "*"]),
            ("model.local", &["[]", "layer1.bias", "*.bias"]),
            ("protocol.collusion", &["1", "1", "2"]),
            ("protocol.groups", &["equal", "equal", "free"]),
            ("protocol.coding", &["1", "1", "1", "1", "2", "3"]),
            ("protocol.reshare", &["false", "false", "true"]),
            ("protocol.segment", &["1", "3", "7", "all"]),
            ("protocol.block", &["1", "2", "5"]),
            ("protocol.select", &["random", "largest"]),
            ("protocol.write_fraction", &["0.1", "0.25", "0.37", "0.5", "1"]),
            ("protocol.read_fraction", &["0.15", "0.4", "0.7", "1", "1"]),
            ("faults.hostile", &["0", "0", "0.3"]),
            ("faults.user_dropout", &dropouts),
            ("faults.database_outage", &["0", "0.03", if is_harsh { "0.15" } else { "0.05" }]),
            ("faults.message_loss", &["0", "0.05", if is_harsh { "0.25" } else { "0.12" }]),
            ("network.deadline_s", &[if is_harsh { "0.6" } else { "3" }, "1.2", "1000", "1000"]),
        ];
        keys.extend(choices.map(|(key, values)| (key, self.pick(values).to_owned())));
        // One server without privacy has no absences to bear.
        let variant = Variant::private().choose(&mut self.0).unwrap();
        keys.extend(variant.keys.iter().map(|&(key, value)| (key, value.to_owned())));
        if self.roll(1, 4) == 1 {
            keys.extend(
                [
                    ("privacy.epsilon", "8"),
                    ("users.patience", "0"),
                    ("privacy.bound", "1"),
                    ("privacy.correlation", self.pick(&["0", "0.5", "0.9"])),
                    ("users.sampling", "passes"),
                    ("training.weighting", "equal"),
                ]
                .map(|(key, value)| (key, value.to_owned())),
            );
        }
        if self.roll(1, 4) == 1 {
            let open = [
                ("protocol.open", "true"),
                ("protocol.coding", "1"),
                ("protocol.read_fraction", "1"),
                ("server.optimizer", self.pick(&["sgd", "momentum", "adam", "yogi"])),
            ];
            keys.extend(open.map(|(key, value)| (key, value.to_owned())));
            keys.extend(
                (self.roll(1, 3) > 1).then(|| ("protocol.read_bits", self.roll(2, 15).to_string())),
            );
        }
        if self.roll(1, 3) == 1 {
            let bound = self.pick(&["0.02", "0.3", "5"]);
            let proof = [
                ("protocol.prove_bound", "true"),
                ("privacy.bound", bound),
                ("training.weighting", "equal"),
            ];
            keys.extend(proof.map(|(key, value)| (key, value.to_owned())));
        }
        keys.iter().map(|(key, value)| format!("{key}={value}; ")).collect()
    }

    fn event(&mut self, kinds: &[&str], databases: usize) -> String {
        let kind = match self.pick(kinds) {
            "lie" => "'lie'".to_owned(),
            kind => format!(
                "'{kind}', step='{}'",
                self.pick(&["start", "read", "write", "reshare", "relay", "commit"])
            ),
        };
        let (database, round, rounds) = (self.roll(1, databases), self.roll(1, 5), self.roll(1, 3));
        format!("{{kind={kind}, database={database}, round={round}, rounds={rounds}}}")
    }
}

/// A table, with each other part beside it unless that is empty. Its users change random rows.
#[derive(Clone, Copy)]
struct Table {
    rows: usize,
    width: usize,
    /// Of the shared, the submodel and the local part.
    lengths: [usize; 3],
}

impl Trainer for Table {
    fn federation(&self) -> Federation {
        let [trunk, head, taste] = self.lengths;
        Federation::new(
            ["a", "b"],
            (0..80).map(|user| User::new(usize::from(user % 5 == 0), 1 + user % 3)),
        )
        .tensor("trunk", &[trunk], Part::Shared)
        .tensor("head", &[head], Part::Submodel)
        .tensor("taste", &[taste], Part::Local)
        .tensor("table", &[self.rows, self.width], Part::Rows)
    }

    fn wanted(&self, turn: &Turn) -> Result<Vec<usize>, BoxError> {
        let mut dice = Dice(ChaCha8Rng::seed_from_u64(turn.seed));
        Ok((0..dice.roll(0, 2 * turn.slots)).map(|_| dice.roll(0, self.rows - 1)).collect())
    }

    fn train(&self, turn: &Turn, tensors: &mut Tensors) -> Result<Option<f64>, BoxError> {
        let mut stream = turn.stream.open();
        tensors.values_mut().iter_mut().for_each(|value| *value += stream.random_range(-1.0..1.0));
        Ok(Some(tensors.values().iter().sum::<f32>().into()))
    }

    fn evaluate(&self, _: &Snapshot) -> Result<Scores, BoxError> {
        Ok(Scores::new("nothing", 0.0))
    }
}

/// How the run of `seed` ended and whether it was also resumed, or why that is a failure.
fn try_seed(
    seed: u64,
    planted: fn() -> Option<Arc<dyn Interceptor>>,
) -> Result<(&'static str, bool), String> {
    let mut dice = Dice(ChaCha8Rng::seed_from_u64(seed));
    let table = (dice.roll(1, 3) == 1).then(|| Table {
        rows: dice.roll(1, 60),
        width: dice.roll(1, 5),
        lengths: [(); 3].map(|()| dice.pick(&[0, 0, 1, 6])),
    });
    let emulation = |scenario: Scenario| match table {
        Some(table) => Emulation::with_trainer(&scenario, table),
        None => Emulation::new(&scenario),
    };
    let (keys, first) = std::iter::repeat_with(|| dice.scenario())
        .find_map(|keys| emulation(small(&keys)).ok().map(|emulation| (keys, emulation)))
        .unwrap();
    let has_cheat = first.run.settings.design.proves_bound()
        && dice.roll(1, 3) == 1
        && first.run.setup.crowd.teams > 1;
    let prepare = |Emulation { mut run, .. }: Emulation, dice: &mut Dice| {
        run.interceptors.extend(planted());
        if has_cheat {
            run.interceptors.push(Arc::new(Retrier::new(&run)));
        }
        let threads = NonZeroUsize::new(dice.pick(&[1, 1, 2, 3])).unwrap();
        // Any tap turns on the truth about each write.
        let controls = Controls::default().tapping(vec![DatabaseId(0)]);
        (run, Controls { threads, checkpoints: true, ..controls })
    };
    let (run, controls) = prepare(first, &mut dice);
    let mut judge = Judge::new(&run, has_cheat.then_some(CHEAT));
    let mut checkpoints = Vec::new();
    let result = run.execute(controls, &mut |signal| {
        judge.note(&signal);
        if let Signal::Checkpoint(checkpoint) = signal {
            checkpoints.push(ciborium::Value::serialized(&checkpoint).unwrap());
        }
        Ok(())
    });

    let failure =
        |why| format!("{why}\nscenario: {keys}\nreplay with PRUW_SEEDS={seed}..{}", seed + 1);
    if let Some(checkpoint) = checkpoints.choose(&mut dice.0) {
        let (run, mut controls) = prepare(emulation(small(&keys)).unwrap(), &mut dice);
        controls.resume = Some(checkpoint.deserialized().unwrap());
        let [whole, resumed] = [&result, &run.execute(controls, &mut |_| Ok(()))].map(timeless);
        if whole != resumed {
            return Err(failure(format!("resumed, it ends with\n{resumed:?}\nand not\n{whole:?}")));
        }
    }
    Ok((judge.explain(result).map_err(failure)?, !checkpoints.is_empty()))
}

fn timeless(result: &Result<Summary, Error>) -> Result<String, String> {
    let mut summary = result.as_ref().map_err(Error::to_string)?.clone();
    (summary.seconds.setup, summary.seconds.rounds, summary.seconds.evaluation) = (0.0, 0.0, 0.0);
    Ok(format!("{summary:?}"))
}

#[test]
fn fault_search_finds_no_lost_or_half_applied_write() {
    let (mut endings, mut resumed, mut failures) = (BTreeMap::new(), 0, Vec::new());
    for seed in seeds() {
        match try_seed(seed, || None) {
            Ok((ending, was_resumed)) => {
                *endings.entry(ending).or_insert(0) += 1;
                resumed += usize::from(was_resumed);
            }
            Err(failure) => failures.push(failure),
        }
    }
    println!("{endings:?}, of which {resumed} were also resumed");
    assert!(
        failures.is_empty(),
        "{} failed:\n{}",
        failures.len(),
        failures[..failures.len().min(8)].join("\n\n")
    );
    let verified = endings.iter().filter(|(ending, _)| ending.starts_with("verified"));
    let (verified, runs) = (verified.map(|(_, count)| count).sum::<usize>(), seeds().count());
    assert!(
        runs < 400 || verified * 100 >= runs * 85 && resumed * 5 > runs,
        "too few went the distance"
    );
}

/// Makes the last database seem to hold every write that the one before it acknowledged.
#[derive(Default)]
struct Forger(Mutex<Vec<Acknowledgement>>);

impl Interceptor for Forger {
    fn tamper_with_reply(&self, passage: Passage, reply: &mut Reply) {
        let Reply::Acknowledgements(reply) = reply else { return };
        let earlier = std::mem::replace(&mut *self.0.lock().unwrap(), reply.clone());
        for write in earlier {
            let database = *serving(&write.name.agreements).last().unwrap();
            let is_held = reply.iter().any(|own| own.name == write.name);
            if passage.from == Role::Database(database) && !is_held {
                reply.push(Acknowledgement { database, ..write });
            }
        }
    }
}

/// The first failure with this `symptom`.
fn found(planted: fn() -> Option<Arc<dyn Interceptor>>, symptom: &str) -> String {
    let mut failures = (0..1000).filter_map(|seed| try_seed(seed, planted).err());
    failures.find(|failure| failure.contains(symptom)).expect("the search is blind")
}

#[test]
fn the_search_fails_if_a_write_may_commit_with_one_acknowledgement_missing() {
    let failure = found(|| Some(Arc::new(Forger::default())), "do not rebuild the ledger");
    assert!(failure.contains("replay with PRUW_SEEDS="));
}

#[test]
fn the_search_fails_if_a_resharing_may_commit_before_all_have_every_piece() {
    struct Yes;
    impl Interceptor for Yes {
        fn tamper_with_reply(&self, passage: Passage, reply: &mut Reply) {
            if let (Step::ConfirmPacks | Step::ConfirmRelays, Reply::Whether(has_all)) =
                (passage.stamp.step, reply)
            {
                *has_all = true;
            }
        }
    }
    let failure = found(|| Some(Arc::new(Yes)), "still hold shares");
    assert!(
        ["protocol.reshare=true", "privacy.epsilon", "protocol.open"]
            .iter()
            .any(|key| failure.contains(key)),
        "{failure}"
    );
}

#[test]
fn the_search_fails_if_a_turn_commits_in_one_part_only() {
    fn lose_the_first_part(_: Passage, message: &mut Message) {
        if let Message::Database(_, ToDatabase::StageWrite(_, updates)) = message
            && let [Some(first), _, ..] = &mut updates[..]
        {
            first.symbols.0.fill(Fq::ZERO);
        }
    }
    found(|| Some(Arc::new(Tampering(lose_the_first_part))), "the shared part differs");
}

#[test]
fn the_search_fails_if_a_retry_has_the_signs_of_the_attempt_before() {
    fn same_signs(_: Passage, message: &mut Message) {
        match message {
            Message::User(_, ToUser::Prove(signs)) => *signs = Seed(0),
            Message::Database(_, ToDatabase::Challenge(call)) => {
                call.challenges.signs = call.challenges.signs.and(Some(Seed(0)))
            }
            _ => {}
        }
    }
    found(|| Some(Arc::new(Tampering(same_signs))), "a malformed write passed");
}
