//! The built-in models that have a table: factors and embeddings.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::common::{Expect, Export, FACTORS, pruw, read, run};
use pruw::summary::Quality;
use pruw::{Emulation, Scenario, Summary};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

const COLUMNS: &str = "data.path=t.csv; data.user=who; data.item=what";

/// Users and items are of four kinds, and a user mostly takes, and likes, items of its own kind.
fn write_ratings(folder: &Path, users: usize, each: usize, label: fn(f64) -> f64) {
    let (mut stream, mut text) =
        (ChaCha8Rng::seed_from_u64(1), String::from("who,what,score,when\n"));
    for user in (0..users).flat_map(|user| vec![user; each]) {
        let kind = if stream.random_bool(0.6) { user % 4 } else { stream.random_range(0..4) };
        let item = 4 * (stream.random::<f64>().powi(2) * 75.0) as usize + kind;
        let liking =
            f64::from(kind == user % 4) + (item % 3) as f64 / 2.0 + stream.random::<f64>() / 2.0;
        text += &format!("u{user},\"film, {item}\",{:.4},0\n", label(liking));
    }
    fs::write(folder.join("t.csv"), text).unwrap();
}

fn quality(folder: &Path, words: &str, keys: &str) -> Quality {
    pruw(folder, &format!("run --json {words}"), &format!("{COLUMNS}; {keys}"))
        .exits(0)
        .json::<Summary>()
        .quality
}

