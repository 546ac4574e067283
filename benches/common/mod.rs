//! Timing, and running peers and `pruw` as processes of their own.

// Each benchmark uses some of these.
#![allow(dead_code, unreachable_pub)]

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Once;
use std::time::{Duration, Instant};

use pruw::Summary;
use pruw::internal::{Fq, Kernel, Product};
use pruw::ndarray::Array2;
use pruw::program::Table;

pub const PROJECT: &str = env!("CARGO_MANIFEST_DIR");

/// The best of `tries`, since other work on the machine only ever adds time.
pub fn fastest<T>(tries: usize, mut work: impl FnMut() -> T) -> f64 {
    let time = |_| {
        let started = Instant::now();
        std::hint::black_box(work());
        started.elapsed().as_secs_f64()
    };
    (0..tries).map(time).fold(f64::INFINITY, f64::min)
}

/// The least of each of the times that `turn` gives, over five turns. Taking turns lets a slow spell
/// of the machine fall on all sides alike.
pub fn best_of_turns(mut turn: impl FnMut() -> Vec<f64>) -> Vec<f64> {
    (1..5).fold(turn(), |best, _| {
        best.into_iter().zip(turn()).map(|(best, time)| best.min(time)).collect()
    })
}

pub fn output(command: &mut Command) -> String {
    let output = command
        .stderr(Stdio::inherit())
        .output()
        .unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(output.status.success(), "{command:?} failed");
    String::from_utf8_lossy(&output.stdout).into_owned()
}

/// The number that a peer prints last.
pub fn figure(command: &mut Command) -> f64 {
    output(command)
        .split_whitespace()
        .last()
        .and_then(|word| word.parse().ok())
        .expect("the peer prints a number")
}

pub fn scratch(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(name)
}

/// `pip install` in the peers' environment, which is made on first use.
pub fn pip() -> Command {
    let environment = scratch("python");
    if !environment.exists() {
        output(Command::new("python3").args(["-m", "venv"]).arg(&environment));
    }
    let mut command = Command::new(environment.join("bin/pip"));
    command.args(["install", "-q"]);
    command
}

/// A script of `benches/peers`.
pub fn python(script: &str) -> Command {
    static INSTALL: Once = Once::new();
    let peers = Path::new(PROJECT).join("benches/peers");
    INSTALL.call_once(|| drop(output(pip().arg("-r").arg(peers.join("requirements.txt")))));
    let mut command = Command::new(scratch("python").join("bin/python"));
    command.arg(peers.join(script)).env("OPENBLAS_NUM_THREADS", "1").env("OMP_NUM_THREADS", "1");
    command
}

pub struct Measured {
    pub summary: Summary,
    pub wall_seconds: f64,
    pub peak_bytes: f64,
}

/// A line of `/proc/PID/status`, which only Linux has.
pub fn status(process: &str, field: &str) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    status
        .lines()
        .find_map(|line| line.strip_prefix(field)?.split_whitespace().next()?.parse().ok())
}

/// `pruw run` with `KEY=VALUE` words, and perhaps the name of a scenario among them.
pub fn run(threads: usize, keys: &str) -> Measured {
    run_program(Path::new(env!("CARGO_BIN_EXE_pruw")), threads, keys)
}

/// The same with any build of `pruw`.
pub fn run_program(program: &Path, threads: usize, keys: &str) -> Measured {
    let folder = tempfile::tempdir().expect("there is a temporary folder");
    let mut command = Command::new(program);
    command.args(["run", "-q", "--threads", &threads.to_string(), "--out"]).arg(folder.path());
    for word in keys.split_whitespace() {
        command.args(word.contains('=').then_some("--set")).arg(word);
    }

    let (started, mut peak_bytes) = (Instant::now(), f64::NAN);
    // Models this large or this briefly trained are warned about, which would bury the tables.
    let log = std::fs::File::create(scratch("pruw.log")).expect("there is a folder for it");
    let mut child = command.stdout(Stdio::null()).stderr(log).spawn().expect("pruw was built");
    while child.try_wait().expect("pruw is our child").is_none() {
        peak_bytes = status(&child.id().to_string(), "VmHWM:")
            .map_or(peak_bytes, |kibibytes| kibibytes * 1024.0);
        std::thread::sleep(Duration::from_millis(5));
    }
    let wall_seconds = started.elapsed().as_secs_f64();
    let summary = std::fs::read(folder.path().join("summary.json"))
        .unwrap_or_else(|_| panic!("{keys} failed: see {}", scratch("pruw.log").display()));
    Measured {
        summary: serde_json::from_slice(&summary).expect("pruw wrote it"),
        wall_seconds,
        peak_bytes,
    }
}

