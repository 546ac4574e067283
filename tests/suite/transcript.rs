//! A round rebuilt from its transcript, with arithmetic that shares no code with the product.

use serde_json::{Value, json};

use crate::common::{Expect, SMALL, json_lines, pruw, read};

const Q: i64 = (1 << 31) - 1;

/// The value at `point` of the polynomial through these pairs of a point and a value.
fn interpolate(pairs: &[(i64, i64)], point: i64) -> i64 {
    let inverse = |base: i64| {
        (0..31).rev().fold(1, |power, bit| {
            let square = power * power % Q;
            if (Q - 2) >> bit & 1 == 1 { square * base.rem_euclid(Q) % Q } else { square }
        })
    };
    let term = |&(own, value): &(i64, i64)| {
        let others = pairs.iter().filter(|pair| pair.0 != own);
        others.fold(value, |term, pair| {
            term * (point - pair.0).rem_euclid(Q) % Q * inverse(own - pair.0) % Q
        })
    };
    pairs.iter().map(term).sum::<i64>() % Q
}

const DATABASES: i64 = 7;
const CODING: usize = 2;
const SUBMODELS: usize = 3;
/// D - T.
const PACK: usize = 6;

struct Transcript {
    public: Value,
    /// For each database.
    views: Vec<Vec<Value>>,
    secrets: Vec<Value>,
    period: usize,
    periods: usize,
}

fn number(value: &Value) -> i64 {
    value.as_i64().unwrap()
}

impl Transcript {
    fn of_one_round() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let keys = format!(
            "{SMALL}; rounds=1; data.features=40; protocol.positions=one-time; protocol.block=3; \
             protocol.write_fraction=0.25; protocol.reshare=true; protocol.databases={DATABASES}; protocol.coding={CODING}"
        );
        pruw(folder.path(), "run --out run --transcript all", &keys).exits(0);
        let file = |name: &str| folder.path().join("run/transcript").join(name);
        let public: Value = serde_json::from_str(&read(file("public.json"))).unwrap();
        let points = public["points"].as_array().unwrap();
        let period = points.iter().skip(1).position(|point| *point == points[0]).unwrap() + 1;
        Self {
            views: (1..=DATABASES)
                .map(|database| json_lines(file(&format!("database-{database}.jsonl"))))
                .collect(),
            secrets: json_lines(file("secrets.jsonl")),
            periods: points.len() / period,
            period,
            public,
        }
    }

    fn point(&self, place: usize) -> i64 {
        number(&self.public["points"][place])
    }

    /// The symbols of the first line of a database's view that has these fields.
    fn symbols(&self, database: i64, fields: Value) -> &Value {
        let has_fields = |line: &&Value| {
            fields.as_object().unwrap().iter().all(|(name, value)| line[name] == *value)
        };
        &self.views[database as usize - 1].iter().find(has_fields).unwrap()["symbols"]
    }

    /// What `database` adds up from its pointers and updates: its Lagrange weight times each E U Q, in grains.
    fn piece(&self, database: i64, submodel: usize, place: usize) -> i64 {
        let [block, size, group] =
            ["block", "segment", "subpacket"].map(|key| number(&self.public[key]) as usize);
        let (column, point) = (place / self.period, place % self.period);
        let segment = column / (size * block) * self.period + point;
        assert_eq!(self.public["segment_points"][segment], self.point(place));
        let product = |write: &Value| {
            let of_user = |kind, part: Value| {
                self.symbols(database, json!({"kind": kind, "part": part, "user": write["user"]}))
            };
            let pointer =
                number(&of_user("query", json!("blocks"))[segment * size + column / block % size]);
            let update =
                number(&of_user("update", Value::Null)[segment / group * block + column % block]);
            pointer * update % Q
                * number(&of_user("query", json!("pointer"))[point * SUBMODELS + submodel])
                % Q
        };
        let own = self.secrets.iter().map(product).sum::<i64>() * number(&self.public["grain"]) % Q;
        let only_own = Vec::from_iter(
            (1..=DATABASES).map(|other| (other, if other == database { own } else { 0 })),
        );
        interpolate(&only_own, self.point(place))
    }

    /// Each other database, with the symbol at `index` of what `dealer` sent it.
    fn dealt(&self, kind: &str, dealer: i64, index: usize) -> Vec<(i64, i64)> {
        let symbol =
            |to| number(&self.symbols(to, json!({"kind": kind, "from": dealer, "to": to}))[index]);
        (1..=DATABASES).filter(|&to| to != dealer).map(|to| (to, symbol(to))).collect()
    }
}

#[test]
fn pointers_updates_and_both_exchanges_rebuild_the_sum_of_a_rounds_deltas() {
    let transcript = Transcript::of_one_round();
    let Transcript { period, periods, .. } = transcript;
    let packs = (SUBMODELS * periods).div_ceil(PACK);
    let mut changed = 0;
    for (point, pack) in (0..period).flat_map(|point| (0..packs).map(move |pack| (point, pack))) {
        // Each place of the pack, as its point e, its submodel and its place in that.
        let indices = (DATABASES + 1..).zip((pack..SUBMODELS * periods).step_by(packs));
        let places = Vec::from_iter(
            indices.map(|(e, index)| (e, index / periods, index % periods * period + point)),
        );

        // A dealer's own share does not travel. One value of its piece stands in for it, and the others must fit.
        let mut sums = Vec::from_iter((1..=DATABASES).map(|database| (database, 0)));
        for dealer in 1..=DATABASES {
            let mut known = transcript.dealt("piece", dealer, point * packs + pack);
            known.push((places[0].0, transcript.piece(dealer, places[0].1, places[0].2)));
            for &(e, submodel, place) in &places[1..] {
                assert_eq!(interpolate(&known, e), transcript.piece(dealer, submodel, place));
            }
            sums.iter_mut()
                .for_each(|(database, sum)| *sum = (*sum + interpolate(&known, *database)) % Q);
        }
        for &(dealer, sum) in &sums {
            // X + K shares open a relay.
            let relayed = transcript.dealt("relay", dealer, point / CODING * packs + pack);
            assert_eq!(interpolate(&relayed[..1 + CODING], transcript.point(point)), sum);
        }

        for &(e, submodel, place) in &places {
            let own = transcript.secrets.iter().filter(|write| write["submodel"] == submodel + 1);
            let sum = own.map(|write| number(&write["delta"][place])).sum::<i64>().rem_euclid(Q);
            assert_eq!(interpolate(&sums, e), sum);
            let change = |database| {
                let share = |round| {
                    number(
                        &transcript.symbols(database, json!({"kind": "storage", "round": round}))
                            [submodel][place / CODING],
                    )
                };
                (database, (share(1) - share(0)).rem_euclid(Q))
            };
            assert_eq!(interpolate(&[5, 6, 7].map(change), transcript.point(place)), sum);
            changed += usize::from(sum != 0);
        }
    }
    assert!(changed > 100, "{changed}");
}
