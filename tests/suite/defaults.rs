//! Someone who sets no key gets the safe design, and a default gives way to a key that was given.

use crate::common::{Expect, SMALL, json_lines, pruw, read};
use pruw::{Emulation, Scenario, Summary};
use serde_json::Value;

/// The summary of a small run, and its scenario with every key resolved.
fn resolved(name: &str, keys: &str) -> (Summary, toml::Table) {
    let folder = tempfile::tempdir().unwrap();
    let keys = format!("rounds=2; data.source=synthetic; data.features=9; data.samples=5; {keys}");
    let summary = pruw(folder.path(), &format!("run {name} --json --out ."), &keys).exits(0).json();
    (summary, read(folder.path().join("scenario.toml")).parse().unwrap())
}

fn values(scenario: &toml::Table, keys: &[&str]) -> String {
    let value = |key: &&str| {
        let (table, name) = key.split_once('.').unwrap();
        scenario[table].get(name).map_or("-".to_owned(), |value| value.to_string().replace('"', ""))
    };
    Vec::from_iter(keys.iter().map(value)).join(" ")
}

const DESIGN: [&str; 5] = [
    "protocol.scheme",
    "protocol.positions",
    "protocol.reshare",
    "protocol.redundancy",
    "users.team",
];

#[test]
fn the_default_learns_and_leaves_only_what_the_model_shows() {
    let exposure = Emulation::new(&Scenario::default()).unwrap().attack().unwrap();
    let summary = exposure.summary;
    assert!(summary.quality.r#final >= 0.308 && summary.warnings.is_empty(), "{summary:?}");
    assert_eq!(&summary.model_sha256[..16], "a7aa876718a8e07f", "the README's hash has changed");
    assert!(summary.writes.fraction == Some(0.1) && summary.writes.lone <= 5, "{summary:?}");
    assert!(exposure.by_positions.is_none() && exposure.gets_single_updates == Some(false));
    let by_teams = exposure.by_changes.unwrap();
    assert!(
        by_teams.name.contains("team") && (0.2..0.35).contains(&by_teams.success),
        "{by_teams:?}"
    );
}

#[test]
fn each_key_has_the_default_of_private_and_gives_way_without_a_warning() {
    assert_eq!(resolved("", "").1, resolved("private", "").1);
    for (name, keys, design) in [
        ("", "", "top-r one-time true 1 16"),
        ("", "protocol.collusion=2", "top-r one-time true 2 16"),
        ("", "protocol.groups=equal", "top-r one-time false 1 16"),
        ("", "protocol.segment=10", "top-r permuted true 1 16"),
        ("", "protocol.select=largest", "random - true 1 16"),
        ("", "protocol.noise.query=2", "basic - true 1 16"),
        ("", "protocol.scheme=plain", "plain - - - 16"),
        ("", "users.count=5", "top-r one-time true 1 5"),
        ("top-r", "", "top-r permuted false 0 1"),
        ("top-r", "protocol.scheme=plain", "plain - - - 1"),
        ("top-r", "privacy.epsilon=8", "top-r one-time true 0 1"),
        ("guarded", "users.count=5", "top-r one-time true 1 5"),
        ("dp", "users.count=50", "basic - true 1 1"),
        ("faults", "protocol.databases=6; rounds=31", "top-r one-time true 1 16"),
    ] {
        let (summary, scenario) = resolved(name, keys);
        assert_eq!(values(&scenario, &DESIGN), design, "{name} {keys}");
        let said = summary.warnings.join(" ");
        assert!(!said.contains("ignored") && !said.contains("teams cannot"), "{keys}: {said}");
    }
}

#[test]
fn three_databases_write_whole_and_say_what_they_gave_up() {
    let (summary, scenario) = resolved("", "protocol.databases=3");
    assert_eq!(values(&scenario, &DESIGN), "basic - true 0 16");
    assert!(
        summary.warnings[0].contains("whole") && summary.warnings[1].contains("0 spare answers")
    );
    assert!(!summary.privacy.join(" ").contains("give wrong answers"));
    assert!(
        resolved("", "protocol.databases=4").0.privacy.join(" ").contains("give wrong answers")
    );
}

#[test]
fn a_round_has_writers_for_the_rarest_submodel_in_teams_of_about_sixteen() {
    for (keys, crowd) in [
        ("", "64 16 equal"),
        ("data.submodels=2", "32 16 equal"),
        ("data.submodels=100; users.count=1000", "256 16 equal"),
        ("users.count=30", "30 30 examples"),
        ("users.per_round=50", "50 16 equal"),
        ("users.count=10; users.per_round=6", "6 5 equal"),
        ("privacy.epsilon=8", "64 1 equal"),
    ] {
        let names = ["users.per_round", "users.team", "training.weighting"];
        assert_eq!(values(&resolved("", keys).1, &names), crowd, "{keys}");
    }
}

#[test]
fn data_of_ones_own_is_written_whole_unless_a_fraction_is_given() {
    let table = format!("{}/docs/apples.csv", env!("CARGO_MANIFEST_DIR"));
    let run = |keys: &str| {
        let keys = format!("rounds=3; data.path={table}; data.label=ripe; {keys}");
        pruw(tempfile::tempdir().unwrap().path(), "run --json", &keys).exits(0).json::<Summary>()
    };
    assert_eq!([run("").scheme, run("protocol.write_fraction=0.5").scheme], ["basic", "top-r"]);
    assert_eq!(run("").model_sha256, run("protocol.scheme=plain").model_sha256);
}

#[test]
fn a_round_that_cannot_afford_its_spare_answer_is_skipped() {
    let crash = "protocol.scheme=basic; protocol.databases=4; faults.events=[{kind='crash', database=2, round=2}]";
    let skipped = |keys: &str| resolved("", &format!("{crash}; {keys}")).0.faults.skipped_rounds;
    assert_eq!([skipped(""), skipped("protocol.redundancy=0")], [1, 0]);
}

#[test]
fn the_summary_counts_the_lone_updates_of_the_transcript() {
    let folder = tempfile::tempdir().unwrap();
    let keys = format!("{SMALL}; users.team=1; protocol.write_fraction=0.5");
    let summary: Summary =
        pruw(folder.path(), "run --json --transcript 1 --out .", &keys).exits(0).json();
    let writes = json_lines(folder.path().join("transcript/secrets.jsonl"));
    let (mut lone, mut lone_values, mut written) = (0, 0.0, 0.0);
    for write in &writes {
        let is_peer =
            |other: &&Value| ["round", "submodel"].iter().all(|&key| other[key] == write[key]);
        let peers = Vec::from_iter(writes.iter().filter(is_peer));
        lone += u64::from(peers.len() == 1);
        for place in
            (0..write["delta"].as_array().unwrap().len()).filter(|&at| write["delta"][at] != 0)
        {
            written += 1.0;
            lone_values +=
                f64::from(peers.iter().filter(|peer| peer["delta"][place] != 0).count() == 1);
        }
    }
    assert!(lone > 0);
    assert_eq!((summary.writes.lone, summary.writes.lone_values), (lone, lone_values / written));
}

#[test]
fn a_reader_finds_a_recommenders_lists_of_items_unless_there_is_noise() {
    let finds_lists = |keys: &str| {
        let keys =
            format!("data.source=ratings; data.items=5000; data.samples=30; rounds=10; {keys}");
        let audit: Value =
            pruw(tempfile::tempdir().unwrap().path(), "audit --json", &keys).exits(0).json();
        let checks = audit["checks"].as_array().unwrap().iter();
        let mut attacks = checks.flat_map(|check| check["attacks"].as_array().unwrap());
        attacks.find(|attack| attack["name"].as_str().unwrap().contains("items")).unwrap()["beats_chance"]
            == true
    };
    assert!(finds_lists("") && !finds_lists("privacy.epsilon=8"));
}
