mod actors;

use std::sync::Arc;

use super::auditor::Auditor;
use super::exact::Proof;
use super::subject::{REAL, Subject};
use super::verdicts::{Audit, Check, Verdict};
use crate::Emulation;
use crate::emulation::{Controls, Record, RecordKind};
use crate::field::Fq;
use crate::ids::{DatabaseId, PartId, Round};
use crate::protocol::{Picks, SKETCH, Scope, Written};
use crate::scenario::Variant;
use crate::streams::{Entropy, Purpose, StreamKey};
use crate::testing::{FACTORS, FREED_SCHEMES, PARTS, PRIVATE_SCHEMES, small};
use crate::text::joined;

fn audit(overrides: &str, coalition: usize, subject: Subject) -> Audit {
    let scenario = small(&format!("rounds=16; users.per_round=12; {overrides}"));
    let mut auditor =
        Auditor::new(Emulation::new(&scenario).unwrap().run, Some(coalition)).unwrap();
    auditor.subject = subject;
    auditor.audit(Controls::default(), |_| {}).unwrap()
}

impl Audit {
    /// Those of a coalition that only listens.
    fn of_listeners(&self) -> impl Iterator<Item = &Check> {
        self.checks.iter().filter(|check| {
            !["single-updates", "model-changes", "lone-updates", "epsilon", "screening"]
                .contains(&&check.name[..])
        })
    }

    fn leaking(&self) -> Vec<&str> {
        let leaking = self.of_listeners().filter(|check| check.verdict == Verdict::Leaks);
        leaking.map(|check| &check.name[..]).collect()
    }

    /// The secrets that the exact checks alone find to leak.
    fn disproved(&self) -> Vec<&str> {
        let disproved =
            self.of_listeners().filter(|check| check.exact.iter().any(|proof| proof.leaks));
        disproved.map(|check| &check.name[..]).collect()
    }

    /// Its verdict on single updates, and whether that is promised.
    fn on_single_updates(&self) -> (Verdict, bool) {
        let check = self.checks.iter().find(|check| check.name == "single-updates").unwrap();
        (check.verdict, check.promised)
    }

    /// The secrets that the exact checks with this subject find to leak.
    fn disproved_by(&self, subject: &str) -> Vec<&str> {
        let disproves = |proof: &Proof| proof.leaks && proof.subject.contains(subject);
        self.checks
            .iter()
            .filter(|check| check.exact.iter().any(disproves))
            .map(|check| &check.name[..])
            .collect()
    }

    fn success(&self, attack: &str) -> f64 {
        self.checks
            .iter()
            .flat_map(|check| &check.attacks)
            .find(|each| each.name.contains(attack))
            .unwrap()
            .success
    }
}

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
            "one-time" => "shift",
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

/// Sound randomness with a fault planted in it.
struct Planted {
    sound: Arc<dyn Entropy>,
    rekey: fn(StreamKey) -> StreamKey,
    spoil: fn(Purpose, &mut [Fq]),
}

impl Entropy for Planted {
    fn uniform(&self, key: StreamKey, masks: &mut [Fq]) {
        self.sound.uniform((self.rekey)(key), masks);
        (self.spoil)(key.purpose, masks);
    }

    fn choices(&self, key: StreamKey, bounds: &[usize]) -> Vec<usize> {
        self.sound.choices((self.rekey)(key), bounds)
    }
}

/// Zeroes the masks of one purpose from the given fraction of its terms on.
macro_rules! dropping_masks {
    ($purpose:ident, $from:expr) => {
        Subject {
            entropy: |sound| {
                let spoil = |purpose, masks: &mut [Fq]| {
                    let kept = (masks.len() as f64 * $from) as usize;
                    if purpose == Purpose::$purpose {
                        masks[kept..].fill(Fq::ZERO);
                    }
                };
                Arc::new(Planted { sound, rekey: |key| key, spoil })
            },
            ..REAL
        }
    };
}

