//! A turn and its commit, without actors.

use super::bench::Bench;
use crate::emulation::user::memory::UserState;
use crate::emulation::user::turn::Decoding;
use crate::field::Fq;
use crate::ids::DatabaseId;
use crate::protocol::{Fate, Misread, Scope, Shares, WriteCall, all_agree};
use crate::testing::{ACCESS, PRIVATE_SCHEMES};

#[test]
fn a_turn_reads_every_part_trains_once_and_its_write_lands_in_every_part() {
    for scheme in PRIVATE_SCHEMES {
        let mut bench = Bench::new(scheme);
        let name = bench.stage(|_, _| {});
        assert!(all_agree(&name.agreements, &bench.acknowledgements()), "{scheme}");
        assert!(bench.model() == bench.first, "{scheme}: staging changed the stores");

        // Hearing of the commit twice is harmless.
        (0..2).for_each(|_| bench.settle(std::slice::from_ref(&name), true));
        let mut ledger = bench.ledger();
        ledger.note(&bench.drafted.take().unwrap().truth());
        assert_eq!(ledger.close_round(), None);
        assert!(bench.model() == ledger.model, "{scheme}");
        assert!(ledger.model.iter().zip(&bench.first).all(|(now, first)| now != first), "{scheme}");
    }
}

#[test]
fn the_ledger_counts_as_verified_only_until_it_changes() {
    let bench = Bench::new("protocol.scheme=basic");
    let stores: Vec<_> = bench.databases.iter().filter_map(|own| own.stores.clone()).collect();
    let mut ledger = bench.ledger();
    assert!(!ledger.is_verified);
    ledger.verify(&stores).unwrap();
    assert!(ledger.is_verified);
    assert_eq!(ledger.close_round(), None);
    assert!(!ledger.is_verified);
}

#[test]
fn a_dropped_write_changes_no_store_and_leaves_the_user_its_update_and_local_tensors() {
    let mut bench = Bench::new("protocol.scheme=basic");
    let name = bench.stage(|_, _| {});
    bench.settle(&[], true);
    bench.settle(&[name], true);
    assert!(bench.model() == bench.first && bench.acknowledgements().is_empty());

    let (UserState { parts, local, .. }, _) = bench.drafted.unwrap().conclude(Fate::Dropped);
    assert!(parts.iter().all(|kept| kept.residual.iter().flatten().any(|&unsent| unsent != 0.0)));
    assert!(local.as_ref().unwrap().iter().any(|&bias| bias != 0.0));
}

#[test]
fn a_write_of_which_one_database_lacks_one_part_does_not_commit() {
    for part in [0, 1] {
        let mut bench = Bench::new("protocol.scheme=basic");
        let name = bench.stage(|id, updates| drop(updates[part].take_if(|_| id == DatabaseId(4))));
        assert_eq!(bench.acknowledgements().len(), 9);
        assert!(!all_agree(&name.agreements, &bench.acknowledgements()));
    }
}

#[test]
fn a_staged_write_cannot_be_replaced_and_one_on_other_terms_is_not_acknowledged() {
    let (mut bench, mut honest) =
        (Bench::new("protocol.scheme=basic"), Bench::new("protocol.scheme=basic"));
    let name = bench.stage(|_, _| {});
    bench.stage(|_, updates| {
        let update = updates[0].as_mut().unwrap();
        update.symbols.0[0] += Fq::ONE;
        update.query.pointer = Some(Shares(vec![Fq::ONE; 1000]));
    });
    honest.stage(|_, _| {});

    let mut agreements = name.agreements.to_vec();
    agreements[0].group -= 1;
    let other_terms = WriteCall {
        round: ACCESS.round,
        attempt: 0,
        agreements: agreements.into(),
        with_proofs: false,
    };
    assert!(bench.acknowledge(other_terms).is_empty());
    bench.settle(std::slice::from_ref(&name), true);
    honest.settle(&[name], true);
    assert!(bench.model() == honest.model());
}

#[test]
fn a_write_whose_positions_differ_in_one_part_does_not_commit() {
    for part in [0, 1] {
        let mut bench = Bench::new("");
        let name = bench.stage(|id, updates| {
            let scope = &mut updates[part].as_mut().unwrap().query.scope;
            let mut positions = scope.positions().to_vec();
            positions[0] += usize::from(id.0 == 4);
            *scope = Scope::Listed(positions.into());
        });
        assert!(!all_agree(&name.agreements, &bench.acknowledgements()));
    }
}

#[test]
fn reads_see_a_commit_only_once_its_round_is_over() {
    let mut bench = Bench::new("protocol.scheme=basic");
    let name = bench.stage(|_, _| {});
    let reads_the_first_model = |bench: &mut Bench| {
        let (_, truth) = bench.read();
        bench.ledger().check_read(&truth).is_some()
    };
    bench.settle(&[name], false);
    assert!(bench.model() != bench.first && reads_the_first_model(&mut bench));
    bench.settle(&[], true);
    assert!(!reads_the_first_model(&mut bench));
}

#[test]
fn a_turn_that_lacks_an_answer_or_has_a_wrong_one_in_any_part_does_not_train() {
    for part in [0, 1] {
        let mut bench = Bench::new("protocol.scheme=basic; protocol.redundancy=1");
        let (turn, mut answers) = bench.answers();
        answers.get_mut(&DatabaseId(2)).unwrap()[part] = None;
        assert!(matches!(turn.decode(answers), Decoding::Misread(_, Misread::Incomplete)));

        let (turn, mut answers) = bench.answers();
        answers.get_mut(&DatabaseId(2)).unwrap()[part].as_mut().unwrap().0.swap(0, 1);
        let Decoding::Misread(turn, Misread::Wrong) = turn.decode(answers) else { panic!("read") };
        assert!(turn.give_up().is_empty());
    }
}
