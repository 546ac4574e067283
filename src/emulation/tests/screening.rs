//! What screening and the proof let through.

use super::bench::Bench;
use crate::emulation::network::faults::Flaw;
use crate::field::Fq;
use crate::ids::{DatabaseId, PartId, Round};
use crate::protocol::{
    Bundle, Picks, SKETCH, Scope, Shares, ToDatabase, Update, WriteCall, all_agree,
};
use crate::testing::{ACCESS, FACTORS, FREED_SCHEMES, PRIVATE_SCHEMES};

/// Whether the write is taken, with this flaw in the part at this index and after `spoil`.
fn is_taken(
    keys: &str,
    flaw: Option<(Flaw, usize)>,
    spoil: impl Fn(DatabaseId, &mut Bundle<Update>),
) -> bool {
    let mut bench = Bench::new(&format!("protocol.screen=true; {keys}"));
    bench.flaw = flaw.map(|(flaw, part)| (flaw, PartId(part % bench.run.setup.parts.len())));
    let name = bench.stage(spoil);
    assert!(all_agree(&name.agreements, &bench.acknowledgements()));
    bench.is_sound()
}

#[test]
fn screening_stops_each_flaw_in_each_part_and_no_honest_write() {
    let tables = [1, 3]
        .map(|weight| format!("model.kind=factors; {FACTORS}; protocol.pointer_weight={weight}"));
    let others = [
        "protocol.scheme=plain",
        "protocol.scheme=random; protocol.write_fraction=0.5",
        "protocol.databases=15; protocol.collusion=2",
    ];
    for keys in PRIVATE_SCHEMES
        .into_iter()
        .chain(FREED_SCHEMES)
        .chain(others)
        .chain(tables.iter().map(String::as_str))
    {
        for is_proved in [false, true] {
            let keys = &format!("{keys}; protocol.prove_bound={is_proved}; privacy.bound=0.5");
            assert!(is_taken(keys, None, |_, _| {}), "{keys}");
            for &flaw in Flaw::possible(is_proved) {
                for part in [0, 1] {
                    let is_taken = is_taken(keys, Some((flaw, part)), |_, _| {});
                    assert!(!is_taken, "{flaw:?} in part {part} of {keys}");
                }
            }
        }
    }
}

#[test]
fn screening_covers_the_last_symbol_of_everything_and_a_write_that_is_cut_short() {
    let keys = "protocol.scheme=random; protocol.write_fraction=0.5";
    let lists: [fn(&mut Update) -> &mut Vec<Fq>; 3] = [
        |update| &mut update.symbols.0,
        |update| match &mut update.query.scope {
            Scope::Selected(selectors) => &mut selectors.0,
            other => panic!("{other:?}"),
        },
        |update| &mut update.masks.0,
    ];
    for list in lists {
        assert!(!is_taken(keys, None, |id, updates| *list(updates[1].as_mut().unwrap())
            .last_mut()
            .unwrap() += Fq::from(id.0 == 9)));
        assert!(!is_taken(keys, None, |_, updates| list(updates[1].as_mut().unwrap()).truncate(1)));
    }
}

#[test]
fn screening_heeds_each_report_and_is_not_fooled_by_errors_that_cancel() {
    let keys = "protocol.scheme=basic";
    for report in 0..SKETCH {
        assert!(!is_taken(keys, None, |id, updates| {
            updates[1].as_mut().unwrap().masks.0[report] += Fq::from(id.0 == 9)
        }));
    }
    assert!(!is_taken(keys, None, |id, updates| {
        let symbols = &mut updates[1].as_mut().unwrap().symbols.0;
        symbols[0] += Fq::from(id.0 == 9);
        symbols[1] += Fq::from_signed(-1) * Fq::from(id.0 == 9);
    }));
}

