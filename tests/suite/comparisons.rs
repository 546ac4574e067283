//! What a referee asks for: a sparse baseline, rivals, the floor, and a table of the cost to a target.

use crate::common::{Expect, PARTS, SMALL, json_lines, pruw, read, run, run_small};
use serde_json::{Value, json};

#[test]
fn the_sparse_baseline_sends_the_largest_values_and_with_all_of_them_is_plain() {
    for model in ["", PARTS, "protocol.prove_bound=true"] {
        let [whole, plain] = ["plain-top-r; protocol.write_fraction=1", "plain"]
            .map(|scheme| run_small(&format!("{model}; protocol.scheme={scheme}")).model_sha256);
        assert_eq!(whole, plain, "{model}");
    }

    let folder = tempfile::tempdir().unwrap();
    let first_delta = |scheme: &str| {
        let words = format!("run {scheme} --json --transcript 1 --out {scheme}");
        let keys = format!("{SMALL}; rounds=1; users.per_round=1");
        let summary: pruw::Summary = pruw(folder.path(), &words, &keys).exits(0).json();
        let secrets = json_lines(folder.path().join(scheme).join("transcript/secrets.jsonl"));
        let size =
            |value: &Value| value.as_u64().unwrap().min(2_147_483_647 - value.as_u64().unwrap());
        let mut sizes: Vec<u64> =
            secrets[0]["delta"].as_array().unwrap().iter().map(size).collect();
        sizes.sort_by(|a, b| b.cmp(a));
        (sizes, summary.bytes.up)
    };
    let ((sparse, bytes), (dense, _)) = (first_delta("plain-top-r"), first_delta("plain"));
    assert_eq!((&sparse[..6], sparse[6]), (&dense[..6], 0));
    // The submodel, six values, and six positions of six bits.
    assert_eq!(bytes, 4 + 6 * 4 + 5);
}

fn plan(words: &str, keys: &str) -> Value {
    pruw(tempfile::tempdir().unwrap().path(), &format!("plan --json {words}"), keys).exits(0).json()
}

fn bytes(entry: &Value) -> u64 {
    entry["access"]["bytes_up"].as_u64().unwrap() + entry["access"]["bytes_down"].as_u64().unwrap()
}

#[test]
fn rivals_cost_what_their_formulas_say_and_the_plan_says_where_one_wins() {
    let rivals = &plan("top-r -M 8 -L 1e5", "")["rivals"];
    // Two servers each get a key of 32 + 16.25 * 3 bytes, and answer with 4 L. One of them gets 4 L.
    assert_eq!([bytes(&rivals[0]), bytes(&rivals[1])], [6_400_000, 2 * 81 + 1_200_000]);
    assert_eq!([&rivals[0]["work"], &rivals[1]["work"]], [800_000, 1_600_000]);

    // At 7 bits, 256 values take a scale and 64 symbols.
    let open = plan("open -M 8 -L 25600", "");
    let down = |entry: &Value| entry["access"]["bytes_down"].clone();
    let narrow = [&open["rivals"][0], &open["rivals"][1], &open["schemes"][0]].map(down);
    assert_eq!(narrow, [8 * 26_000, 2 * 26_000, 26_000]);

    let (table, slots) = ("--rows 1e6 --width 16", "protocol.slots=256");
    let rivals = &plan(table, slots)["rivals"];
    // A bucket has 7,813 rows, and so a key has 13 levels.
    assert_eq!([bytes(&rivals[0]), bytes(&rivals[1])], [128_000_000, 2 * 62_272 + 3 * 256 * 64]);
    let wins = |words: &str, keys| {
        let text =
            pruw(&std::env::temp_dir(), &format!("plan --all {words}"), keys).exits(0).stdout;
        text.contains("fewer bytes under point functions")
    };
    assert!(wins(table, slots) && !wins("-M 8 -L 1e5", ""));
}

#[test]
fn no_scheme_goes_below_its_floor_and_a_sparse_phase_or_resharing_has_none() {
    for keys in [
        "",
        "protocol.databases=17; protocol.collusion=3",
        "protocol.coding=3",
        "protocol.groups=free",
    ] {
        for scheme in plan("top-r -M 8 -L 1e5", keys)["schemes"].as_array().unwrap() {
            for phase in ["read", "write"] {
                assert!(
                    scheme["floor"][phase].as_f64() <= scheme["cost"][phase].as_f64(),
                    "{keys}: {scheme}"
                );
            }
        }
    }
    let plan = plan("top-r -M 8 -L 1e5", "");
    let floor = |index: usize| &plan["schemes"][index]["floor"];
    assert_eq!(*floor(2), json!({ "read": 2.0, "write": 2.0 }));
    assert_eq!(*floor(3), json!({ "read": null, "write": null }));
    assert_eq!(plan["beyond_the_paper"][0]["choices"][4]["floor"], *floor(3));
    assert_eq!(plan["schemes"][2]["work"], 1_600_000);
}

