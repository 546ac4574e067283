//! The public face, with the format's own seal at hand.

use proptest::prelude::*;

use super::database::Database;
use super::leak::{Q, first_leak};
use super::terms::Terms;
use super::wire::seal;
use crate::error::Result;
use crate::field::{Fq, solve};
use crate::testing::{random_symbols, seeded};

mod resharing;

use self::resharing::{commit, stage};
use super::user::Writing;
use super::wire::{Frame, Kind};

const MODEL: [[f64; 2]; 2] = [[1.0, -2.0], [0.5, 3.0]];

fn key(byte: u8) -> impl FnOnce(&mut [u8]) {
    move |bytes| bytes.fill(byte)
}

fn databases(terms: &Terms, shares: &[Vec<u8>]) -> Vec<Database> {
    shares
        .iter()
        .enumerate()
        .map(|(index, own)| Database::new(terms, index, own).unwrap())
        .collect()
}

fn answers(databases: &[Database], queries: &[Vec<u8>]) -> Vec<Vec<u8>> {
    databases.iter().zip(queries).map(|(database, query)| database.answer(query).unwrap()).collect()
}

fn symbols(message: &[u8]) -> Vec<Fq> {
    let words = message[38..message.len() - 8].as_chunks().0;
    words.iter().map(|&word| Fq::new(u32::from_le_bytes(word).into())).collect()
}

/// The shares, queries, answers and updates of one access with fixed randomness.
fn messages(terms: &Terms) -> [Vec<Vec<u8>>; 4] {
    let shares = terms.deal_with(&MODEL, key(1)).unwrap();
    let (reading, queries) = terms.read_with(1, key(2)).unwrap();
    let answers = answers(&databases(terms, &shares), &queries);
    let updates = reading.finish(&answers).unwrap().1.write_with(&[0.25, -1.0], key(3)).unwrap();
    [shares, queries, answers, updates]
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T>, phrase: &str) {
    let error = result.unwrap_err();
    assert!(error.is_bad_input() && error.to_string().contains(phrase), "{error}");
}

fn papers(databases: usize) -> Terms {
    Terms::fit([databases, 1, 1], false, 2, 2).unwrap()
}

/// `PRUW_CASES` turns the property tests into a long fuzzing run.
fn cases(usual: u32) -> ProptestConfig {
    seeded(std::env::var("PRUW_CASES").map_or(usual, |count| count.parse().unwrap()))
}

proptest! {
    #![proptest_config(cases(150))]

    #[test]
    fn a_read_gives_the_submodel_and_a_write_changes_it_alone(
        collusion in 1..4usize, coding in 1..4usize, spare in 0..7usize,
        submodels in 1..5usize, length in 1..40usize, wanted in 0..4usize, reshare: bool,
    ) {
        let databases = (3 - usize::from(reshare)) * collusion + coding + spare;
        let terms = Terms::new(databases, submodels, length).unwrap().reshare(reshare).unwrap();
        let terms = terms.collusion(collusion).unwrap().coding(coding).unwrap();
        let row = |start: usize| (0..length).map(|at| (start * 997 + at) as f64 / 65_536.0 - 8000.0).collect();
        let mut model: Vec<Vec<f64>> = (0..submodels).map(row).collect();
        let mut databases = self::databases(&terms, &terms.deal(&model).unwrap());
        for wanted in [wanted % submodels, 0] {
            let (reading, queries) = terms.read(wanted).unwrap();
            let (values, writing) = reading.finish(&answers(&databases, &queries)).unwrap();
            prop_assert_eq!(&values, &model[wanted]);
            let delta: Vec<f64> = (0..length).map(|at| at as f64 / 4.0 - 1.0).collect();
            let updates = writing.write(&delta).unwrap();
            if reshare {
                let name = stage(&mut databases, &updates);
                commit(&mut databases, &[name]);
            } else {
                databases.iter_mut().zip(updates).for_each(|(database, update)| database.apply(&update).unwrap());
            }
            model[wanted].iter_mut().zip(delta).for_each(|(value, change)| *value += change);
        }
        let shares: Vec<_> = databases.iter().rev().map(Database::shares).collect();
        prop_assert_eq!(terms.rebuild(&shares).unwrap(), model);
    }
}