#[test]
fn the_built_in_scenario_tells_languages_apart() {
    let summary = Emulation::new(&Scenario::builtin("rows").unwrap()).unwrap().run().unwrap();
    assert!(summary.quality.r#final >= 0.955 && summary.warnings.is_empty(), "{summary:?}");
}

#[test]
fn tokens_also_feed_an_mlp_head_a_head_for_each_submodel_and_a_linear_model() {
    for (keys, least) in [
        ("data.source=sentences; model.hidden=16", 0.85),
        ("data.source=sentences; model.kind=linear", 0.85),
        ("model.kind=embeddings; protocol.slots=192", 0.24),
    ] {
        let accuracy = run(&format!("protocol.scheme=plain; rounds=30; {keys}")).quality.r#final;
        assert!(accuracy > least, "{keys}: {accuracy}");
    }
}

#[test]
fn the_defaults_suit_few_ratings_other_scales_and_play_counts() {
    let folder = tempfile::tempdir().unwrap();
    type Scale = fn(f64) -> f64;
    let cases: [(_, _, Scale, _); 4] = [
        (200, 60, |liking| 1.0 + 1.6 * liking, 0.45),
        (200, 60, |liking| 1e6 + 4000.0 * liking, 0.45),
        (1000, 8, |liking| liking, 0.9),
        (200, 60, |liking| (4.0 * liking).exp().ceil(), 0.8),
    ];
    for (users, each, label, most) in cases {
        write_ratings(folder.path(), users, each, label);
        let Quality { r#final, baseline, .. } =
            quality(folder.path(), "plain", "data.label=score; rounds=100");
        assert!(r#final < most * baseline.unwrap(), "{users} x {each}: {final} {baseline:?}");
    }
}

#[test]
fn without_a_label_it_ranks_better_than_popularity() {
    let folder = tempfile::tempdir().unwrap();
    write_ratings(folder.path(), 200, 40, |_| 1.0);
    let quality = quality(folder.path(), "plain", "rounds=100");
    assert!(quality.metric == "ndcg@10" && quality.metrics["recall@10"] > 0.0);
    assert!(quality.r#final > 1.2 * quality.baseline.unwrap(), "{quality:?}");
}

#[test]
fn the_export_has_the_ids_and_reproduces_the_score_with_repeated_pairs_merged() {
    let folder = tempfile::tempdir().unwrap();
    write_ratings(folder.path(), 40, 30, |liking| liking.round());
    let rmse = quality(
        folder.path(),
        "--out out",
        "data.label=score; model.dimensions=2; rounds=5; users.per_round=8",
    )
    .r#final;
    let export = Export::of_run(folder.path().join("out"));
    let about = export.about();
    let [items, item_biases, users, user_biases] =
        ["rows/item.factors", "rows/item.bias", "local/user.factors", "local/user.bias"]
            .map(|name| export.floats(name));
    let [mean, scale, least, most] = ["/mean", "/scale", "/range/0", "/range/1"]
        .map(|at| about["task"].pointer(at).unwrap().as_f64().unwrap());

    let rows: Vec<(String, String, f64, u8)> = csv::Reader::from_path(folder.path().join("t.csv"))
        .unwrap()
        .deserialize()
        .map(Result::unwrap)
        .collect();
    let mut pairs = std::collections::BTreeMap::<_, Vec<f64>>::new();
    for line in read(folder.path().join("out/held_out.csv")).lines().skip(1) {
        let (user, item, label, _) =
            &rows[line.split(',').next().unwrap().parse::<usize>().unwrap() - 1];
        pairs.entry((user, item)).or_default().push(*label);
    }
    assert!(pairs.values().any(|labels| labels.len() > 1));
    let index = |list: &str, name: &str| {
        about[list].as_array().unwrap().iter().position(|known| known == name).unwrap()
    };
    let squares = pairs.iter().map(|((user, item), labels)| {
        let (user, item) = (export.local_row(index("users", user) + 1), index("rows", item));
        let product: f64 = (0..2).map(|at| users[2 * user + at] * items[2 * item + at]).sum();
        let guess =
            (mean + scale * (product + user_biases[user] + item_biases[item])).clamp(least, most);
        (guess - labels.iter().sum::<f64>() / labels.len() as f64).powi(2)
    });
    assert!(((squares.sum::<f64>() / pairs.len() as f64).sqrt() - rmse).abs() < 1e-5);
}

#[test]
fn nothing_in_the_test_set_changes_the_model_and_its_new_users_take_no_turns() {
    let folder = tempfile::tempdir().unwrap();
    write_ratings(folder.path(), 40, 20, |liking| liking);
    let (header, new) = ("who,what,score,when\n", "a stranger,\"film, 0\",1,0\n");
    let relabelled = read(folder.path().join("t.csv")).replace(",0\n", "9,0\n");
    let run = |test: String| {
        fs::write(folder.path().join("test.csv"), test).unwrap();
        let keys = format!("{COLUMNS}; data.label=score; data.test_path=test.csv; rounds=3");
        pruw(folder.path(), "run --json", &keys).exits(0).json::<Summary>()
    };
    let (clean, overlapping) = (run(header.to_owned() + new), run(relabelled + new));
    assert_eq!((clean.shape.users, &clean.model_sha256), (40, &overlapping.model_sha256));
    assert!(
        overlapping.warnings.iter().any(|line| line.starts_with("800 of 801 test rows left out"))
    );

    let keys = format!("{COLUMNS}; data.split=users; rounds=3");
    let unseen: Summary = pruw(folder.path(), "run --json --out out", &keys).exits(0).json();
    let names = Export::of_run(folder.path().join("out")).about()["users"].clone();
    assert_eq!((unseen.shape.users, names.as_array().unwrap().len()), (32, 32));
    assert!(!unseen.warnings.iter().any(|line| line.contains("only zeros")));
}

#[test]
fn keys_that_sparsify_are_ignored_aloud_by_a_model_with_only_rows() {
    let warnings = |keys| run(&format!("{FACTORS}; {keys}")).warnings.join("\n");
    assert!(warnings("protocol.write_fraction=0.5").contains("is ignored: a model with only rows"));
    assert!(!warnings("").contains("ignored"));
}

#[test]
fn the_rate_of_rows_can_be_given() {
    let hash = |keys| {
        run(&format!("protocol.scheme=plain; data.source=sentences; rounds=2; {keys}")).model_sha256
    };
    assert_ne!(hash("training.row_gain=1"), hash(""));
}

#[test]
fn ids_that_differ_by_a_no_break_space_are_pointed_out() {
    let folder = tempfile::tempdir().unwrap();
    let rows = (0..80).map(|n| format!("user {},film{},{}\n", n % 4, n % 19, n % 5));
    let table = format!("who,what,y\n{}", String::from_iter(rows)).replacen(' ', "\u{a0}", 1);
    fs::write(folder.path().join("t.csv"), table).unwrap();
    for item in ["", "; data.item=what"] {
        let keys = format!("rounds=1; data.path=t.csv; data.label=y; data.user=who{item}");
        pruw(folder.path(), "run plain", &keys).exits(0).says(&["column who has both"]);
    }
}

#[test]
fn tables_and_models_that_do_not_go_together_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(
        folder.path().join("t.csv"),
        "who,what,score,mood,same\nNA,null,1,glad,3\nb,,2,sad,3\nb,c,5,sad,3\nb,d,2,sad,3\n",
    )
    .unwrap();
    let command = |keys: &str| pruw(folder.path(), "run", &format!("rounds=1; {keys}"));
    command(&format!("{COLUMNS}; data.label=score")).exits(0).says(&[
        "2 users and 3 items",
        "1 row dropped",
        "not used: mood, same",
    ]);
    for (keys, phrase) in [
        ("data.label=mood", "must be numbers"),
        ("data.label=same", "every label is 3"),
        ("data.label=who", "a column of their own"),
        ("model.kind=mlp", "only \"factors\""),
        ("data.test_fraction=0.99", "nothing to train on"),
    ] {
        command(&format!("{COLUMNS}; {keys}")).exits(2).says(&[phrase]);
    }
    command("data.path=t.csv; data.item=what").exits(2).says(&["data.user", "who, what"]);
    command("model.kind=factors").exits(2).says(&["data.item"]);
    command("data.source=synthetic; model.kind=embeddings").exits(2).says(&["tokens"]);
    command("data.source=ratings; data.items=5; data.samples=6").exits(2).says(&["data.samples"]);
}

#[test]
fn the_scenario_binary_takes_a_file_or_makes_ratings() {
    let folder = tempfile::tempdir().unwrap();
    write_ratings(folder.path(), 20, 10, |liking| liking);
    for file in [&["t.csv"][..], &[]] {
        let mut command = Command::new(env!("CARGO_BIN_EXE_pruw-recommender"));
        let finished = command.current_dir(&folder).args(file).args(["--set", "rounds=1"]).exits(0);
        assert_eq!(finished.stderr.contains("t.csv: 200 rows"), !file.is_empty());
        assert_eq!(finished.stdout.matches("hidden").count(), 4);
    }
}
