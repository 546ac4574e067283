//! A seeded search over sizes, schemes and fault schedules.
//!
//! With `evaluate_every = 1`, the observer checks after every round that all shares have the right
//! degree and rebuild the ledger, and that every decoded read was right. The ledger takes a turn
//! whole, so one that committed in some of its parts only would not rebuild it.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::ops::Range;

use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::endings::Judge;
use crate::Emulation;
use crate::emulation::run::Meddle;
use crate::ids::DatabaseId;
use crate::protocol::{CommitRule, all_agree};
use crate::testing::small;
use crate::{BoxError, Federation, Part, Scenario, Scores, Snapshot, Tensors, Trainer, Turn, User};

/// `PRUW_SEEDS=0..20000` searches further, and `PRUW_SEEDS=17..18` replays one seed.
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

    fn scenario(&mut self) -> String {
        let databases = self.roll(4, 14);
        let users = if self.roll(1, 40) == 1 { 80 } else { self.roll(1, 8) };
        let events: Vec<String> = (0..self.roll(0, 4)).map(|_| self.event(databases)).collect();
        let mut keys = vec![
            ("seed", self.roll(0, 1 << 30).to_string()),
            ("rounds", self.roll(3, 8).to_string()),
            ("evaluate_every", "1".to_owned()),
            ("users.count", users.to_string()),
            ("users.per_round", self.roll(users.div_ceil(2), users).to_string()),
            ("data.submodels", self.roll(1, 4).to_string()),
            ("data.features", self.roll(1, 30).to_string()),
            ("data.classes", self.roll(2, 3).to_string()),
            ("protocol.databases", databases.to_string()),
            ("faults.events", format!("[{}]", events.join(", "))),
        ];
        let choices: [(&str, &[&str]); 20] = [
            ("protocol.screen", &["true", "true", "false"]),
            ("faults.malformed", &["0", "0", "0.3"]),
            ("protocol.slots", &["1", "5", "16"]),
            ("protocol.pointer_weight", &["1", "2", "3"]),
            ("model.hidden", &["[]", "[2]", "[5]"]),
            ("model.shared", &["[]", "[]", "layer1.*", "*.weight", "*"]),
            ("model.local", &["[]", "layer1.bias", "*.bias"]),
            ("protocol.scheme", &["basic", "random", "top-r", "top-r"]),
            ("protocol.collusion", &["1", "1", "2"]),
            ("protocol.redundancy", &["0", "1", "2", "4"]),
            ("protocol.reverser", &["wide", "compact"]),
            ("protocol.positions", &["permuted", "one-time"]),
            ("protocol.segment", &["1", "3", "7", "all"]),
            ("protocol.select", &["random", "largest"]),
            ("protocol.write_fraction", &["0.1", "0.25", "0.37", "0.5", "1"]),
            ("protocol.read_fraction", &["0.15", "0.4", "0.7", "1", "1"]),
            ("faults.user_dropout", &["0", "0.1", "0.4"]),
            ("faults.database_outage", &["0", "0.03", "0.15"]),
            ("faults.message_loss", &["0", "0.05", "0.25"]),
            ("network.deadline_s", &["0.6", "1000", "1000"]),
        ];
        keys.extend(choices.map(|(key, values)| (key, self.pick(values).to_owned())));
        if self.roll(1, 4) == 1 {
            keys.extend(
                [("privacy.epsilon", "8"), ("privacy.bound", "1")]
                    .map(|(key, value)| (key, value.to_owned())),
            );
        }
        keys.iter().map(|(key, value)| format!("{key}={value}; ")).collect()
    }

    fn event(&mut self, databases: usize) -> String {
        let kind = match self.pick(&["crash", "crash", "wipe", "lie"]) {
            "crash" => {
                format!("'crash', step='{}'", self.pick(&["start", "read", "write", "commit"]))
            }
            kind => format!("'{kind}'"),
        };
        let (database, round, rounds) = (self.roll(1, databases), self.roll(1, 5), self.roll(1, 3));
        format!("{{kind={kind}, database={database}, round={round}, rounds={rounds}}}")
    }
}

/// A table, with a shared part beside it unless that is empty. Its users change random rows.
#[derive(Clone, Copy)]
struct Table {
    rows: usize,
    width: usize,
    shared: usize,
}

