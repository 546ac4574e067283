//! A user's turn and the databases' staging and commit, driven by hand: no actor, network or clock.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::prepared;
use crate::emulation::network::faults::Flaw;
use crate::emulation::network::flaws::Spoiler;
use crate::emulation::network::messages::{Misread, StageProof, StageWrite};
use crate::emulation::observer::ledger::{Ledger, rebuild_all};
use crate::emulation::observer::truth::{ReadTruth, StoredModel};
use crate::emulation::run::actors::invite;
use crate::emulation::run::first_state::first_state;
use crate::emulation::run::prepared::Run;
use crate::emulation::run::starting_state::Idle;
use crate::emulation::user::draft::Drafted;
use crate::emulation::user::memory::UserState;
use crate::emulation::user::training::Fetched;
use crate::emulation::user::turn::{Decoding, UserTurn};
use crate::field::Fq;
use crate::ids::{DatabaseId, PartId, Role, Round};
use crate::protocol::{
    Acknowledgement, Agreement, Agreements, Bundle, Challenges, Commits, DatabaseState, Extent,
    OpenRead, Picks, ReadOrder, Report, ReportCall, SKETCH, Scope, Shares, Shifts, Store,
    StoredPart, Update, WriteCall, WriteName, all_agree, bearable_absences, bundles, is_sound,
    transposed,
};
use crate::streams::Seed;
use crate::testing::{ACCESS, FACTORS, FREED_SCHEMES, PARTS, PRIVATE_SCHEMES};

const SIGNS: Seed = Seed(8);

struct Bench {
    run: Run,
    databases: Vec<DatabaseState>,
    first: StoredModel,
    idle: Idle,
    absent: usize,
    /// Once a write has been staged.
    drafted: Option<UserTurn<Drafted>>,
    /// What that write is to have wrong, and in which part.
    flaw: Option<(Flaw, PartId)>,
    spoil_proof: fn(DatabaseId, &mut Bundle<Shares>),
}

impl Bench {
    fn new(scheme: &str) -> Self {
        let run = prepared(&format!("{PARTS}; training.epochs=2; {scheme}"));
        let state = first_state(&run).unwrap();
        let dealer = run.randomness_of(Role::Coordinator);
        let permutations = &state.idle.permutations;
        let stores = run.setup.parts.iter().enumerate().map(|(index, part)| {
            Store::deal(part, &state.model[index], permutations[index].as_ref(), &dealer)
        });
        let database = |stores: Vec<Store>| {
            let id = stores[0].database;
            DatabaseState::new(
                id,
                run.setup.parts.clone(),
                Some(stores.into_iter().map(Arc::new).collect()),
            )
        };
        let databases = transposed(stores).into_iter().map(database).collect();
        Self {
            run,
            databases,
            first: state.model,
            idle: state.idle,
            absent: 0,
            drafted: None,
            flaw: None,
            spoil_proof: |_, _| {},
        }
    }

    /// Begins a turn, and has the databases answer.
    fn answers(&mut self) -> (UserTurn<OpenRead>, BTreeMap<DatabaseId, Bundle<Shares>>) {
        let mut invitation = invite(&self.run, &mut self.idle, ACCESS.user, ACCESS.round);
        invitation.permutations = self.idle.permutations.clone();
        let parts = &self.run.setup.parts;
        let order = ReadOrder {
            extent: Extent::Whole,
            agreements: Arc::new(parts.iter().map(|part| part.usual_read(Extent::Whole)).collect()),
            scopes: vec![Scope::Whole; parts.len()].into(),
        };
        let (turn, queries) = invitation.aim().unwrap().ask(&order, 0);
        let answers = queries.into_iter().map(|(id, queries)| {
            self.databases[id.0].take_queries(ACCESS, queries);
            (id, self.databases[id.0].answer(&[(ACCESS, order.clone())]).remove(0).unwrap())
        });
        (turn, answers.collect())
    }

    fn read(&mut self) -> (UserTurn<Fetched>, ReadTruth) {
        let (turn, answers) = self.answers();
        let Decoding::Read(turn, truth, _) = turn.decode(answers) else { panic!("misread") };
        (turn, truth)
    }

