//! Staged writes and their commit. No wrong value may come back unnoticed.

use super::*;

type Sent = Vec<Vec<Vec<u8>>>;

pub(super) fn stage(databases: &mut [Database], updates: &[Vec<u8>]) -> u64 {
    let names = Vec::from_iter(
        databases.iter_mut().zip(updates).map(|(own, update)| own.stage(update).unwrap()),
    );
    assert!(names.iter().all(|&name| name == names[0]));
    names[0]
}

pub(super) fn commit(databases: &mut [Database], names: &[u64]) {
    let relays = relay(databases, &close(databases, names));
    (0..).zip(databases).for_each(|(n, own)| own.commit(&meant_for(n, &relays)).unwrap());
}

fn close(databases: &[Database], names: &[u64]) -> Sent {
    databases.iter().map(|own| own.close(names).unwrap()).collect()
}

fn relay(databases: &[Database], packs: &Sent) -> Sent {
    (0..).zip(databases).map(|(n, own)| own.relay(&meant_for(n, packs)).unwrap()).collect()
}

fn meant_for(recipient: usize, sent: &Sent) -> Vec<Vec<u8>> {
    sent.iter().map(|own| own[recipient].clone()).collect()
}

fn dealt() -> (Terms, Vec<Database>) {
    let terms = Terms::new(4, 2, 2).unwrap();
    (terms.clone(), databases(&terms, &terms.deal(&MODEL).unwrap()))
}

fn read(terms: &Terms, all: &[Database], submodel: usize) -> Result<(Vec<f64>, Writing)> {
    let (reading, queries) = terms.read(submodel)?;
    reading.finish(&answers(all, &queries))
}

fn updates(terms: &Terms, all: &[Database], delta: [f64; 2]) -> Vec<Vec<u8>> {
    read(terms, all, 0).unwrap().1.write(&delta).unwrap()
}

fn restart(terms: &Terms, all: &[Database]) -> Vec<Database> {
    databases(terms, &Vec::from_iter(all.iter().map(Database::shares)))
}

#[test]
fn only_the_named_writes_commit_and_the_others_wait() {
    let (terms, mut all) = dealt();
    let [a, b, c] = [1.0, 2.0, 4.0]
        .map(|size| updates(&terms, &all, [size, 0.0]))
        .map(|own| stage(&mut all, &own));
    assert_eq!(read(&terms, &all, 0).unwrap().0, MODEL[0]);
    commit(&mut all, &[c, a]);
    assert_eq!(read(&terms, &all, 0).unwrap().0, [6.0, -2.0]);
    assert_refused(all[0].close(&[a]), "is not staged");
    assert_refused(all[0].close(&[b, b]), "comes twice");
    commit(&mut all, &[b]);
    assert_eq!(
        [0, 1].map(|submodel| read(&terms, &all, submodel).unwrap().0),
        [[8.0, -2.0], MODEL[1]]
    );
}

#[test]
fn a_restart_between_any_two_steps_of_a_commit_loses_nothing() {
    let (terms, mut all) = dealt();
    let update = updates(&terms, &all, [1.0, 1.0]);
    let name = stage(&mut all, &update);
    let packs = close(&all, &[name]);
    let relays = relay(&restart(&terms, &all), &packs);
    let mut all = restart(&terms, &all);
    (0..).zip(&mut all).for_each(|(n, own)| own.commit(&meant_for(n, &relays)).unwrap());
    assert_eq!(read(&terms, &all, 0).unwrap().0, [2.0, -1.0]);
    assert_refused(all[0].commit(&meant_for(0, &relays)), "committed already");
}

#[test]
fn an_update_never_commits_twice_however_long_ago_that_was_or_in_another_deal() {
    let (terms, mut all) = dealt();
    let mut behind = restart(&terms, &all);
    (0..70).for_each(|_| commit(&mut all, &[]));
    let update = updates(&terms, &all, [1.0, 1.0]);
    assert_refused(dealt().1[0].stage(&update[0]), "another deal");
    assert_refused(behind[0].stage(&update[0]), "has missed");
    let name = stage(&mut all, &update);
    commit(&mut all, &[name]);
    let mut refusals = std::collections::BTreeSet::new();
    for _ in 0..70 {
        all = restart(&terms, &all);
        refusals.insert(all[0].stage(&update[0]).unwrap_err().to_string());
        commit(&mut all, &[]);
    }
    assert_eq!(refusals.len(), 2, "as applied, and then as too old: {refusals:?}");
    assert_eq!(all[0].shares().len(), dealt().1[0].shares().len());
}