/// A model on synthetic data, as it is timed beside a peer.
pub struct Learning {
    pub name: &'static str,
    pub rounds: u32,
    /// Of its layers, from the input on.
    pub widths: &'static [u32],
}

pub const LINEAR: Learning = Learning { name: "linear 64-10", rounds: 500, widths: &[64, 10] };
pub const MLP: Learning = Learning { name: "MLP 784-128-10", rounds: 40, widths: &[784, 128, 10] };

impl Learning {
    /// Of 80 examples, a user trains on 64.
    pub fn keys(&self, epochs: u32) -> String {
        let model = match self.widths {
            [features, hidden, _] => format!("data.features={features} model.hidden={hidden}"),
            widths => format!("data.features={}", widths[0]),
        };
        format!(
            "data.source=synthetic data.samples=80 data.classes=10 users.count=100 \
             users.per_round=20 training.batch=16 training.learning_rate=0.02 evaluate_every=0 \
             checkpoint_every=0 training.epochs={epochs} rounds={} {model}",
            self.rounds
        )
    }
}

/// A name, and what measures it.
pub type Part = (&'static str, fn() -> Table);

/// The parts that the command line names, or else all of them.
pub fn print_wanted(parts: &[Part]) {
    let wanted = Vec::from_iter(std::env::args().skip(1).filter(|word| !word.starts_with('-')));
    for (name, part) in parts {
        if wanted.is_empty() || wanted.iter().any(|word| word == name) {
            println!("{}", part());
        }
    }
}

/// Of the matrix product by which kernels are timed.
pub const SHAPE: [usize; 3] = [32, 64, 25_600];
pub const PRODUCT_MULTIPLY_ADDS: usize = SHAPE[0] * SHAPE[1] * SHAPE[2];

/// Each call does that product once.
fn product(kernel: Kernel) -> impl FnMut() {
    let [height, inner, width] = SHAPE;
    let matrix = |rows, columns| {
        Array2::from_shape_fn((rows, columns), |(i, j)| {
            Fq::new((i * 7919 + j + 1) as u64 * 0x9e37_79b9)
        })
    };
    let (left, right) = (matrix(height, inner), matrix(inner, width));
    let mut sum = vec![Fq::default(); height * width];
    move || {
        kernel.multiply_add(Product {
            sum: &mut Vec::from_iter(sum.chunks_mut(width)),
            left: left.view(),
            right: &Vec::from_iter(right.as_slice().expect("it is new").chunks(width)),
            next: &[],
        })
    }
}

pub fn product_seconds(kernel: Kernel) -> f64 {
    fastest(100, product(kernel))
}

/// Multiply-adds a second, in the best of many products of a few milliseconds.
pub fn product_rate(kernel: Kernel) -> f64 {
    PRODUCT_MULTIPLY_ADDS as f64 / product_seconds(kernel)
}

/// The same over so many `multiply_adds` in a row. On a shared host a short product can find a quiet
/// moment, which seconds of work cannot.
pub fn sustained_rate(kernel: Kernel, multiply_adds: usize) -> f64 {
    let products = multiply_adds.div_ceil(PRODUCT_MULTIPLY_ADDS);
    let mut product = product(kernel);
    let seconds = fastest(1, || (0..products).for_each(|_| product()));
    (products * PRODUCT_MULTIPLY_ADDS) as f64 / seconds
}
