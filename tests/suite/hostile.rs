//! Hostile users, and the proved bound that holds them.

use crate::common::{
    Expect, FACTORS, PARTS, PRIVATE_SCHEMES, SMALL, finish, json_lines, pruw, run_small, scenario,
};
use pruw::{
    BoxError, Emulation, Federation, Part, Scenario, Scores, Snapshot, Tensors, Trainer, Turn, User,
};

const PROOF: &str = "protocol.prove_bound=true";

#[test]
fn one_user_in_twenty_ruins_basic_whatever_the_clip_and_guarded_learns_all_the_same() {
    let attacked = |name, clip| {
        let keys = [("faults.hostile", 0.05), ("training.clip", clip)];
        finish(&Scenario::builtin(name).unwrap().set_all(&keys).unwrap()).unwrap()
    };
    let (clipped, guarded) = (attacked("basic", 0.05), attacked("guarded", 4.0));
    assert!(
        clipped.quality.r#final < 0.2 && clipped.warnings[0].contains("10 hostile users"),
        "{clipped:?}"
    );
    assert!(guarded.quality.r#final >= 0.30 && guarded.faults.rejected == 0, "{guarded:?}");
}

#[test]
fn guarded_learns_for_about_the_bytes_of_plain_and_singles_nobody_out() {
    let exposure =
        Emulation::new(&Scenario::builtin("guarded").unwrap()).unwrap().attack().unwrap();
    let guarded = exposure.summary;
    assert!(guarded.quality.r#final >= 0.305 && guarded.warnings.is_empty(), "{guarded:?}");
    assert!(guarded.bytes.up + guarded.bytes.down <= 102_000 * guarded.writes.committed);
    assert!(
        exposure.by_changes.unwrap().success <= 0.3 && exposure.gets_single_updates == Some(false)
    );
}

#[test]
fn under_the_proof_plain_and_basic_train_one_model() {
    for model in ["", PARTS, "faults.hostile=0.3; faults.attack=noise"] {
        let hashes =
            ["plain", "basic", "basic; protocol.reshare=true; protocol.coding=2"].map(|scheme| {
                run_small(&format!("{PROOF}; {model}; protocol.scheme={scheme}")).model_sha256
            });
        assert!(hashes.iter().all(|hash| *hash == hashes[0]), "{model}: {hashes:?}");
    }
}

#[test]
fn every_scheme_rejects_the_malformed_and_no_hostile_write_that_keeps_to_the_bound() {
    for scheme in
        PRIVATE_SCHEMES.into_iter().chain([FACTORS, "privacy.epsilon=8", "protocol.scheme=plain"])
    {
        let hostile = run_small(&format!("{scheme}; {PROOF}; faults.hostile=0.5"));
        assert_eq!((hostile.writes.committed, hostile.faults.hostile), (24, 6), "{scheme}");
        let malformed = run_small(&format!("{scheme}; {PROOF}; rounds=12; faults.malformed=0.6"));
        assert!(malformed.faults.rejected > 30, "{scheme}");
    }
}

/// Each user adds 100 to all of its 25 values. Users 0 and 1 are hostile, and have a submodel each.
struct Shover;

impl Trainer for Shover {
    fn federation(&self) -> Federation {
        let user = |index| if index < 2 { User::new(index, 1).hostile() } else { User::new(1, 1) };
        Federation::new(["lone", "crowded"], (0..6).map(user)).tensor("w", &[25], Part::Submodel)
    }

    fn train(&self, turn: &Turn, tensors: &mut Tensors) -> Result<Option<f64>, BoxError> {
        let shove = if turn.user < 2 { 100.0 } else { 0.0 };
        tensors.values_mut().iter_mut().for_each(|value| *value += shove);
        Ok(None)
    }

    fn evaluate(&self, model: &Snapshot) -> Result<Scores, BoxError> {
        let norm = |tensors: Tensors| {
            tensors.values().iter().map(|&value| f64::from(value).powi(2)).sum::<f64>().sqrt()
        };
        Ok(Scores::new("lone", norm(model.of_submodel(0)?))
            .with("crowded", norm(model.of_submodel(1)?)))
    }
}

#[test]
fn a_hostile_user_skips_the_clip_and_sends_all_that_a_proof_lets_it_whatever_its_head_count() {
    let changes = |keys: &str| {
        let scenario =
            scenario(&format!("rounds=1; protocol.scheme=basic; training.clip=1; {keys}"));
        let quality = Emulation::with_trainer(&scenario, Shover).unwrap().run().unwrap().quality;
        // Five users share the second submodel, so each adds a fifth of its update.
        [quality.r#final, 5.0 * quality.metrics["crowded"]]
    };
    assert!(changes("").iter().all(|norm| (norm - 500.0).abs() < 0.01));
    let proved = changes(&format!("{PROOF}; privacy.bound=2"));
    assert!(proved.iter().all(|norm| (1.95..=2.0).contains(norm)), "{proved:?}");
}

#[test]
fn a_run_says_where_its_bound_comes_from_and_counts_the_proofs_as_planned() {
    let folder = tempfile::tempdir().unwrap();
    let keys = format!("{SMALL}; protocol.scheme=basic; {PROOF}");
    let finished = pruw(folder.path(), "run basic --json --out run --transcript 1", &keys).exits(0);
    let summary: pruw::Summary =
        finished.says(&["the longest update of a trial", "a step of 1"]).json();
    assert!(summary.bound.is_some_and(|bound| bound.proved));
    assert_eq!(summary.symbols.proof, 24 * 10 * 109);
    let seen = json_lines(folder.path().join("run/transcript/database-1.jsonl"));
    assert_eq!(seen.iter().filter(|line| line["kind"] == "proof").count(), 24);

    let plan: serde_json::Value = pruw(folder.path(), "plan basic --json", &keys).exits(0).json();
    assert_eq!(plan["schemes"][2]["access"]["bytes_up"], summary.bytes.up / 24);
}

#[test]
fn a_bound_so_large_that_rounding_swamps_the_updates_gets_a_warning() {
    let warns = |bound| {
        let warnings = run_small(&format!("{PROOF}; privacy.bound={bound}")).warnings;
        warnings.iter().any(|warning| warning.starts_with("privacy.bound is far above"))
    };
    assert!(warns(1000) && !warns(2));
}

#[test]
fn the_fixed_point_fits_a_bound_of_any_size() {
    for bound in ["1e-5", "1e8"] {
        assert_eq!(run_small(&format!("{PROOF}; privacy.bound={bound}")).writes.committed, 24);
    }
}

#[test]
fn a_bound_that_cannot_be_proved_is_refused() {
    for (keys, problem) in [
        ("training.weighting=examples", "the same weight"),
        ("protocol.scheme=basic; protocol.noise={storage=8,query=1,update=5}", "cannot square"),
        (
            "protocol.scheme=random; protocol.reshare=true; protocol.databases=3",
            "at least 4 databases",
        ),
    ] {
        let error = Emulation::new(&scenario(&format!("{SMALL}; {PROOF}; {keys}"))).err().unwrap();
        assert!(error.is_bad_input() && error.to_string().contains(problem), "{keys}: {error}");
    }
}