#[test]
fn a_sum_that_wraps_is_refused_or_noticed() {
    let (terms, mut all) = dealt();
    assert_refused(
        read(&terms, &all, 0).unwrap().1.write(&[8191.0, 0.0]),
        "would take the value 1.0 beyond",
    );
    let names = [8000.0; 3]
        .map(|size| updates(&terms, &all, [size, -size]))
        .map(|own| stage(&mut all, &own));
    commit(&mut all, &names);
    assert_refused(read(&terms, &all, 0), "wrapped round");
    assert_refused(terms.rebuild(&Vec::from_iter(all.iter().map(Database::shares))), "submodel 0");
    assert_eq!(read(&terms, &all, 1).unwrap().0, MODEL[1]);
}

#[test]
fn exchanges_that_do_not_belong_together_are_refused_or_noticed() {
    let (terms, mut all) = dealt();
    let update = updates(&terms, &all, [1.0, 1.0]);
    let name = stage(&mut all, &update);
    let [first, second, empty] = [&[name][..], &[name], &[]].map(|names| close(&all, names));
    let mixed = |some: &Sent, others: &Sent| meant_for(0, &[&some[..1], &others[1..]].concat());
    assert_refused(all[0].relay(&meant_for(0, &first)[1..]), "none from database 0");
    assert_refused(all[0].relay(&meant_for(1, &first)), "for database 1");
    assert_refused(all[0].relay(&mixed(&first, &empty)), "different names");
    let relays = [&first, &first, &second].map(|packs| relay(&all, packs));
    assert_refused(all[0].commit(&mixed(&relays[0], &relays[2])), "different closings");

    // Each is sound by itself, and they have different masks.
    (0..).zip(&mut all).for_each(|(n, own)| own.commit(&meant_for(n, &relays[n % 2])).unwrap());
    assert_refused(read(&terms, &all, 0), "not had the same deal and writes");
}

#[test]
fn a_second_update_under_one_name_replaces_nothing() {
    let (terms, mut all) = dealt();
    let [first, second] = [1.0, 2.0]
        .map(|size| read(&terms, &all, 0).unwrap().1.write_with(&[size; 2], key(3)).unwrap());
    assert_eq!(all[0].stage(&first[0]).unwrap(), all[0].stage(&first[0]).unwrap());
    assert_refused(all[0].stage(&second[0]), "under its name");
}

#[test]
fn a_wrong_answer_is_noticed_by_the_spare_one() {
    let (terms, all) = dealt();
    let (reading, queries) = terms.read(0).unwrap();
    let mut given = answers(&all, &queries);
    let mut frame = Frame::decode(&given[2], Kind::Answer, &terms).unwrap();
    frame.symbols[0] += Fq::ONE;
    given[2] = frame.encode(&terms);
    assert_refused(reading.finish(&given), "disagree");
}

#[test]
fn the_steps_and_the_shares_of_the_other_scheme_are_refused_by_name() {
    let (terms, mut all) = dealt();
    let [shares, .., updates] = messages(&papers(4));
    assert_refused(all[0].apply(&updates[0]), "set reshare to false");
    assert_refused(Database::new(&terms, 0, &shares[0]), "Set reshare to false");
    assert_refused(Database::new(&papers(4), 0, &all[0].shares()), "Set reshare to true");
    assert_refused(databases(&papers(4), &shares)[0].stage(&updates[0]), "do not reshare");
}

/// Version 2 of the format. These never change.
#[test]
fn messages_are_the_fixed_vectors() {
    assert_eq!(
        hex_lines(&Terms::new(4, 2, 2).unwrap()),
        include_str!("../../../../tests/fixtures/messages-2.txt")
    );
}

proptest! {
    #![proptest_config(cases(500))]

    #[test]
    fn damaged_bytes_of_any_step_never_panic(kind in 0..4usize, at in 0..200usize, bits in 1..=255u8, cut in 0..3usize) {
        let (terms, mut all) = dealt();
        let update = updates(&terms, &all, [1.0, 1.0]);
        let name = stage(&mut all, &update);
        let packs = close(&all, &[name]);
        let mut sent = [vec![all[0].shares()], update, meant_for(0, &packs), meant_for(0, &relay(&all, &packs))];
        let mut bytes = sent[kind][0][..sent[kind][0].len() - 8 - 30 * cut].to_vec();
        let size = bytes.len();
        bytes[at % size] ^= bits;
        sent[kind][0] = seal(bytes);
        let before = all[0].shares();
        let _ = (Database::new(&terms, 0, &sent[0][0]), all[0].stage(&sent[1][0]), all[0].relay(&sent[2]));
        prop_assert!(all[0].commit(&sent[3]).is_ok() || all[0].shares() == before);
    }
}