/// Leaves one field out of the keys of one purpose.
macro_rules! forgetting {
    ($purpose:ident, $field:ident) => {
        Subject {
            entropy: |sound| {
                let rekey = |key: StreamKey| match key.purpose {
                    Purpose::$purpose => StreamKey { $field: key.purpose.key().$field, ..key },
                    _ => key,
                };
                Arc::new(Planted { sound, rekey, spoil: |_, _| {} })
            },
            ..REAL
        }
    };
}

fn assert_caught(audit: &Audit, secrets: &[&str]) {
    assert_eq!(audit.disproved(), secrets);
    assert!(!audit.promises_hold);
    assert!(audit.to_string().contains("BREAKS THE SCHEME'S PROMISE"));
}

#[test]
fn missing_query_masks_are_caught() {
    let audit = audit("protocol.scheme=basic", 1, dropping_masks!(PointerMask, 0.0));
    assert_caught(&audit, &["submodel-index"]);
    assert_eq!(audit.success("read the submodel"), 1.0);
}

#[test]
fn a_mask_reused_across_rounds_users_or_attempts_is_caught() {
    let basic = "protocol.scheme=basic";
    let queries = audit(basic, 1, forgetting!(PointerMask, round));
    assert_caught(&queries, &["submodel-index"]);
    assert_eq!(queries.success("match a query"), 1.0);
    assert_caught(&audit(basic, 1, forgetting!(UpdateMask, round)), &["update-values"]);
    assert_caught(&audit(basic, 1, forgetting!(UpdateMask, user)), &["update-values"]);
    assert_caught(&audit(basic, 1, forgetting!(UpdateMask, attempt)), &["update-values"]);
    assert_caught(&audit(basic, 1, forgetting!(StorageMask, batch)), &["storage"]);
}

#[test]
fn one_mask_term_too_few_is_caught() {
    let two = "protocol.scheme=basic; protocol.collusion=2";
    assert_caught(&audit(two, 2, dropping_masks!(PointerMask, 0.5)), &["submodel-index"]);
    assert_caught(&audit(two, 2, dropping_masks!(UpdateMask, 0.5)), &["update-values"]);
    assert!(audit(two, 1, dropping_masks!(UpdateMask, 0.5)).promises_hold);
    assert_caught(
        &audit("protocol.scheme=basic", 5, dropping_masks!(StorageMask, 0.8)),
        &["storage", "submodel-index", "update-values"],
    );
}

#[test]
fn a_bare_reverser_is_caught() {
    let audit = audit("", 1, dropping_masks!(ReverserMask, 0.0));
    assert_caught(&audit, &["positions-one-write", "positions-across-writes"]);
}

#[test]
fn positions_sent_in_true_order_are_caught() {
    let unsorted = Subject {
        write: |client, agreement, delta, pointer, access| {
            let Picks::Subpackets(subpackets) = &delta.choice.picks else { unreachable!() };
            let Written { mut updates, witness } = client.write(agreement, delta, pointer, access);
            for update in &mut updates {
                let positions = subpackets.iter().map(|&at| client.disguise.unwrap().hide(at));
                update.query.scope = Scope::Listed(positions.collect());
            }
            Written { updates, witness }
        },
        ..REAL
    };
    assert_caught(&audit("", 1, unsorted), &["positions-one-write", "positions-across-writes"]);
}

#[test]
fn a_reused_shift_is_caught() {
    let one_time = "protocol.positions=one-time";
    assert_caught(&audit(one_time, 1, forgetting!(Shift, round)), &["positions-across-writes"]);
    assert_caught(&audit(one_time, 1, forgetting!(Shift, user)), &["positions-across-writes"]);
}