#[test]
fn a_varied_plan_has_a_row_for_what_does_not_fit_and_writes_csv_and_a_chart() {
    let folder = tempfile::tempdir().unwrap();
    let words = "plan top-r -M 8 -L 1e5 --vary protocol.databases=0,3,10 --out plan";
    let table = pruw(folder.path(), words, "").exits(0).stdout;
    assert!(
        table.contains("needs at least 4 databases") && table.contains("by formula"),
        "{table}"
    );
    let csv = read(folder.path().join("plan/plan.csv"));
    let usual = bytes(&plan("top-r -M 8 -L 1e5", "")["schemes"][2]);
    assert!(csv.contains(&format!("\n10,basic,{usual},")) && csv.contains("\n3,basic,,"), "{csv}");
    assert!(csv.contains("\n3,basic reshared,"));
    assert!(read(folder.path().join("plan/plan.svg")).contains("point functions (formula)"));

    let lines = &plan("--width 16 --vary rows=1e3,1e6", "protocol.databases=2")["lines"];
    assert_eq!((&lines[2]["scheme"], &lines[5]["value"]), (&json!("rows"), &json!("1e6")));
    for refused in [
        "--vary rows=5",
        "--vary submodels=0",
        "--vary nothing=1",
        "--rows 5",
        "-L 9 -M 2 --vary seed=1 --out plan",
    ] {
        pruw(folder.path(), &format!("plan {refused}"), "").exits(2);
    }
}

#[test]
fn one_sweep_tabulates_what_whole_scenarios_take_to_reach_a_score() {
    let folder = tempfile::tempdir().unwrap();
    let words = "sweep --vary scenario=plain,plain-top-r,guarded --vary seed=1..2 --out sweep";
    let keys = format!("{SMALL}; users.team=2; rounds=40; evaluate_every=1; stop_at=0.55");
    let both = pruw(folder.path(), &format!("{words} top-r"), &keys).exits(2).stderr;
    assert!(both.contains("both named and varied"), "{both}");
    let table = pruw(folder.path(), words, &keys).exits(0).stdout;
    assert!(table.contains("write formula") && !table.contains("fell short"), "{table}");
    let mut csv = csv::Reader::from_path(folder.path().join("sweep/sweep.csv")).unwrap();
    let rows: Vec<std::collections::BTreeMap<String, String>> =
        csv.deserialize().map(Result::unwrap).collect();
    let schemes: Vec<_> = rows.iter().step_by(2).map(|row| &row["scheme"]).collect();
    assert_eq!(schemes, ["plain", "plain-top-r", "top-r"]);
    assert!(rows.iter().all(|row| row["reached"] == "true" && row["rounds"] != "40"));
    assert!(rows[5]["bytes.reshare"] != "0" && rows[0]["cost.write.formula"] == "1.0");
}

#[test]
fn users_alone_score_what_a_run_of_one_user_does_and_a_run_that_is_no_better_says_so() {
    let lone = run_small(
        "data.samples=400; rounds=10; protocol.scheme=plain; data.submodels=1; users.count=1; users.per_round=1",
    );
    assert!(
        (lone.quality.alone.unwrap() - lone.quality.r#final).abs() < 0.03,
        "{:?}",
        lone.quality
    );

    let says_so = |keys: &str| {
        let summary = run_small(&format!("users.count=60; users.per_round=30; rounds=20; {keys}"));
        let warns =
            summary.warnings.iter().any(|warning| warning.contains("that users reach alone"));
        assert_eq!(warns, summary.quality.alone >= Some(summary.quality.r#final), "{summary:?}");
        warns
    };
    assert!(
        !says_so("protocol.scheme=basic") && says_so("protocol.scheme=basic; privacy.epsilon=0.2")
    );
}

const RATINGS: &str =
    "protocol.scheme=plain; data.source=ratings; data.items=3000; users.count=300; data.samples=60";

#[test]
fn a_recommender_under_noise_stays_near_its_users_alone_however_long_it_runs() {
    let excess = |keys: &str| {
        let summary = run(&format!("{RATINGS}; privacy.epsilon=8; {keys}"));
        (summary.quality.r#final / summary.quality.alone.unwrap() - 1.0, summary.warnings.join(" "))
    };
    for rounds in [30, 150] {
        let (correlated, _) = excess(&format!("rounds={rounds}"));
        let (excess, warnings) = excess(&format!("rounds={rounds}; privacy.correlation=0"));
        assert!(correlated < excess, "{correlated} for {excess}");
        assert!(excess < 0.02 && warnings.contains("would drown the table"), "{excess} {warnings}");
    }
    let (drowned, warnings) = excess("rounds=150; privacy.correlation=0; privacy.row_noise=inf");
    assert!(drowned > 0.1 && warnings.contains("will drown the table"), "{drowned} {warnings}");
}

#[test]
fn a_ranking_starts_from_popularity_unless_there_is_noise() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("plays.csv");
    let plays = (0..40).flat_map(|user| {
        (1..30).filter(move |item| user % item < 2).map(move |item| format!("{user},{item}\n"))
    });
    std::fs::write(&path, "user,item\n".to_owned() + &plays.collect::<String>()).unwrap();
    let keys = format!(
        "rounds=2; protocol.scheme=plain; data.path={}; data.user=user; data.item=item",
        path.display()
    );
    let starts_there = |more: &str| {
        let quality = run(&format!("{keys}; {more}")).quality;
        assert_eq!(quality.alone, None);
        Some(quality.initial) == quality.baseline
    };
    assert_eq!(
        ["", "privacy.epsilon=8; privacy.public_data=true", "model.prior=none"].map(starts_there),
        [true, false, false]
    );
}
