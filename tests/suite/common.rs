//! Helpers for the tests that use `pruw` from outside.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::path::Path;
use std::process::{Command, Output};
use std::sync::{Arc, Mutex, OnceLock};

use pruw::{Emulation, Scenario, Summary};
use safetensors::SafeTensors;

/// A task that runs in a blink: 3 submodels of 60 parameters, and 6 of 12 users in each round.
pub const SMALL: &str = "rounds=4; users.count=12; users.per_round=6; data.source=synthetic; \
                         data.submodels=3; data.features=14; data.classes=4; data.samples=20";

pub const PRIVATE_SCHEMES: [&str; 5] = [
    "protocol.scheme=basic",
    "protocol.segment=10",
    "protocol.reverser=compact; protocol.segment=all; protocol.read_fraction=0.5",
    "protocol.positions=one-time; protocol.block=2; protocol.write_fraction=0.25",
    "protocol.scheme=random; protocol.write_fraction=0.3; protocol.read_fraction=0.6",
];

/// A shared first layer, a last layer for each submodel, and a bias for each user.
pub const PARTS: &str = "model.hidden=8; model.shared=layer1.*; model.local=layer2.bias";

/// A small recommender, which stores only a table.
pub const FACTORS: &str = "rounds=4; users.count=12; users.per_round=6; data.source=ratings; data.items=500; \
                           data.samples=10; model.dimensions=3; protocol.slots=24";

/// `keys` are `KEY=VALUE` pairs with semicolons between.
fn pairs(keys: &str) -> impl Iterator<Item = (&str, &str)> {
    keys.split(';').filter_map(|pair| pair.trim().split_once('='))
}

/// The same, and any noise repeats.
fn repeatable(keys: &str) -> impl Iterator<Item = (&str, &str)> {
    let is_noisy = keys.contains("privacy.epsilon") && !keys.contains("privacy.epsilon=inf");
    is_noisy.then_some(("privacy.noise_seed", "1")).into_iter().chain(pairs(keys))
}

pub fn scenario(keys: &str) -> Scenario {
    Scenario::builtin("top-r").unwrap().set_all(&repeatable(keys).collect::<Vec<_>>()).unwrap()
}

pub fn run(keys: &str) -> Summary {
    finish(&scenario(keys)).unwrap_or_else(|error| panic!("{keys}: {error}"))
}

/// On one thread, since the other tests keep the other cores busy.
pub fn finish(scenario: &Scenario) -> Result<Summary, pruw::Error> {
    Emulation::new(scenario)?.threads(NonZeroUsize::MIN).run()
}

/// A built-in scenario at full size, with noise that repeats. It runs once, however many tests ask.
pub fn built_in(name: &str) -> Summary {
    static RUNS: Mutex<BTreeMap<String, Arc<OnceLock<Summary>>>> = Mutex::new(BTreeMap::new());
    let run = RUNS.lock().unwrap().entry(name.to_owned()).or_default().clone();
    let scenario = Scenario::builtin(name).unwrap();
    let scenario =
        if name == "dp" { scenario.set("privacy.noise_seed", 1).unwrap() } else { scenario };
    run.get_or_init(|| finish(&scenario).unwrap()).clone()
}

pub fn run_small(keys: &str) -> Summary {
    run(&format!("{SMALL}; {keys}"))
}

/// Without the wall-clock times, which are all that may differ between two runs of one scenario.
pub fn timeless(mut summary: Summary) -> Summary {
    (summary.seconds.setup, summary.seconds.rounds, summary.seconds.evaluation) = (0.0, 0.0, 0.0);
    summary
}

/// The `pruw` command in `folder`, with these words and a `--set` for each of `keys`.
pub fn pruw(folder: &Path, words: &str, keys: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_pruw"));
    command.current_dir(folder).env_remove("RUST_LOG").args(words.split_whitespace());
    command.args(
        repeatable(keys).flat_map(|(key, value)| ["--set".to_owned(), format!("{key}={value}")]),
    );
    command
}

pub struct Finished {
    pub stdout: String,
    pub stderr: String,
}

pub trait Expect {
    /// Runs to the end, which must come with this exit status.
    fn exits(&mut self, status: i32) -> Finished;
}

impl Expect for Command {
    #[track_caller]
    fn exits(&mut self, expected: i32) -> Finished {
        let Output { status, stdout, stderr } = self.output().unwrap();
        let [stdout, stderr] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(status.code(), Some(expected), "{self:?}\n{stdout}\n{stderr}");
        Finished { stdout, stderr }
    }
}

impl Finished {
    #[track_caller]
    pub fn says(&self, phrases: &[&str]) -> &Self {
        for phrase in phrases {
            assert!(self.stderr.contains(phrase), "{phrase:?} is not in:\n{}", self.stderr);
        }
        self
    }

    pub fn json<T: serde::de::DeserializeOwned>(&self) -> T {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

/// The same for the same `index`, and as good as random, from 0 up to 1.
pub fn chance(index: usize) -> f64 {
    ((index as f64 * 12.9898).sin() * 43_758.545_3).rem_euclid(1.0)
}

pub fn read(path: impl AsRef<Path>) -> String {
    let path = path.as_ref();
    std::fs::read_to_string(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

/// Each line of a file of JSON lines.
pub fn json_lines(path: impl AsRef<Path>) -> Vec<serde_json::Value> {
    read(path).lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// A run's `model.safetensors`, and any `users.safetensors`.
pub struct Export(Vec<Vec<u8>>);

impl Export {
    pub fn of_run(folder: impl AsRef<Path>) -> Self {
        let read = |name| std::fs::read(folder.as_ref().join(name)).ok();
        Self(["model.safetensors", "users.safetensors"].into_iter().map_while(read).collect())
    }

    /// What both say.
    pub fn about(&self) -> serde_json::Value {
        let about = |bytes: &Vec<u8>| -> serde_json::Map<_, _> {
            let (_, header) = SafeTensors::read_metadata(bytes).unwrap();
            serde_json::from_str(&header.metadata().as_ref().unwrap()["pruw"]).unwrap()
        };
        self.0.iter().flat_map(about).collect()
    }

    /// Whether the file that people pass on has this text anywhere.
    pub fn model_mentions(&self, text: &str) -> bool {
        String::from_utf8_lossy(&self.0[0]).contains(text)
    }

    pub fn floats(&self, name: &str) -> Vec<f64> {
        self.values(name, |bytes| f32::from_le_bytes(bytes).into())
    }

    /// The row of the local tensors that the user with this number has.
    pub fn local_row(&self, user: usize) -> usize {
        let numbers = self.values("local_users", i64::from_le_bytes);
        numbers.iter().position(|&number| number == user as i64).unwrap_or(0)
    }

    fn values<T, const BYTES: usize>(&self, name: &str, value: fn([u8; BYTES]) -> T) -> Vec<T> {
        let mut files = self.0.iter().map(|bytes| SafeTensors::deserialize(bytes).unwrap());
        files
            .find_map(|file| file.tensor(name).ok())
            .unwrap()
            .data()
            .as_chunks()
            .0
            .iter()
            .copied()
            .map(value)
            .collect()
    }
}