    /// Reads, trains and writes. `spoil` may change each database's updates on their way.
    fn stage(&mut self, spoil: impl Fn(DatabaseId, &mut Bundle<Update>)) -> WriteName {
        let (turn, truth) = self.read();
        assert_eq!(self.ledger().check_read(&truth), Some(0.0));
        let (turn, _) = turn.train().unwrap();

        let (setup, dealer) = (&self.run.setup, self.run.randomness_of(Role::Coordinator));
        let agreements = self.write_terms();
        let deal = |(part, agreement): (&StoredPart, &Agreement)| {
            let (shifts, shares) =
                part.route.deal_shifts(&agreement.databases, ACCESS, &dealer).unzip();
            (shifts, shares.unwrap_or_default())
        };
        let (shifts, shares): (Bundle<Shifts>, Vec<_>) =
            setup.parts.iter().zip(&*agreements).map(deal).unzip();
        for (id, shares) in bundles(&agreements, shares) {
            self.databases[id.0].take_shifts(ACCESS, shares);
        }
        let (staged, updates) = turn.write(&agreements, shifts, 0);
        let name = staged.name.clone();
        let mut spoiler =
            self.flaw.map(|(flaw, part)| Spoiler::new(flaw, part, turn.truth(false), Seed(1)));
        for (id, updates) in updates {
            let mut write = StageWrite { name: name.clone(), updates };
            if let Some(spoiler) = &mut spoiler {
                spoiler.spoil(&setup.parts, id, &mut write);
            }
            spoil(id, &mut write.updates);
            self.databases[id.0].stage(write.name, write.updates);
        }
        let proofs = setup.parts[0].layout.is_proved().then(|| turn.prove(staged, SIGNS));
        for (id, proofs) in proofs.into_iter().flatten() {
            let mut proof = StageProof(proofs);
            if let Some(spoiler) = &mut spoiler {
                spoiler.signs = Some(SIGNS);
                spoiler.spoil_proof(&setup.parts, id, &mut proof);
            }
            (self.spoil_proof)(id, &mut proof.0);
            self.databases[id.0].take_proofs(ACCESS, proof.0);
        }
        self.drafted = Some(turn);
        name
    }

    fn acknowledgements(&self) -> Vec<Acknowledgement> {
        let agreements = self.write_terms();
        let with_proofs = self.run.setup.parts[0].layout.is_proved();
        let call = WriteCall { round: ACCESS.round, attempt: 0, agreements, with_proofs };
        self.databases.iter().flat_map(|database| database.acknowledge(&call)).collect()
    }

    fn reports(&self) -> Vec<Report> {
        let screens = self.run.setup.parts[0].layout.is_screened();
        let fitting = self.acknowledgements().into_iter().filter(|each| each.fits && screens);
        let challenges = Challenges { signs: Some(SIGNS), coefficients: Seed(7) };
        let reports = fitting.flat_map(|each| {
            self.databases[each.database.0]
                .report(&ReportCall { writes: vec![each.name], challenges })
        });
        reports.collect()
    }

    fn is_sound(&self) -> bool {
        is_sound(&self.run.setup.parts, &self.acknowledgements(), &self.reports())
    }

    /// The terms of the write, with the first so many databases absent.
    fn write_terms(&self) -> Agreements {
        let present = &self.run.setup.databases()[self.absent..];
        Arc::new(self.run.setup.parts.iter().map(|part| part.write(present).unwrap()).collect())
    }

    fn settle(&mut self, committed: &[WriteName], round_is_over: bool) {
        let committed = Commits { writes: committed.to_vec(), ..Commits::default() };
        self.databases.iter_mut().for_each(|database| database.settle(&committed, round_is_over));
    }

    fn ledger(&self) -> Ledger {
        Ledger::new(self.run.setup.clone(), self.first.clone())
    }

    fn model(&self) -> StoredModel {
        let stores =
            Vec::from_iter(self.databases.iter().map(|database| database.stores.clone().unwrap()));
        rebuild_all(&self.run.setup.parts, &stores).unwrap()
    }
}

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
        ledger.note(&bench.drafted.take().unwrap().truth(true));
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

    let UserState { parts, local } = bench.drafted.unwrap().conclude(false);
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
    assert!(bench.databases[0].acknowledge(&other_terms).is_empty());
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
        let truth = honest.drafted.unwrap().truth(false);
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
        for absent in 0..=bearable_absences(&bench(0, |_, _| {}).run.setup.parts) {
            assert!(bench(absent, |_, _| {}).is_sound(), "{scheme}");
        }
        let off_its_polynomial = bench(0, |id, proofs| {
            *proofs[1].as_mut().unwrap().0.last_mut().unwrap() += Fq::from(id.0 == 3);
        });
        let of_values = |bench: &Bench| bench.reports()[3].symbols[1].as_ref().unwrap()[1];
        assert_ne!(of_values(&off_its_polynomial), of_values(&bench(0, |_, _| {})), "{scheme}");
        let cut_short = bench(0, |_, proofs| proofs[1].as_mut().unwrap().0.truncate(5));
        assert!(!off_its_polynomial.is_sound() && !cut_short.is_sound(), "{scheme}");
        assert!(bench(0, |_, proofs| proofs[1] = None).acknowledgements().is_empty());
        assert!(bench(0, |_, proofs| proofs.clear()).acknowledgements().is_empty());
    }
}

#[test]
fn a_proof_cannot_be_replaced_and_no_decoy_of_another_round_earns_the_signs() {
    let mut bench = Bench::new("protocol.scheme=basic; protocol.prove_bound=true");
    let name = bench.stage(|_, _| {});
    bench.databases[0].take_proofs(ACCESS, vec![Some(Shares(vec![Fq::ONE; 109])); 2]);
    assert!(bench.is_sound());

    let call =
        WriteCall { round: Round(2), attempt: 0, agreements: name.agreements, with_proofs: false };
    assert!(bench.databases[0].acknowledge(&call).is_empty());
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
