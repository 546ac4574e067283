//! Models of several parts: shared tensors, each submodel's own, and each user's own.

use std::fs;

use crate::common::{
    Expect, Export, PARTS, PRIVATE_SCHEMES, SMALL, json_lines, pruw, read, run, run_small,
};
use pruw::{Part, Summary};
use serde_json::Value;

const BASIC: &str = "protocol.scheme=basic";

#[test]
fn an_mlp_with_a_shared_layer_and_a_local_bias_learns_under_every_scheme() {
    for scheme in PRIVATE_SCHEMES {
        let quality =
            run_small(&format!("{scheme}; {PARTS}; model.hidden=32; rounds=60; data.samples=200"))
                .quality;
        assert!(quality.initial < 0.35 && quality.r#final > 0.8, "{scheme}: {quality:?}");
    }
}

#[test]
fn privacy_and_absent_or_wiped_databases_leave_every_part_as_it_was() {
    let folder = tempfile::tempdir().unwrap();
    let model = |keys: &str| {
        let out = tempfile::tempdir_in(&folder).unwrap();
        let summary: Summary =
            pruw(out.path(), "run --json --out .", &format!("{SMALL}; {PARTS}; {keys}"))
                .exits(0)
                .json();
        (summary.model_sha256, fs::read(out.path().join("model.safetensors")).unwrap())
    };
    let troubles = "faults.events=[{kind='crash', database=1, round=2, rounds=2, step='write'}, {kind='wipe', database=7, round=4}]";
    assert!(model("protocol.scheme=plain") == model(BASIC));
    assert!(model(BASIC) != model(&format!("{BASIC}; model.local=[]")));
    for scheme in PRIVATE_SCHEMES {
        assert!(model(scheme) == model(&format!("{scheme}; {troubles}")), "{scheme}");
    }
}

#[test]
fn local_tensors_send_nothing_and_the_parts_add_up() {
    let summary = run_small(&format!("{BASIC}; {PARTS}"));
    let parts =
        Vec::from_iter(summary.parts.iter().map(|part| (part.name, part.length, part.bytes.down)));
    // 24 reads, each of ten 4-byte symbols for every four parameters.
    assert_eq!(
        parts,
        [(Part::Shared, 120, 24 * 1200), (Part::Submodel, 32, 24 * 320), (Part::Local, 4, 0)]
    );
    assert_eq!(summary.parts[2].bytes, Default::default());
    assert_eq!(summary.bytes.up, summary.parts.iter().map(|part| part.bytes.up).sum::<u64>());
    assert_eq!(
        (summary.symbols.update, summary.cost.write.measured),
        (24 * 10 * (120 + 32) / 4, 2.5)
    );
}

#[test]
fn a_shared_part_is_a_model_of_one_submodel() {
    let [shared, single] =
        ["model.shared=*", ""].map(|keys| run_small(&format!("{BASIC}; data.submodels=1; {keys}")));
    assert_eq!((shared.model_sha256, shared.bytes), (single.model_sha256, single.bytes));
}

#[test]
fn patterns_that_make_no_sense_are_refused_with_the_tensors_names() {
    let folder = tempfile::tempdir().unwrap();
    let refused = |words, keys| pruw(folder.path(), words, &format!("{SMALL}; {keys}")).exits(2);
    refused("run", "model.shared=layer2.*").says(&[
        "model.shared",
        "\"layer2.*\"",
        "layer1.weight, layer1.bias",
    ]);
    refused("plan", "model.local=[layer1.bias, bias]")
        .says(&["model.local", "\"bias\" matches no tensor"]);
    refused("run", "model.local=*").says(&["all of its tensors are local"]);
}

#[test]
fn a_local_bias_learns_each_users_offset_and_the_export_reproduces_the_score() {
    let folder = tempfile::tempdir().unwrap();
    let row = |at: usize| (at % 2, at % 10, (at / 10 % 7) as f64);
    let label = |(site, user, x): (usize, usize, f64)| x * [1.0, -1.0][site] + 3.0 * user as f64;
    let lines = (0..600)
        .map(row)
        .map(|row @ (site, user, x)| format!("s{site},u{user},{x},{}\n", label(row)));
    fs::write(folder.path().join("t.csv"), format!("site,user,x,y\n{}", lines.collect::<String>()))
        .unwrap();
    let keys = "data.path=t.csv; data.label=y; data.submodel=site; data.user=user";
    let rmse = |words, more| {
        pruw(folder.path(), words, &format!("{keys}; {more}"))
            .exits(0)
            .json::<Summary>()
            .quality
            .r#final
    };
    let (personal, common) =
        (rmse("run basic --json --out out", "model.local=*.bias"), rmse("run basic --json", ""));
    assert!(personal < 0.1 && common > 5.0, "{personal} {common}");

    let export = Export::of_run(folder.path().join("out"));
    let (about, value) = (export.about(), |name: &str, at: usize| export.floats(name)[at]);
    let scaling = |of: &Value| ["mean", "scale"].map(|key| of[key].as_f64().unwrap());
    let ([mean, scale], [y_mean, y_scale]) =
        (scaling(&about["features"][0]), scaling(&about["task"]));
    let squared_error = |line: &str| {
        let [at, number] =
            [0, 1].map(|cell| line.split(',').nth(cell).unwrap().parse::<usize>().unwrap());
        let (site, user, x) = row(at - 1);
        assert_eq!(about["users"][number - 1], format!("u{user}"));
        assert_eq!(about["user_submodels"][number - 1], site + 1);
        let bias = value("local/layer1.bias", export.local_row(number));
        let output = (x - mean) / scale * value(&format!("s{site}/layer1.weight"), 0) + bias;
        (output * y_scale + y_mean - label((site, user, x))).powi(2)
    };
    let errors = Vec::from_iter(
        read(folder.path().join("out/held_out.csv")).lines().skip(1).map(squared_error),
    );
    assert_eq!(errors.len(), 120);
    assert!(((errors.iter().sum::<f64>() / 120.0).sqrt() - personal).abs() < 1e-4);
}

#[test]
fn under_label_skew_users_are_tested_on_labels_like_their_own() {
    // Most users then hold one class, which a bias of their own learns at once.
    let accuracy = |local| {
        run(&format!("{BASIC}; rounds=20; users.count=64; data.source=synthetic; data.submodels=1; data.features=400; data.samples=10; users.dirichlet=0.001; training.learning_rate=0.01; training.weighting=equal; model.local={local}")).quality.r#final
    };
    let (personal, common) = (accuracy("*.weight"), accuracy("[]"));
    assert!(personal > common + 0.2, "{personal} {common}");
}

#[test]
fn a_transcript_keeps_the_parts_apart_and_accounts_for_every_symbol() {
    let folder = tempfile::tempdir().unwrap();
    let summary: Value =
        pruw(folder.path(), "run --json --transcript all --out .", &format!("{SMALL}; {PARTS}"))
            .exits(0)
            .json();
    let lines = |name: String| json_lines(folder.path().join("transcript").join(name));
    let seen =
        Vec::from_iter((1..=10).flat_map(|database| lines(format!("database-{database}.jsonl"))));
    let length = |list: &Value| list.as_array().unwrap().len();
    let symbols = |kind: &str| {
        seen.iter()
            .filter(|line| line["kind"] == kind)
            .map(|line| length(&line["symbols"]))
            .sum::<usize>()
    };
    for kind in ["query", "answer", "update"] {
        let shared = symbols(&format!("shared-{kind}"));
        assert!(shared > 0 && summary["symbols"][kind] == shared + symbols(kind), "{kind}");
    }
    let (public, secret) =
        (&lines("public.json".to_owned())[0], &lines("secrets.jsonl".to_owned())[0]);
    assert_eq!(
        [length(&secret["delta"]), length(&secret["shared_delta"])],
        [length(&public["points"]), length(&public["shared"]["points"])]
    );
    assert!(read(folder.path().join("report.html")).contains("<td>local</td>"));
}

#[test]
fn local_tensors_count_towards_the_memory_that_a_run_needs() {
    let folder = tempfile::tempdir().unwrap();
    let crowd = "data.source=synthetic; model.hidden=100000; users.count=1000000; rounds=1000000";
    pruw(folder.path(), "run basic", &format!("{crowd}; model.local=*.weight"))
        .exits(2)
        .says(&["local tensors"]);
}