proptest! {
    #![proptest_config(cases(2000))]

    /// With a new seal, the damage gets past the checksum and reaches the fields.
    #[test]
    fn damaged_bytes_get_an_error_and_change_nothing(
        kind in 0..4usize, index in 0..5usize, is_resealed: bool,
        flips in prop::collection::vec((0..100usize, 1..=255u8), 0..4),
        length in prop::option::weighted(0.3, 0..100usize),
    ) {
        let terms = papers(5);
        let mut all = messages(&terms);
        let mut database = Database::new(&terms, index, &all[0][index]).unwrap();
        let before = database.shares();

        let sound = all[kind][index].clone();
        let mut bytes = sound[..sound.len() - if is_resealed { 8 } else { 0 }].to_vec();
        let size = bytes.len();
        flips.iter().for_each(|&(at, bits)| bytes[at % size] ^= bits);
        bytes.resize(length.unwrap_or(size), 0xff);
        all[kind][index] = if is_resealed { seal(bytes) } else { bytes };
        let bytes = &all[kind][index];

        let is_taken = [
            Database::new(&terms, index, bytes).is_ok() | (kind == 0 && terms.rebuild(&all[0]).is_ok()),
            database.answer(bytes).is_ok(),
            kind == 2 && terms.read_with(1, key(2)).unwrap().0.finish(&all[2]).is_ok(),
            database.apply(bytes).is_ok(),
        ];
        if !is_resealed || *bytes == sound {
            prop_assert_eq!(is_taken, [0, 1, 2, 3].map(|own| own == kind && *bytes == sound));
        }
        prop_assert!(is_taken[3] || database.shares() == before);
    }
}

/// Version 1 of the format. These never change.
#[test]
fn messages_are_the_fixed_vectors() {
    assert_eq!(hex_lines(&papers(4)), include_str!("../../../../tests/fixtures/messages-1.txt"));
}

fn hex_lines(terms: &Terms) -> String {
    let line =
        |bytes: &Vec<u8>| bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>() + "\n";
    messages(terms).iter().flatten().map(line).collect()
}

/// Whether all that the first databases get in a deal, a read and a write is jointly uniform. It is
/// linear in the masks, so that holds if its changes from try to try span everything.
fn is_uniform_to(coalition: usize, terms: &Terms) -> bool {
    let view = || {
        let shares = terms.deal(&[[1.0; 5], [2.0; 5]]).unwrap();
        let (reading, queries) = terms.read(1).unwrap();
        let (_, writing) = reading.finish(&answers(&databases(terms, &shares), &queries)).unwrap();
        let updates = writing.write(&[0.5; 5]).unwrap();
        let of_database = |at: usize| {
            // An update repeats its read's pointer.
            let (query, update) = (symbols(&queries[at]), symbols(&updates[at]));
            [&symbols(&shares[at])[..], &query, &update[query.len().min(update.len())..]].concat()
        };
        Vec::from_iter((0..coalition).flat_map(of_database))
    };
    let first = view();
    let others = Vec::from_iter(first.iter().map(|_| view()));
    let equation = |(at, target): (usize, Fq)| {
        others.iter().map(|other| other[at] - first[at]).chain([target]).collect()
    };
    let targets = random_symbols(1, first.len());
    solve(targets.into_iter().enumerate().map(equation).collect(), others.len()).is_some()
}

#[test]
fn what_the_collusion_sees_is_uniform_and_what_one_more_sees_is_not() {
    for [databases, collusion, coding] in [[6, 1, 1], [9, 2, 1], [10, 3, 1], [10, 2, 2], [12, 3, 3]]
    {
        let terms = Terms::fit([databases, collusion, coding], false, 2, 5).unwrap();
        assert!(
            is_uniform_to(collusion, &terms) && !is_uniform_to(collusion + 1, &terms),
            "{terms:?}"
        );
    }
}

#[test]
fn writes_are_remembered_and_a_restart_keeps_their_sum() {
    let terms = papers(4);
    let mut all = databases(&terms, &terms.deal(&MODEL).unwrap());
    let [first, second] = [0, 1].map(|submodel| {
        let (reading, queries) = terms.read(submodel).unwrap();
        reading.finish(&answers(&all, &queries)).unwrap().1.write(&[1.0; 2]).unwrap()
    });
    for (at, database) in all.iter_mut().enumerate() {
        database.apply(&first[at]).and_then(|()| database.apply(&second[at])).unwrap();
        assert_refused(database.apply(&first[at]), "applied already");
    }
    all[2] = Database::new(&terms, 2, &all[2].shares()).unwrap();
    let (reading, queries) = terms.read(0).unwrap();
    assert_eq!(reading.finish(&answers(&all, &queries)).unwrap().0, [2.0, -1.0]);
}