#[test]
fn an_unmasked_repair_is_caught() {
    assert_caught(
        &audit("protocol.scheme=basic", 1, dropping_masks!(RepairMask, 0.0)),
        &["storage"],
    );
    assert_caught(
        &audit("protocol.scheme=basic", 1, dropping_masks!(RepairMask, 0.8)),
        &["storage"],
    );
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
fn a_mask_that_two_parts_share_is_caught() {
    let parts = format!("protocol.scheme=basic; {PARTS}");
    assert_caught(&audit(&parts, 1, forgetting!(UpdateMask, part)), &["update-values"]);
    assert_caught(&audit(&parts, 1, forgetting!(PointerMask, part)), &["submodel-index"]);
    assert_caught(&audit(&parts, 1, forgetting!(StorageMask, part)), &["storage"]);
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
fn a_mask_that_slots_share_is_caught() {
    let keys = format!("{FACTORS}; protocol.pointer_weight=2");
    assert_caught(&audit(&keys, 1, forgetting!(PointerMask, batch)), &["row-indices"]);
    let at_one_point = Subject {
        entropy: |sound| {
            let spoil = |purpose, masks: &mut [Fq]| {
                if purpose == Purpose::PointerMask {
                    let half = masks.len() / 2;
                    masks.copy_within(..half, half);
                }
            };
            Arc::new(Planted { sound, rekey: |key| key, spoil })
        },
        ..REAL
    };
    assert!(audit(&keys, 1, at_one_point).disproved().contains(&"row-indices"));
}

#[test]
fn an_empty_slot_that_is_left_out_is_caught() {
    let thrifty = Subject {
        write: |client, agreement, delta, pointer, access| {
            let Written { mut updates, witness } = client.write(agreement, delta, pointer, access);
            let seats = client.target.seats().unwrap();
            let last =
                seats.by_slot().enumerate().filter_map(|(slot, row)| row.and(Some(slot))).last();
            let needed = client
                .part
                .route
                .table()
                .unwrap()
                .shape
                .subpackets(last.map_or(0, |slot| slot + 1));
            updates.iter_mut().for_each(|update| update.symbols.0.truncate(needed));
            Written { updates, witness }
        },
        ..REAL
    };
    let audit = audit(FACTORS, 1, thrifty);
    assert_caught(&audit, &["row-indices"]);
    assert!(audit.to_string().contains("sizes of the messages depend"));
}

#[test]
fn one_shift_for_all_segments_is_caught() {
    struct OneShift(Arc<dyn Entropy>);
    impl Entropy for OneShift {
        fn uniform(&self, key: StreamKey, masks: &mut [Fq]) {
            self.0.uniform(key, masks);
        }

        fn choices(&self, key: StreamKey, bounds: &[usize]) -> Vec<usize> {
            match key.purpose {
                Purpose::Shift => self.0.choices(key, &bounds[..1]).repeat(bounds.len()),
                _ => self.0.choices(key, bounds),
            }
        }
    }
    let audit = audit(
        "protocol.positions=one-time",
        1,
        Subject { entropy: |sound| Arc::new(OneShift(sound)), ..REAL },
    );
    assert_eq!(audit.disproved_by("one write"), ["positions-one-write"]);
}

#[test]
fn pairs_in_the_order_of_their_size_are_caught() {
    let by_size = Subject {
        write: |client, agreement, delta, pointer, access| {
            let Written { mut updates, witness } = client.write(agreement, delta, pointer, access);
            let size = |&position: &usize| {
                delta.values[client.disguise.unwrap().reveal(position) * client.part.layout.period]
            };
            let mut positions = updates[0].query.scope.positions().to_vec();
            positions.sort_by_key(size);
            let scope = Scope::Listed(positions.into());
            updates.iter_mut().for_each(|update| update.query.scope = scope.clone());
            Written { updates, witness }
        },
        ..REAL
    };
    assert_eq!(audit("", 1, by_size).disproved_by("one write"), ["positions-one-write"]);
}

#[test]
fn the_actors_are_caught_reusing_a_draw_in_a_later_round_or_in_a_retry() {
    let caught = |keys, subject| audit(keys, 1, subject).disproved_by("the actors").join(" ");
    assert_eq!(
        caught("protocol.positions=one-time", forgetting!(Shift, round)),
        "positions-across-writes"
    );
    assert_eq!(
        caught("protocol.positions=one-time", forgetting!(Shift, attempt)),
        "positions-across-writes"
    );
    assert_eq!(caught("protocol.scheme=basic", forgetting!(UpdateMask, attempt)), "update-values");
    assert_eq!(caught(FACTORS, forgetting!(PointerMask, attempt)), "row-indices");
    assert_eq!(caught("privacy.epsilon=8", forgetting!(DealingMask, round)), "update-values");
}

#[test]
fn screening_and_noise_give_nothing_away_unless_their_masks_are_spoilt() {
    for keys in
        PRIVATE_SCHEMES[4..].iter().chain(&[FACTORS, "protocol.scheme=basic; protocol.collusion=2"])
    {
        let coalition = 1 + usize::from(keys.contains("collusion"));
        let audit =
            audit(&format!("{keys}; protocol.screen=true; privacy.epsilon=8"), coalition, REAL);
        assert!(
            audit.leaking().is_empty() && audit.to_string().contains("screening, beyond"),
            "{keys}\n{audit}"
        );
    }
    let screened = "protocol.scheme=basic; protocol.screen=true";
    let bare = audit(screened, 1, dropping_masks!(ScreenMask, 0.0));
    assert_eq!(bare.disproved_by("screening"), ["submodel-index", "update-values"]);
    assert!(
        !audit(screened, 1, dropping_masks!(ScreenMask, 0.8)).disproved_by("screening").is_empty()
    );
    assert_caught(
        &audit("privacy.epsilon=8", 1, dropping_masks!(DealingMask, 0.0)),
        &["update-values"],
    );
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

#[test]
fn a_resharing_with_a_mask_too_few_a_mask_used_twice_or_after_each_write_is_caught() {
    let keys =
        "protocol.scheme=basic; protocol.reshare=true; protocol.collusion=2; protocol.databases=7";
    for (fault, subject) in [
        ("a mask too few", dropping_masks!(DealingMask, 0.5)),
        ("one mask for all dealers", forgetting!(DealingMask, database)),
        ("one for all rounds", forgetting!(DealingMask, round)),
        ("one for all attempts", forgetting!(DealingMask, attempt)),
        ("one for all polynomials", forgetting!(DealingMask, batch)),
        ("after each write", Subject { writes_in_a_dealing: 1, ..REAL }),
    ] {
        let audit = audit(keys, 2, subject);
        assert_eq!(audit.on_single_updates(), (Verdict::Leaks, true), "{fault}");
        assert!(!audit.promises_hold, "{fault}");
    }
}

#[test]
fn actors_that_reshared_after_each_wave_would_be_caught() {
    let record = |(round, kind)| Record {
        database: DatabaseId(0),
        round: Round(round),
        kind,
        attempt: 0,
        user: None,
        between: None,
        part: PartId(0),
        symbols: Vec::new(),
        positions: Vec::new(),
    };
    let is_caught = |round| {
        let sent = [(1, RecordKind::Update), (1, RecordKind::Piece), (round, RecordKind::Update)];
        super::rehearsal::draws::reshares_between_writes(&sent.map(record))
    };
    assert!(is_caught(1) && !is_caught(2));
}

#[test]
fn a_proof_gives_nothing_away_unless_its_masks_are_spoilt() {
    let schemes = [
        FREED_SCHEMES[5],
        FREED_SCHEMES[7],
        FACTORS,
        "protocol.scheme=basic; protocol.collusion=2",
    ];
    for keys in schemes {
        let coalition = 1 + usize::from(keys.contains("collusion"));
        let audit = audit(&format!("{keys}; protocol.prove_bound=true"), coalition, REAL);
        assert!(audit.leaking().is_empty() && audit.promises_hold, "{keys}\n{audit}");
    }
    let proved = "protocol.scheme=basic; protocol.prove_bound=true";
    for subject in [dropping_masks!(ProofMask, 0.9), forgetting!(ProofMask, attempt)] {
        assert_eq!(audit(proved, 1, subject).disproved_by("and proofs"), ["update-values"]);
    }
    let without_the_balances_mask = Subject {
        write: |client, agreement, delta, pointer, access| {
            let mut written = client.write(agreement, delta, pointer, access);
            written.updates.iter_mut().for_each(|update| update.masks.0[SKETCH] = Fq::ZERO);
            written
        },
        ..REAL
    };
    assert_eq!(
        audit(proved, 1, without_the_balances_mask).disproved_by("screening"),
        ["update-values"]
    );
}
