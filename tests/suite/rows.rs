//! Many rows of one table for each user: the protocol as users meet it.

use crate::common::{Expect, FACTORS, json_lines, pruw, run, scenario};
use pruw::{
    BoxError, Emulation, Event, Federation, Part, Scores, Snapshot, Summary, Tensors, Trainer,
    Turn, User,
};
use serde_json::{Value, from_value, json};

fn recommender(keys: &str) -> Summary {
    run(&format!("{FACTORS}; {keys}"))
}

#[test]
fn the_model_is_that_of_one_server_whatever_the_databases_and_their_troubles() {
    let roomy = |keys: &str| recommender(&format!("protocol.slots=96; {keys}"));
    let plain = roomy("protocol.scheme=plain");
    for keys in [
        "protocol.pointer_weight=1",
        "protocol.pointer_weight=4",
        "protocol.databases=4",
        "protocol.databases=17; protocol.collusion=2; protocol.pointer_weight=3",
        "protocol.pointer_weight=2; faults.events=[{kind='crash', database=1, round=2, rounds=2}, \
         {kind='crash', database=5, round=2, step='write'}, {kind='wipe', database=7, round=4}]",
        "protocol.redundancy=2; faults.events=[{kind='lie', database=3, round=2}]",
    ] {
        let private = roomy(keys);
        let rows = private.rows.unwrap();
        assert_eq!(
            (rows.seated, &private.model_sha256),
            (rows.wanted, &plain.model_sha256),
            "{keys}"
        );
    }
    assert_ne!(recommender("protocol.slots=4").model_sha256, plain.model_sha256);
}

#[test]
fn threads_and_waves_change_nothing() {
    let [one, five] = [1, 5].map(|threads| {
        let crowd = scenario(&format!("{FACTORS}; users.count=150; users.per_round=140"));
        crate::common::timeless(
            Emulation::new(&crowd).unwrap().threads(threads.try_into().unwrap()).run().unwrap(),
        )
    });
    assert_eq!(one, five);
}

#[test]
fn the_plan_gives_the_counts_of_a_real_run() {
    let folder = tempfile::tempdir().unwrap();
    let keys = "protocol.slots=24; protocol.databases=11; protocol.redundancy=1";
    let plan: Value =
        pruw(folder.path(), "plan top-r --rows 500 --width 4 --json", keys).exits(0).json();
    let ways = plan["rows"]["ways"].as_array().unwrap();
    assert_eq!(ways.len(), 3 + 4);
    for way in [&ways[0]].into_iter().chain(&ways[3..]) {
        let choice = match way["pointer_weight"].as_u64() {
            Some(weight) => format!("protocol.pointer_weight={weight}"),
            None => "protocol.scheme=plain".to_owned(),
        };
        let Summary { bytes, symbols, cost, .. } =
            recommender(&format!("{keys}; {choice}; data.samples=60"));
        let planned = ["bytes_up", "bytes_down", "query_symbols"]
            .map(|name| 24 * way["access"][name].as_u64().unwrap());
        assert_eq!([bytes.up, bytes.down, symbols.query], planned, "{choice}");
        assert!((cost.read.measured - cost.read.formula).abs() < 1e-9, "{choice}");
    }
    assert_eq!(plan["rows"]["pointer_weight"], recommender(keys).rows.unwrap().pointer_weight);
}

#[test]
fn what_cannot_run_or_does_not_pay_is_said() {
    let folder = tempfile::tempdir().unwrap();
    let command = |words, keys| pruw(folder.path(), words, &format!("{FACTORS}; {keys}"));
    command("run top-r", "protocol.pointer_weight=5")
        .exits(2)
        .says(&["protocol.pointer_weight = 5", "at least 12"]);
    command("run top-r", "protocol.databases=3").exits(2).says(&["at least 4"]);
    command("run", "protocol.slots=1000000000").exits(2).says(&["protocol.slots", "memory"]);
    command("run", "protocol.slots=2")
        .exits(0)
        .says(&["only 24% of the rows", "Raise protocol.slots"]);
    command("run", "data.items=20").exits(0).says(&["the whole table is cheaper"]);
    assert!(
        command("plan", "data.items=20").exits(0).stdout.contains("the whole table is cheaper")
    );
    assert_eq!(recommender("").warnings, [""; 0]);
}

