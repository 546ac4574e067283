//! The verdicts on sound code are those of the theory.

use super::audit;
use crate::audit::subject::REAL;
use crate::audit::verdicts::Verdict;
use crate::scenario::Variant;
use crate::testing::{FACTORS, FREED_SCHEMES, PARTS, PRIVATE_SCHEMES};
use crate::text::joined;

#[test]
fn every_scheme_keeps_its_promises_and_only_permuted_writes_link() {
    for scheme in PRIVATE_SCHEMES {
        for (coalition, sizes) in [(1, ""), (2, "protocol.collusion=2; protocol.databases=15")] {
            let audit = audit(&format!("{scheme}; {sizes}"), coalition, REAL);
            let expected: &[&str] =
                if audit.scheme == "top-r" { &["positions-across-writes"] } else { &[] };
            assert_eq!(audit.leaking(), expected, "{scheme} {sizes}");
            assert!(audit.promises_hold);
        }
    }
}

#[test]
fn one_database_past_the_threshold_recovers_what_theory_says() {
    for scheme in PRIVATE_SCHEMES {
        let audit = audit(scheme, 2, REAL);
        assert_eq!(
            audit.disproved().len(),
            audit.of_listeners().count() - 1,
            "{scheme}: all but storage"
        );
        assert!(audit.promises_hold && !audit.leaking().contains(&"storage"), "{scheme}");
        assert_eq!(audit.success("read the submodel"), 1.0, "{scheme}");
        assert_eq!(audit.success("one combination"), 1.0, "{scheme}");
        assert_eq!(audit.success("all values"), 0.0, "{scheme}");
        let disguise = match &audit.scheme[..] {
            "top-r" => "permutation",
            "one-time" => "written block",
            "random" => "selected position",
            _ => continue,
        };
        assert_eq!(audit.success(disguise), 1.0, "{scheme}");
    }
}

#[test]
fn each_degree_is_its_own_threshold() {
    let masks =
        "protocol.scheme=basic; protocol.databases=11; protocol.noise={storage=7,query=2,update=3}";
    let audits = [2, 3, 4, 5, 7, 8].map(|coalition| audit(masks, coalition, REAL));
    assert_eq!(audits.each_ref().map(|audit| audit.disproved().len()), [0, 1, 2, 2, 2, 3]);
    let successes = |attack| audits.each_ref().map(|audit| audit.success(attack));
    assert_eq!(successes("one combination"), [0.0, 0.0, 1.0, 1.0, 1.0, 1.0]);
    // A group has 11 - 7 - 2 = 2 values, so 2 + 3 databases learn both.
    assert_eq!(successes("all values"), [0.0, 0.0, 0.0, 1.0, 1.0, 1.0]);
    assert_eq!(successes("stored parameter"), [0.0, 0.0, 0.0, 0.0, 0.0, 1.0]);
}

#[test]
fn a_dealing_hides_pieces_from_the_greater_of_both_thresholds() {
    let keys = "protocol.scheme=basic; protocol.reshare=true; protocol.noise={query=1,update=2}";
    assert_eq!(audit(keys, 2, REAL).disproved(), ["submodel-index"]);
}

#[test]
fn writes_of_everything_cannot_be_linked() {
    for positions in ["permuted", "one-time"] {
        let audit =
            audit(&format!("protocol.write_fraction=1; protocol.positions={positions}"), 1, REAL);
        assert_eq!(audit.leaking(), [""; 0]);
    }
}

#[test]
fn the_baseline_leaks_everything_and_promises_nothing() {
    let audit = audit("protocol.scheme=plain", 1, REAL);
    assert_eq!(audit.leaking(), ["storage", "submodel-index", "update-values"]);
    assert!(audit.promises_hold);
}

#[test]
fn coalitions_are_sampled_only_when_they_are_many_and_the_audit_says_so() {
    let sampled = audit("protocol.scheme=basic; protocol.databases=12", 6, REAL);
    assert_eq!((sampled.coalitions.checked, sampled.coalitions.possible), (300, 924));
    assert!(sampled.to_string().contains("a sample of 300 of the 924"));
    assert_eq!(audit("protocol.scheme=basic", 5, REAL).coalitions.checked, 252);
}

#[test]
fn every_variant_keeps_its_promises_in_every_part() {
    for variant in Variant::private() {
        let keys = joined(variant.keys.iter().map(|(key, value)| format!("{key}={value}")), "; ");
        assert!(audit(&format!("{keys}; {PARTS}"), 1, REAL).promises_hold, "{}", variant.name);
        let beyond = audit(&format!("{keys}; {PARTS}"), 2, REAL);
        assert_eq!(
            beyond.success("one combination of a group in the shared part"),
            1.0,
            "{}",
            variant.name
        );
    }
}

#[test]
fn rows_are_hidden_from_the_threshold_and_read_by_one_database_more() {
    for (collusion, databases, weight) in [(1, 10, 1), (1, 10, 2), (1, 9, 3), (2, 13, 2)] {
        let keys = format!(
            "{FACTORS}; protocol.collusion={collusion}; protocol.databases={databases}; protocol.pointer_weight={weight}"
        );
        assert_eq!(audit(&keys, collusion, REAL).leaking(), [""; 0], "{keys}");
        let beyond = audit(&keys, collusion + 1, REAL);
        assert_eq!(beyond.disproved(), ["row-indices", "update-values"], "{keys}");
        assert_eq!([beyond.success("read a row"), beyond.success("one combination")], [1.0; 2]);
    }
    let plain = audit(&format!("{FACTORS}; protocol.scheme=plain"), 1, REAL);
    assert_eq!((plain.disproved().len(), plain.success("read a row")), (3, 1.0));
}

#[test]
fn a_reader_gets_single_updates_unless_there_is_resharing_or_noise() {
    for scheme in
        PRIVATE_SCHEMES.into_iter().chain(FREED_SCHEMES).chain([FACTORS, "protocol.scheme=plain"])
    {
        let audit = audit(scheme, 1, REAL);
        let expected = if scheme.contains("reshare") && audit.scheme != "top-r" {
            (Verdict::Private, true)
        } else {
            (Verdict::Leaks, false)
        };
        assert_eq!(audit.on_single_updates(), expected, "{scheme}");
        assert!(audit.promises_hold, "{scheme}\n{audit}");
    }
    for cure in [
        "privacy.epsilon=8",
        "privacy.epsilon=8; protocol.coding=2",
        "protocol.reshare=true; protocol.screen=true",
    ] {
        for keys in [
            "protocol.scheme=basic; protocol.collusion=2",
            &format!("{FACTORS}; protocol.collusion=2"),
        ] {
            let verdicts = [2, 3]
                .map(|size| audit(&format!("{keys}; {cure}"), size, REAL).on_single_updates());
            assert_eq!(
                verdicts,
                [(Verdict::Private, true), (Verdict::Leaks, false)],
                "{keys}; {cure}"
            );
        }
    }
}
