//! Teams, whose writes commit all or none.

use std::collections::{BTreeMap, BTreeSet};

use crate::common::{Expect, SMALL, json_lines, pruw, run_small, scenario};
use pruw::Emulation;

const RESHARED: &str = "protocol.scheme=basic; protocol.reshare=true";

#[test]
fn a_reader_sees_only_whole_teams_whatever_fails() {
    let folder = tempfile::tempdir().unwrap();
    let keys = format!(
        "{SMALL}; {RESHARED}; rounds=40; users.count=23; users.per_round=11; users.team=5; users.patience=0; \
         faults.user_dropout=0.05; faults.malformed=0.05; protocol.screen=true"
    );
    let summary: pruw::Summary =
        pruw(folder.path(), "run --json --out run --transcript 1", &keys).exits(0).json();
    let rounds = json_lines(folder.path().join("run/transcript/changes.jsonl"));

    // Users that always commit together are one team.
    let mut rounds_of: BTreeMap<u64, BTreeSet<u64>> = BTreeMap::new();
    for round in &rounds {
        for user in round["cohort"].as_array().unwrap() {
            rounds_of
                .entry(user.as_u64().unwrap())
                .or_default()
                .insert(round["round"].as_u64().unwrap());
        }
    }
    let mut teams: BTreeMap<_, usize> = BTreeMap::new();
    rounds_of.into_values().for_each(|rounds| *teams.entry(rounds).or_default() += 1);
    let mut sizes: Vec<usize> = teams.into_values().collect();
    sizes.sort();
    assert_eq!(sizes, [5, 6, 6, 6]);

    let (writes, faults) = (summary.writes, summary.faults);
    assert!(
        writes.withheld > 50 && faults.rejected > 5 && faults.vanished > 5,
        "{writes:?} {faults:?}"
    );
    let failed = writes.attempted - writes.committed - writes.withheld - faults.rejected;
    assert!(failed <= faults.vanished);
}

#[test]
fn passes_go_through_teams_and_the_accountant_counts_their_turns() {
    let noise =
        "protocol.scheme=basic; privacy.epsilon=8; privacy.bound=1; rounds=6; users.per_round=1";
    let turns = |team| {
        run_small(&format!("{noise}; users.team={team}")).differential_privacy.unwrap().turns
    };
    assert_eq!([1, 4, 7].map(turns), [1, 2, 6]);
}

#[test]
fn a_run_promises_sums_of_teams_only_where_they_help_and_warns_of_weights_that_undo_them() {
    let summary = |keys: &str| run_small(&format!("users.team=3; {keys}"));
    let promises = |keys| summary(keys).privacy.join(" ").contains("whole teams of at least 3");
    let designs = [
        "protocol.scheme=plain",
        "protocol.reshare=true",
        "protocol.scheme=basic",
        RESHARED,
        "privacy.epsilon=8",
    ];
    assert_eq!(designs.map(promises), [false, false, false, true, true]);
    let warns = |keys: &str| {
        summary(&format!("{RESHARED}; {keys}")).warnings.join(" ").contains("public weight")
    };
    assert!(warns("training.weighting=examples") && !warns(""));
}

#[test]
fn a_team_larger_than_all_users_is_refused() {
    let error = Emulation::new(&scenario(&format!("{SMALL}; users.team=13"))).err().unwrap();
    assert!(
        error.is_bad_input() && error.to_string().starts_with("users.team: 13 is more"),
        "{error}"
    );
}
