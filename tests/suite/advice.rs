//! What `pruw plan` advises can be run, and costs what it says.

use std::path::Path;

use pruw::{Plan, Scenario, Summary};
use serde_json::Value;

use crate::common::{Expect, FACTORS, PARTS, SMALL, chance, finish, pruw, read};

fn plan(folder: &Path, words: &str, keys: &str) -> Value {
    pruw(folder, &format!("plan --json {words}"), keys).exits(0).json()
}

#[track_caller]
fn assert_as_planned(design: &Value, run: &Summary, case: &str) {
    let (sent, rounds) = (&run.bytes, u64::from(run.rounds));
    assert_eq!(design["turn_bytes"], (sent.up + sent.down) / run.writes.committed, "{case}");
    assert_eq!(design["total_bytes"], (sent.up + sent.down + sent.reshare) / rounds, "{case}");
    let seconds = run.seconds.simulated / rounds as f64;
    assert!(
        (design["seconds"].as_f64().unwrap() - seconds).abs() < 1e-9,
        "{case}: {design}, and {seconds} s"
    );
}

#[test]
fn the_saved_scenario_runs_with_the_bytes_and_the_seconds_of_the_advice() {
    let folder = tempfile::tempdir().unwrap();
    for (words, keys) in [
        ("-M 4 -L 3000 --users 64", ""),
        (
            "-M 3 -L 1009 --users 160 --against reader,cheat --max-databases 5",
            "users.per_round=160",
        ),
        ("-M 3 -L 4000 --users 32 --against listener --max-databases 7", "training.epochs=3"),
        ("-M 3 -L 4000 --users 64 --against onlooker", "network.latency_ms=3"),
        ("-M 3 -L 4000 --users 64 --max-turn 16kB", ""),
        ("open -M 3 -L 4000 --users 64", "protocol.collusion=2"),
        ("guarded --users 48", &format!("data.source=synthetic; {PARTS}")),
        ("basic --rows 300 --width 4 --users 16", "protocol.slots=8; network.example_ms=0"),
    ] {
        let advice = &plan(
            folder.path(),
            &format!("{words} --save best.toml"),
            &format!("rounds=2; {keys}"),
        )["advice"];
        let saved = Scenario::from_file(folder.path().join("best.toml")).unwrap();
        let run = finish(&saved).unwrap();
        assert_as_planned(&advice[0], &run, words);
        assert!(
            !run.warnings.iter().any(|warning| warning.contains("ignored")),
            "{words}: {:?}",
            run.warnings
        );
    }
}

#[test]
fn every_design_is_priced_as_it_runs() {
    let parts = format!("data.features=60; {PARTS}");
    for keys in [
        "protocol.scheme=plain",
        "protocol.scheme=plain; server.optimizer=adam",
        "protocol.scheme=plain-top-r; protocol.prove_bound=true",
        "protocol.scheme=basic; protocol.reshare=false; protocol.databases=7",
        "protocol.scheme=basic; protocol.reshare=false; protocol.coding=2; protocol.screen=true",
        "protocol.scheme=random; protocol.prove_bound=true",
        "protocol.block=2; protocol.coding=2; users.count=200; users.per_round=100; users.team=10",
        &format!("protocol.open=true; protocol.read_bits=5; {parts}"),
        &format!("{FACTORS}; network.example_ms=0"),
    ] {
        let keys = format!("{SMALL}; {keys}");
        let pairs = Vec::from_iter(keys.split(';').filter_map(|pair| pair.split_once('=')));
        let scenario = Scenario::default().set_all(&pairs).unwrap();
        let plan = serde_json::to_value(Plan::new(&scenario, None, None).unwrap()).unwrap();
        assert_as_planned(&plan["scenario"], &finish(&scenario).unwrap(), &keys);
    }
}

#[test]
fn the_advice_for_a_vast_model_fits_one_screen_and_keeps_the_model_hidden_first() {
    let folder = tempfile::tempdir().unwrap();
    let words = "--submodels 100 --length 1e8 --users 1e6";
    let text = pruw(folder.path(), &format!("plan {words}"), "").exits(0).stdout;
    assert!(text.lines().count() <= 24, "{text}");
    assert!(
        text.contains("A rival would serve better") && text.contains("too large to emulate"),
        "{text}"
    );
    assert!(!text.contains("read cost"));

    let is_open = |design: &Value| design["keys"]["protocol.open"] == true;
    let open = |words: &str, keys| {
        Vec::from_iter(
            plan(folder.path(), words, keys)["advice"].as_array().unwrap().iter().map(is_open),
        )
    };
    let usual = open(words, "");
    assert!(!usual[0] && usual.contains(&true));
    assert!(open(&format!("open {words}"), "")[0]);
    assert!(!open(words, "protocol.open=false").contains(&true));
    assert!(!open(&format!("{words} --against onlooker"), "").contains(&true));
}

