//! What do the databases really see? The audit as users run it.

use crate::common::{Expect, FACTORS, SMALL, pruw, read, run_small, scenario};
use pruw::{Emulation, Scenario};
use serde_json::Value;

#[test]
fn one_database_groups_users_by_language_until_positions_are_one_time() {
    let attack = |name| {
        let exposure = Emulation::new(&Scenario::builtin(name).unwrap()).unwrap().attack().unwrap();
        (exposure.summary, exposure.by_positions)
    };
    let (leak, (one_time, no_leak)) = (attack("top-r").1.unwrap(), attack("one-time"));

    assert!(leak.success >= 0.9 && leak.beats_chance, "{leak:?}");
    assert!(no_leak.is_none() && one_time.positions.write == 0, "{no_leak:?}");
    assert!(one_time.quality.r#final >= 0.30);
}

#[test]
fn a_reader_of_the_model_names_most_users_submodels_until_there_is_noise() {
    let named =
        |keys: &str| Emulation::new(&scenario(keys)).unwrap().attack().unwrap().by_changes.unwrap();
    let (bare, noisy) = (
        named("protocol.scheme=basic; users.per_round=32"),
        named("protocol.scheme=basic; privacy.epsilon=8"),
    );
    assert!(bare.success > 0.75 && noisy.success < 0.25, "{bare:?} {noisy:?}");

    let rows = ["", "privacy.epsilon=8"]
        .map(|noise| format!("{FACTORS}; rounds=12; users.per_round=2; {noise}"));
    assert!(named(&rows[0]).beats_chance && !named(&rows[1]).beats_chance);
}

#[test]
fn random_sparsification_hides_submodels_no_better() {
    let exposure = Emulation::new(&scenario("protocol.scheme=random; users.per_round=32"))
        .unwrap()
        .attack()
        .unwrap();
    let named = exposure.by_changes.unwrap();
    assert!(named.success > 0.73 && exposure.gets_single_updates == Some(true), "{named:?}");
}

#[test]
fn epsilon_is_stated_with_the_databases_that_it_holds_against_and_with_the_seed() {
    for (keys, databases, words) in [
        ("protocol.scheme=plain", 0, "not against the server"),
        ("protocol.collusion=2; protocol.scheme=random", 2, "at most 2 databases"),
        ("protocol.scheme=basic; protocol.noise.update=3", 1, "at most 1 database."),
    ] {
        let keys = format!("{SMALL}; privacy.epsilon=8; {keys}");
        let summary = run_small(&keys);
        assert_eq!(summary.differential_privacy.unwrap().databases, databases);
        let plan = pruw(tempfile::tempdir().unwrap().path(), "plan --all", &keys).exits(0).stdout;
        for text in [summary.privacy.join(" "), plan] {
            assert!(text.contains(words) && text.contains("can strip the noise"), "{text}");
        }
    }
}

#[test]
fn an_audit_ends_with_what_is_not_promised() {
    let folder = tempfile::tempdir().unwrap();
    let text = pruw(folder.path(), "audit", FACTORS).exits(0).stdout;
    let ending = Vec::from_iter(text.lines().rev().take(5));
    assert!(
        ending[0].starts_with("Not examined: databases")
            && ending[2] == "Not promised, and leaks: model-changes, lone-updates."
            && ending[4] == "Every promise holds.",
        "{text}"
    );
    assert!(
        text.contains("row-indices: private") && text.contains("narrow its own down to"),
        "{text}"
    );
}

#[test]
fn the_audit_gives_a_verdict_for_each_secret() {
    let folder = tempfile::tempdir().unwrap();
    let verdicts = |words| -> Vec<String> {
        let audit: Value = pruw(folder.path(), words, SMALL).exits(0).json();
        let text = |value: &Value| value.as_str().unwrap().to_owned();
        let checks = audit["checks"].as_array().unwrap().iter();
        checks
            .map(|check| format!("{} {}", text(&check["name"]), text(&check["verdict"])))
            .collect()
    };
    assert_eq!(
        verdicts("audit top-r --json"),
        [
            "storage private",
            "submodel-index private",
            "update-values private",
            "positions-one-write private",
            "positions-across-writes leaks",
            "single-updates leaks",
            "model-changes leaks",
            "lone-updates leaks"
        ]
    );
    let mut leaks = verdicts("audit --json");
    leaks.retain(|verdict| !verdict.ends_with("private"));
    assert_eq!(leaks, ["model-changes leaks", "lone-updates leaks"]);
    assert_eq!(
        verdicts("audit one-time --json --set protocol.block=2")[4],
        "positions-across-writes private"
    );
    assert_eq!(
        verdicts("audit basic --json --coalition 2"),
        [
            "storage private",
            "submodel-index leaks",
            "update-values leaks",
            "single-updates leaks",
            "model-changes leaks",
            "lone-updates leaks"
        ]
    );
    assert_eq!(verdicts("audit reshared --json")[3], "single-updates private");
    pruw(folder.path(), "audit --coalition 11", SMALL).exits(2).says(&["--coalition", "1 to 10"]);
}

#[test]
fn a_summary_says_what_is_hidden_and_names_the_cure_for_the_leak() {
    let privacy = |keys| run_small(keys).privacy.join(" ");
    assert!(privacy("").contains("can be linked") && privacy("").contains("protocol.positions"));
    assert!(privacy("protocol.scheme=basic; protocol.collusion=2").contains("any 2 databases"));
    assert!(
        privacy("protocol.scheme=basic; protocol.noise.query=3")
            .contains("values from any one database")
    );
    assert!(privacy("protocol.scheme=plain").starts_with("Hides nothing"));
}

#[test]
fn a_transcript_holds_only_the_named_databases_and_does_not_depend_on_threads() {
    let folder = tempfile::tempdir().unwrap();
    let [one, eight] = [1, 8].map(|threads| {
        let words = format!("run --transcript 1,3 --threads {threads} --out {threads}");
        pruw(folder.path(), &words, SMALL).exits(0);
        let transcript = folder.path().join(format!("{threads}/transcript"));
        assert_eq!(transcript.read_dir().unwrap().count(), 5);
        ["public.json", "database-1.jsonl", "database-3.jsonl", "secrets.jsonl"]
            .map(|name| read(transcript.join(name)))
    });
    assert!(one == eight);
    assert!(!one[1].contains("submodel") && !one[1].contains("delta"));
    assert_eq!(one[3].lines().count(), 24);
}