#[test]
fn screening_counts_the_selected_offsets_and_lets_none_be_selected_twice() {
    let keys = "protocol.screen=true; protocol.scheme=random; protocol.write_fraction=0.5";
    // The shared part has one submodel, and so a symbol for each selector. A constant is a sharing.
    let is_taken = |more: &str, absent: usize, changes: fn(&[usize]) -> Vec<(usize, i32)>| {
        let mut honest = Bench::new(&format!("{keys}; {more}"));
        honest.stage(|_, _| {});
        let truth = honest.drafted.unwrap().truth();
        let Picks::Offsets(selection) = &truth.deltas[0].choice.picks else {
            panic!("it is thinned")
        };
        let mut bench = Bench { absent, ..Bench::new(&format!("{keys}; {more}")) };
        bench.stage(|_, updates| {
            let Scope::Selected(selectors) = &mut updates[0].as_mut().unwrap().query.scope else {
                return;
            };
            for (at, change) in changes(&selection.0[0]) {
                selectors.0[at] += Fq::from_signed(change);
            }
        });
        bench.is_sound()
    };
    let one_more =
        |picks: &[usize]| vec![((0..8).find(|offset| !picks.contains(offset)).unwrap(), 1)];
    assert!(is_taken("", 0, |_| Vec::new()) && is_taken("", 2, |_| Vec::new()));
    assert!(!is_taken("", 0, one_more) && !is_taken("", 0, |picks| vec![(picks[0], -1)]));

    // In groups of two, the four offsets take two stretches of eight selectors.
    assert!(!is_taken("", 2, |picks| vec![(8 + picks[2], -1), (8 + picks[0], 1)]));
}

#[test]
fn a_proof_holds_in_smaller_groups_and_fails_with_any_share_wrong_or_missing() {
    for scheme in PRIVATE_SCHEMES {
        let bench = |absent, spoil_proof| {
            let keys = format!("{scheme}; protocol.prove_bound=true");
            let mut bench = Bench { absent, spoil_proof, ..Bench::new(&keys) };
            bench.stage(|_, _| {});
            bench
        };
        for absent in 0..=bench(0, |_, _| {}).run.setup.parts.bearable_absences() {
            assert!(bench(absent, |_, _| {}).is_sound(), "{scheme}");
        }
        let mut off_its_polynomial = bench(0, |id, proofs| {
            *proofs[1].as_mut().unwrap().0.last_mut().unwrap() += Fq::from(id.0 == 3);
        });
        let of_values = |bench: &mut Bench| bench.reports()[3].symbols[1].as_ref().unwrap()[1];
        assert_ne!(
            of_values(&mut off_its_polynomial),
            of_values(&mut bench(0, |_, _| {})),
            "{scheme}"
        );
        let mut cut_short = bench(0, |_, proofs| proofs[1].as_mut().unwrap().0.truncate(5));
        assert!(!off_its_polynomial.is_sound() && !cut_short.is_sound(), "{scheme}");
        assert!(bench(0, |_, proofs| proofs[1] = None).acknowledgements().is_empty());
        assert!(bench(0, |_, proofs| proofs.clear()).acknowledgements().is_empty());
    }
}

#[test]
fn a_proof_cannot_be_replaced_and_no_decoy_of_another_round_earns_the_signs() {
    let mut bench = Bench::new("protocol.scheme=basic; protocol.prove_bound=true");
    let name = bench.stage(|_, _| {});
    let other = vec![Some(Shares(vec![Fq::ONE; 109])); 2];
    bench.tell(DatabaseId(0), ToDatabase::StageProof(ACCESS, other));
    assert!(bench.is_sound());

    let call =
        WriteCall { round: Round(2), attempt: 0, agreements: name.agreements, with_proofs: false };
    assert!(bench.acknowledge(call).is_empty());
}

#[test]
fn in_the_clear_a_row_may_come_only_once() {
    let keys = format!("model.kind=factors; {FACTORS}; protocol.scheme=plain");
    assert!(!is_taken(&keys, None, |_, updates| {
        let update = updates[0].as_mut().unwrap();
        let rows = update.symbols.len() / 4;
        update.query.pointer = Some(Shares(vec![Fq::ZERO; rows]));
    }));
}