#[test]
fn where_nothing_fits_the_limit_that_it_names_is_just_enough() {
    let folder = tempfile::tempdir().unwrap();
    let ask = |limits: String, status| {
        pruw(folder.path(), &format!("plan -M 8 -L 1e5 {limits}"), "").exits(status).stderr
    };
    let number_after = |text: &str, mark: &str| -> u64 {
        let rest = text.split_once(mark).unwrap_or_else(|| panic!("{text}")).1;
        rest.split_whitespace().next().unwrap().replace(',', "").parse().unwrap()
    };
    let message = ask("--max-databases 4 --max-turn 300kB".to_owned(), 2);
    let (turn, databases) =
        (number_after(&message, "--max-turn to "), number_after(&message, "--max-databases to "));
    for (less, status) in [(0, 0), (1, 2)] {
        ask(format!("--max-databases 4 --max-turn {}", turn - less), status);
        ask(format!("--max-databases {} --max-turn 300kB", databases - less), status);
    }
    assert!(ask("--against spy".to_owned(), 2).contains("onlooker"));
}

#[test]
fn it_warns_of_all_that_the_run_warns_of_before_its_first_round() {
    let folder = tempfile::tempdir().unwrap();
    let rows = (0..300).map(|row| format!("{row},{:.3},{}\n", chance(row), chance(row) > 0.5));
    std::fs::write(folder.path().join("t.csv"), "id,x,y\n".to_owned() + &String::from_iter(rows))
        .unwrap();
    for (keys, phrases) in [
        (
            "data.path=t.csv; data.label=y; model.dimensions=3",
            &["only numbers or names", "no submodels", "model.dimensions is ignored"][..],
        ),
        (
            "data.source=synthetic; protocol.databases=3; training.weighting=examples",
            &["room for", "teams cannot hide"],
        ),
        ("data.source=ratings; privacy.epsilon=0.5; privacy.step=2", &["drown the table"]),
    ] {
        let keys = format!("rounds=1; {keys}");
        let planned = plan(folder.path(), "", &keys)["warnings"].to_string();
        pruw(folder.path(), "run", &keys).exits(0).says(phrases);
        assert!(phrases.iter().all(|phrase| planned.contains(phrase)), "{planned}");
        assert_eq!(
            planned.matches("ignored").count(),
            usize::from(keys.contains("dimensions")),
            "{planned}"
        );
    }
    for (keys, phrase) in [
        ("data.path=t.csv; data.label=y; privacy.epsilon=8", "privacy.public_data"),
        ("protocol.coding=20", "is too few"),
    ] {
        let planned = plan(folder.path(), "", keys)["warnings"].to_string();
        pruw(folder.path(), "run", keys).exits(2).says(&[phrase]);
        assert!(planned.contains("would be refused") && planned.contains(phrase), "{planned}");
    }
}

#[test]
fn saving_replaces_no_work() {
    let folder = tempfile::tempdir().unwrap();
    let save = |status| pruw(folder.path(), "plan -M 2 -L 100 --save best.toml", "").exits(status);
    save(0);
    save(0);
    let changed = read(folder.path().join("best.toml")).replace("rounds = 60", "rounds = 7");
    std::fs::write(folder.path().join("best.toml"), &changed).unwrap();
    save(2).says(&["Choose another file"]);
    assert_eq!(read(folder.path().join("best.toml")), changed);
}

#[test]
fn it_says_where_the_advice_departs_from_what_was_asked_and_what_it_saves_runs() {
    let folder = tempfile::tempdir().unwrap();
    let rows =
        (0..300).map(|row| format!("u{},{:.3},{}\n", row % 20, chance(row), chance(row) > 0.5));
    std::fs::write(folder.path().join("t.csv"), "who,x,y\n".to_owned() + &String::from_iter(rows))
        .unwrap();
    let own = "rounds=1; data.path=t.csv; data.label=y; data.user=who";
    for (words, keys, phrase, has_own_data) in [
        ("--users 1000", own, "a crowd like the data's 20 users", true),
        ("--users 1e6", own, "a crowd like the data's 20 users", true),
        ("-L 500", own, "in place of data.path", false),
        (
            "-M 3 -L 4000 --max-turn 16kB",
            "rounds=1",
            "Design 1 gives up whole writes, exact reads",
            false,
        ),
    ] {
        let warnings =
            plan(folder.path(), &format!("{words} --save best.toml"), keys)["warnings"].to_string();
        assert!(warnings.contains(phrase), "{words}: {warnings}");
        assert_eq!(
            read(folder.path().join("best.toml")).contains("t.csv"),
            has_own_data,
            "{words}"
        );
        pruw(folder.path(), "run best.toml", "").exits(0);
    }
}
