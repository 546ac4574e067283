//! Runs `pruw`, and does every party's arithmetic again from its transcript.

use serde::Deserialize;

use super::field::{F, decode, open};
use crate::common::{Expect, pruw, read};

#[derive(Deserialize)]
pub struct Public {
    pub alpha: Vec<F>,
    /// The f of each stored position.
    #[serde(rename = "points")]
    pub f: Vec<F>,
    #[serde(rename = "storage_degree")]
    pub t1: usize,
    #[serde(rename = "query_degree")]
    pub t2: usize,
    #[serde(rename = "update_noise")]
    pub t3: usize,
    #[serde(rename = "submodels")]
    pub m: usize,
    #[serde(rename = "subpacket")]
    pub l: usize,
}

#[derive(Deserialize)]
struct Line {
    kind: String,
    part: Option<String>,
    round: usize,
    user: Option<usize>,
    symbols: serde_json::Value,
    #[serde(default)]
    positions: Vec<usize>,
}

#[derive(Deserialize)]
struct Secret {
    round: usize,
    user: usize,
    submodel: usize,
    delta: Vec<F>,
}

/// What one database got or sent.
pub struct Message {
    pub n: usize,
    pub alpha: F,
    pub symbols: Vec<F>,
    pub positions: Vec<usize>,
}

/// By submodel and position.
pub type Model = Vec<Vec<F>>;

pub struct State {
    pub public: Public,
    /// Each database's storage, and the plain model.
    pub s: Vec<Model>,
    pub w: Model,
    pub reversers: Vec<Message>,
}

/// One user's round.
pub struct Access<'a> {
    pub theta: usize,
    pub delta: &'a [F],
    pub is_first: bool,
    pub messages: &'a dyn Fn(&str) -> Vec<Message>,
}

pub trait Scheme {
    /// Checks the queries' form, each answer, and what the answers decode to.
    fn read(&self, state: &State, access: &Access);
    /// Checks the updates' form, and changes the storage.
    fn write(&self, state: &mut State, access: &Access);
}

fn lines<T: serde::de::DeserializeOwned>(text: &str) -> Vec<T> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// Three rounds of two users, on `submodels` of an even `length`.
pub fn replay(scheme: &dyn Scheme, submodels: usize, length: usize, keys: &str) -> Public {
    let keys = format!(
        "rounds=3; users.count=2; data.source=synthetic; data.submodels={submodels}; data.classes=2; \
         data.features={}; {keys}",
        length / 2 - 1
    );
    println!("{keys}");
    let folder = tempfile::tempdir().unwrap();
    pruw(folder.path(), "run top-r --transcript all --out .", &keys).exits(0);
    let file = |name: &str| read(folder.path().join("transcript").join(name));
    let public: Public = serde_json::from_str(&file("public.json")).unwrap();
    let secrets: Vec<Secret> = lines(&file("secrets.jsonl"));
    let alpha = public.alpha.clone();
    let seen: Vec<Vec<Line>> =
        (1..=alpha.len()).map(|n| lines(&file(&format!("database-{n}.jsonl")))).collect();

    let find = |name: &str, round, user| {
        let is_it = |line: &&Line| {
            (line.part.as_ref().unwrap_or(&line.kind).as_str(), line.round, line.user)
                == (name, round, user)
        };
        Vec::from_iter(
            seen.iter().enumerate().filter_map(|(n, lines)| Some((n, lines.iter().find(is_it)?))),
        )
    };
    let storage = |round| -> Vec<Model> {
        find("storage", round, None)
            .iter()
            .map(|(_, line)| Model::deserialize(&line.symbols).unwrap())
            .collect()
    };
    let messages = |name: &str, round, user| -> Vec<Message> {
        let message = |(n, line): (usize, &Line)| Message {
            n,
            alpha: alpha[n],
            symbols: Vec::deserialize(&line.symbols).unwrap(),
            positions: line.positions.clone(),
        };
        find(name, round, user).into_iter().map(message).collect()
    };

    let mut state =
        State { public, s: storage(0), w: Vec::new(), reversers: messages("reverser", 0, None) };
    state.w = state.stored_model();
    for round in 1..=3 {
        for writing in [false, true] {
            for secret in secrets.iter().filter(|secret| secret.round == round) {
                let messages = &|name: &str| messages(name, round, Some(secret.user));
                let (theta, delta) = (secret.submodel - 1, &secret.delta[..]);
                let access = Access { theta, delta, is_first: round == 1, messages };
                if writing {
                    scheme.write(&mut state, &access);
                    state.w[theta].iter_mut().zip(delta).for_each(|(w, &delta)| *w = *w + delta);
                } else {
                    scheme.read(&state, &access);
                }
            }
        }
    }
    assert!(state.s == storage(3), "the databases hold other shares than the equations give");
    assert_eq!(state.stored_model(), state.w);
    assert!(secrets.len() == 6 && state.w.iter().flatten().any(|&w| w != F(0)));
    state.public
}

impl State {
    /// S = W + (f - alpha) * (T1 noise terms).
    fn stored_model(&self) -> Model {
        let Public { alpha, f, t1, m, .. } = &self.public;
        let parameter = |m: usize, i: usize| {
            open(alpha.iter().zip(&self.s).map(|(&a, s)| (a, s[m][i])), f[i], *t1)
        };
        (0..*m).map(|m| (0..f.len()).map(|i| parameter(m, i)).collect()).collect()
    }

    /// Block `block` of a query is 1 or 0 times e_M(theta), plus (f - alpha) * (T2 noise terms).
    /// Returns which.
    pub fn marks(&self, queries: &[Message], block: usize, f: F, theta: usize) -> bool {
        let Public { m, t2, .. } = self.public;
        let entry =
            |row| open(queries.iter().map(|q| (q.alpha, q.symbols[block * m + row])), f, t2);
        assert!((0..m).all(|row| entry(row) == F(0) || row == theta && entry(row) == F(1)));
        entry(theta) == F(1)
    }

    /// U = sum of Delta~_i * prod(f_j - alpha, j != i) + prod(f_j - alpha) * (T3 noise terms).
    pub fn assert_update_form(&self, updates: &[Message], symbol: usize, f: &[F], delta: &[F]) {
        let others =
            |i: usize, x: F| (0..f.len()).filter(|&j| j != i).map(|j| f[j] - x).product::<F>();
        let noise = |u: &Message| {
            let values: F =
                (0..f.len()).map(|i| delta[i] / others(i, f[i]) * others(i, u.alpha)).sum();
            (u.alpha, (u.symbols[symbol] - values) / f.iter().map(|&f| f - u.alpha).product())
        };
        decode(&updates.iter().map(noise).collect::<Vec<_>>(), &[], self.public.t3);
    }

    /// The null shaper's entry for `f`. The set F is the databases that got no update.
    pub fn omega(&self, updates: &[Message], alpha: F, f: F) -> F {
        let excused = self.public.alpha.iter().filter(|&&a| updates.iter().all(|u| u.alpha != a));
        excused.map(|&a| (a - alpha) / (a - f)).product()
    }
}

pub fn symbol_of_each(messages: &[Message], symbol: usize) -> Vec<(F, F)> {
    messages.iter().map(|message| (message.alpha, message.symbols[symbol])).collect()
}

pub fn at(messages: &[Message], n: usize) -> &[F] {
    &messages.iter().find(|message| message.n == n).unwrap().symbols
}
