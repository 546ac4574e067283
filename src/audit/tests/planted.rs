//! Faults that are planted in the sharing code are caught.

use std::sync::Arc;

use super::{Planted, audit};
use crate::audit::rehearsal::draws::reshares_between_writes;
use crate::audit::subject::{REAL, Subject};
use crate::audit::verdicts::{Audit, Verdict};
use crate::emulation::{Record, RecordKind};
use crate::field::Fq;
use crate::ids::{DatabaseId, PartId, Round};
use crate::protocol::{Degrees, Layout, Picks, SKETCH, Scope, Written};
use crate::streams::{Purpose, StreamKey};
use crate::testing::{FACTORS, FREED_SCHEMES, PARTS, PRIVATE_SCHEMES};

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
fn a_pointer_to_a_block_with_no_mask_or_a_used_one_is_caught() {
    let (one_time, positions) =
        ("protocol.positions=one-time", &["positions-one-write", "positions-across-writes"]);
    let bare = audit(one_time, 1, dropping_masks!(BlockMask, 0.0));
    assert_caught(&bare, positions);
    assert_eq!(bare.success("written block"), 1.0);
    // The last gives all segments one mask.
    for subject in
        [forgetting!(BlockMask, round), forgetting!(BlockMask, user), forgetting!(BlockMask, batch)]
    {
        assert_caught(&audit(one_time, 1, subject), positions);
    }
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
fn a_mask_that_two_parts_share_is_caught() {
    let parts = format!("protocol.scheme=basic; {PARTS}");
    assert_caught(&audit(&parts, 1, forgetting!(UpdateMask, part)), &["update-values"]);
    assert_caught(&audit(&parts, 1, forgetting!(PointerMask, part)), &["submodel-index"]);
    assert_caught(&audit(&parts, 1, forgetting!(StorageMask, part)), &["storage"]);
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
    for subject in [forgetting!(BlockMask, round), forgetting!(BlockMask, attempt)] {
        assert_eq!(caught("protocol.positions=one-time", subject), "positions-one-write");
    }
    assert_eq!(caught("protocol.scheme=basic", forgetting!(UpdateMask, attempt)), "update-values");
    assert_eq!(caught(FACTORS, forgetting!(PointerMask, attempt)), "row-indices");
    assert_eq!(caught("privacy.epsilon=8", forgetting!(PackMask, round)), "update-values");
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
        &audit("privacy.epsilon=8", 1, dropping_masks!(PackMask, 0.0)),
        &["update-values"],
    );
}

#[test]
fn a_resharing_with_a_mask_too_few_a_mask_used_twice_or_after_each_write_is_caught() {
    let keys =
        "protocol.scheme=basic; protocol.reshare=true; protocol.collusion=2; protocol.databases=7";
    let with_longer_packs = |mut layout: Layout| {
        layout.rules.degrees = Degrees { query: 1, update: 1, ..layout.rules.degrees };
        layout
    };
    for (fault, subject) in [
        ("a pack that is one too long", Subject { dealt_as: with_longer_packs, ..REAL }),
        ("a mask too few in a pack", dropping_masks!(PackMask, 0.5)),
        ("one mask for all dealers", forgetting!(PackMask, database)),
        ("one for all rounds", forgetting!(PackMask, round)),
        ("one for all attempts", forgetting!(PackMask, attempt)),
        ("one for all polynomials", forgetting!(PackMask, batch)),
        ("after each write", Subject { writes_in_a_dealing: 1, ..REAL }),
    ] {
        let audit = audit(keys, 2, subject);
        assert_eq!(audit.on_single_updates(), (Verdict::Leaks, true), "{fault}");
        assert!(!audit.promises_hold, "{fault}");
    }
    // A relay shows only the sum, which a database that does not read must not learn either.
    for subject in [dropping_masks!(RelayMask, 0.5), forgetting!(RelayMask, database)] {
        assert_eq!(audit(keys, 2, subject).disproved_by("both exchanges"), ["update-values"]);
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
        reshares_between_writes(&sent.map(record))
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