/// With arithmetic of its own: two shares of a line give its value anywhere.
#[test]
fn two_databases_decode_a_transcripts_row_queries() {
    const Q: i128 = (1 << 31) - 1;
    let folder = tempfile::tempdir().unwrap();
    pruw(
        folder.path(),
        "run --transcript 1,2 --out .",
        &format!("{FACTORS}; protocol.pointer_weight=2"),
    )
    .exits(0);
    let lines = |name| json_lines(folder.path().join("transcript").join(name));
    let public = &lines("public.json")[0]["rows"];
    let points: Vec<i128> = from_value(public["points"].clone()).unwrap();
    let buckets: Vec<Vec<usize>> = from_value(public["buckets"].clone()).unwrap();
    let mut all = buckets.concat();
    all.sort();
    assert!(all.into_iter().eq((0..1000).map(|at| at / 2)));

    let [first, second] = ["database-1.jsonl", "database-2.jsonl"].map(|name| {
        let queries = lines(name).into_iter().filter(|line| line["kind"] == "row-query");
        Vec::from_iter(
            queries.map(|line| from_value::<Vec<i128>>(line["symbols"].clone()).unwrap()),
        )
    });
    let (secrets, bits) = (lines("secrets.jsonl"), first[0].len() / points.len());
    let subsets =
        Vec::from_iter((0..bits).flat_map(|low| (low + 1..bits).map(move |high| [low, high])));
    assert_eq!([first.len(), secrets.len()], [24; 2]);
    for ((first, second), secret) in first.iter().zip(&second).zip(secrets) {
        let rows: Vec<Option<usize>> = from_value(secret["rows"].clone()).unwrap();
        assert!(rows.contains(&None) && rows.iter().any(Option::is_some));
        for (slot, row) in rows.into_iter().enumerate() {
            let open = |at: usize| {
                (first[at] + (second[at] - first[at]) * (points[slot] - 1)).rem_euclid(Q)
            };
            let rank =
                row.map_or(0, |row| buckets[slot].iter().position(|&other| other == row).unwrap());
            let expected = (0..bits).map(|bit| i128::from(subsets[rank].contains(&bit)));
            assert!((slot * bits..(slot + 1) * bits).map(open).eq(expected));
            assert_eq!(row.is_none(), secret["row_delta"][slot] == json!([0, 0, 0, 0]));
        }
    }
}

/// One user that wants these rows, and adds 1 to a row's first tensor and its number to the second.
struct Marker(Vec<usize>);

impl Trainer for Marker {
    fn federation(&self) -> Federation {
        Federation::new(["all"], [User::new(0, 1)])
            .tensor("visits", &[40], Part::Rows)
            .tensor("head", &[3], Part::Submodel)
            .tensor("sums", &[40, 2], Part::Rows)
    }

    fn wanted(&self, _: &Turn) -> Result<Vec<usize>, BoxError> {
        Ok(self.0.clone())
    }

    fn train(&self, turn: &Turn, tensors: &mut Tensors) -> Result<Option<f64>, BoxError> {
        assert_eq!((tensors.get("sums")?.shape(), turn.slots), (&[turn.rows.len(), 2][..], 128));
        for (at, &row) in turn.rows.iter().enumerate() {
            tensors.get_mut("visits")?[at] += 1.0;
            tensors.get_mut("sums")?[[at, 1]] += row as f32 / 16.0;
        }
        Ok(Some(0.0))
    }

    fn evaluate(&self, model: &Snapshot) -> Result<Scores, BoxError> {
        Ok(Scores::new("visits", model.of_user(0)?.get("visits")?.sum().into()))
    }
}

#[test]
fn a_trainer_gets_its_rows_once_each_and_in_its_order() {
    let made =
        |wanted: &[usize]| Emulation::with_trainer(&scenario("rounds=2"), Marker(wanted.to_vec()));
    let emulation = |wanted| made(wanted).unwrap();
    let mut sums = Vec::new();
    let summary = emulation(&[39, 8, 39, 16]).run_with(|event| {
        if let Event::Model(model) = event {
            sums.extend(model.of_submodel(0).unwrap().get("sums").unwrap());
        }
    });
    assert_eq!(summary.unwrap().quality.r#final, 6.0);
    let changed = sums.into_iter().enumerate().filter(|(_, sum): &(_, f32)| *sum != 0.0);
    assert_eq!(Vec::from_iter(changed), [(17, 1.0), (33, 2.0), (79, 4.875)]);

    assert_eq!(emulation(&[]).run().unwrap().quality.r#final, 0.0);
    let error = made(&[3, 40]).err().unwrap().to_string();
    assert!(
        error.contains("user 1 in the trial") && error.contains("index 40 of visits, sums"),
        "{error}"
    );
}