impl Trainer for Table {
    fn federation(&self) -> Federation {
        Federation::new(["all"], [User::new(0, 1); 80])
            .tensor("trunk", &[self.shared], Part::Shared)
            .tensor("table", &[self.rows, self.width], Part::Rows)
    }

    fn wanted(&self, turn: &Turn) -> Result<Vec<usize>, BoxError> {
        let mut dice = Dice(ChaCha8Rng::seed_from_u64(turn.seed));
        Ok((0..dice.roll(0, 2 * turn.slots)).map(|_| dice.roll(0, self.rows - 1)).collect())
    }

    fn train(&self, turn: &Turn, tensors: &mut Tensors) -> Result<Option<f64>, BoxError> {
        let mut stream = turn.stream.open();
        tensors.values_mut().iter_mut().for_each(|value| *value += stream.random_range(-1.0..1.0));
        Ok(Some(0.0))
    }

    fn evaluate(&self, _: &Snapshot) -> Result<Scores, BoxError> {
        Ok(Scores::new("nothing", 0.0))
    }
}

/// How the run of `seed` ended, or why that is a failure.
fn try_seed(seed: u64, commit_rule: CommitRule, meddle: Meddle) -> Result<&'static str, String> {
    let mut dice = Dice(ChaCha8Rng::seed_from_u64(seed));
    let table = (dice.roll(1, 3) == 1).then(|| Table {
        rows: dice.roll(1, 60),
        width: dice.roll(1, 5),
        shared: dice.roll(0, 6),
    });
    let emulation = |scenario: Scenario| match table {
        Some(table) => Emulation::with_trainer(&scenario, table),
        None => Emulation::new(&scenario),
    };
    let (keys, mut emulation) = std::iter::repeat_with(|| dice.scenario())
        .find_map(|keys| emulation(small(&keys)).ok().map(|emulation| (keys, emulation)))
        .unwrap();
    (emulation.run.commit_rule, emulation.run.meddle) = (commit_rule, meddle);
    let (mut judge, mut run) = (Judge::new(&emulation.run), emulation.run);
    run.controls.threads = NonZeroUsize::new(dice.roll(1, 3)).unwrap();
    // Any tap turns on the truth about each write.
    run.controls.taps.databases = vec![DatabaseId(0)];
    let result = run.execute(|signal| {
        judge.note(&signal);
        Ok(())
    });
    judge.explain(result).map_err(|why| {
        format!("{why}\nscenario: {keys}\nreplay with PRUW_SEEDS={seed}..{}", seed + 1)
    })
}

#[test]
fn fault_search_finds_no_lost_or_half_applied_write() {
    let mut endings = BTreeMap::new();
    for seed in seeds() {
        let ending =
            try_seed(seed, all_agree, |_, _, _| {}).unwrap_or_else(|failure| panic!("{failure}"));
        *endings.entry(ending).or_insert(0) += 1;
    }
    println!("{endings:?}");
    let runs = seeds().count();
    assert!(
        runs < 100 || endings["verified"] + endings["verified, with writes rejected"] > runs / 2,
        "too few runs went the distance"
    );
}

#[test]
fn the_search_fails_if_a_write_may_commit_with_one_acknowledgement_missing() {
    let lenient: CommitRule =
        |agreements, acknowledged| acknowledged.len() + 1 >= agreements[0].databases.len();
    let failure = (0..100)
        .find_map(|seed| try_seed(seed, lenient, |_, _, _| {}).err())
        .expect("the search is blind");
    assert!(failure.contains("do not rebuild the ledger"), "{failure}");
    assert!(failure.contains("replay with PRUW_SEEDS="));
}

#[test]
fn the_search_fails_if_a_turn_commits_in_one_part_only() {
    let loses_the_shared_part: Meddle = |_, stores, before| {
        if stores.len() > 1 {
            stores[0] = before[0].clone();
        }
    };
    let failure = (0..100).find_map(|seed| try_seed(seed, all_agree, loses_the_shared_part).err());
    let failure = failure.expect("the search is blind");
    assert!(failure.contains("the shared part differs"), "{failure}");
}