#[test]
fn a_message_in_the_wrong_place_is_refused_by_name() {
    let terms = papers(4);
    let [shares, queries, sent, updates] = messages(&terms);
    let mut all = databases(&terms, &shares);
    let finish = |answers: &[Vec<u8>]| terms.read_with(1, key(2)).unwrap().0.finish(answers);

    assert_refused(Database::new(&terms, 1, &shares[0]), "for database 0");
    assert_refused(
        Database::new(&Terms::fit([4, 1, 1], false, 1, 4).unwrap(), 0, &shares[0]),
        "other terms",
    );
    assert_refused(all[0].apply(&queries[0]), "another kind: query");
    assert_refused(all[0].answer(&[b"PRUW\x02", &queries[0][5..]].concat()), "version 2");
    let beyond = [&queries[0][..42], &(Q as u32).to_le_bytes()].concat();
    assert_refused(all[0].answer(&seal(beyond)), "beyond the field");
    assert_refused(terms.read(1).unwrap().0.finish(&sent), "another read");
    assert_refused(finish(&sent[1..]), "none from database 0");
    assert_refused(finish(&[&sent[..], &sent[..1]].concat()), "twice");
    assert_refused(terms.rebuild(&shares[..2]), "those of 3 databases");
    assert_eq!(terms.rebuild(&shares[1..]).unwrap(), MODEL);

    all[0].apply(&updates[0]).unwrap();
    assert_refused(all[0].apply(&updates[0]), "applied already");
    assert_refused(finish(&answers(&all, &queries)), "not had the same deal and writes");
}

#[test]
fn bad_terms_and_values_are_refused_by_name() {
    assert_refused(Terms::new(2, 2, 2), "Use 3 or more");
    assert_refused(Terms::new(3, 2, 2).unwrap().reshare(false), "Use 4 or more");
    assert_refused(Terms::new(4, 2, 2).unwrap().collusion(2), "Use 5 or more");
    assert_refused(papers(6).collusion(2), "Use 7 or more");
    assert_refused(papers(4).coding(2), "Use 5 or more");
    assert_refused(Terms::new(4, 0, 2), "submodels");
    assert_refused(Terms::new(256, u32::MAX as usize, 2), "memory");
    let terms = Terms::new(4, 2, 2).unwrap();
    assert_refused(terms.read(2), "no submodel 2");
    assert_refused(terms.deal(&MODEL[..1]), "1 submodels");
    assert_refused(terms.deal(&[[0.0]; 2]), "1 values");
    for value in [f64::NAN, 16_384.0] {
        let phrase = format!("model[1]: {value:?} at index 1 is not within");
        assert_refused(terms.deal(&[[0.0; 2], [0.0, value]]), &phrase);
    }
}

#[test]
fn the_first_coalition_that_cancels_the_noise_is_named() {
    // Databases 1 and 3 have the same noise, and the constant changes nothing.
    let view = |secret: &[u64], noise: &[u64]| {
        [noise[0], secret[0] + noise[1] + 7, noise[2], 2 * noise[1]].map(|own| vec![own]).into()
    };
    let leaks = [1, 2, 3].map(|size| first_leak(view, 2, 3, size).unwrap());
    assert_eq!(leaks, [None, Some(vec![1, 3]), Some(vec![0, 1, 3])]);
    assert_refused(first_leak(view, 2, 3, 5), "4 databases");
    assert_refused(first_leak(|_, _| vec![vec![]; 60], 1, 0, 30), "more than 1,000,000");
}

#[test]
fn a_view_that_is_not_linear_is_refused() {
    let views: [fn(u64, u64) -> Vec<u64>; 4] = [
        |secret, noise| vec![secret * noise],
        |secret, noise| vec![(secret + noise) % 101],
        |secret, noise| vec![noise; 1 + usize::from(secret == 1)],
        |secret, noise| vec![if secret == 2 { 0 } else { noise }],
    ];
    for view in views {
        assert_refused(
            first_leak(|secret, noise| vec![view(secret[0], noise[0])], 1, 1, 1),
            "not linear",
        );
    }
}
