use proptest::prelude::*;
use rand::seq::index::sample;

use super::route::TableDesign;
use super::shape::{TableShape, choose};
use super::subsets::nth_subset;
use crate::field::Fq;
use crate::ids::{Access, UserId};
use crate::protocol::algebra::rules::Misfit;
use crate::protocol::database::store::{Store, rebuild};
use crate::protocol::layout::agreement::Extent;
use crate::protocol::routes::batch::Request;
use crate::protocol::routes::target::Target;
use crate::protocol::schemes::basic::Basic;
use crate::protocol::schemes::design::Design;
use crate::protocol::schemes::free_groups::FreeGroups;
use crate::protocol::schemes::plain::Plain;
use crate::protocol::schemes::stored_part::StoredPart;
use crate::protocol::user::client::Client;
use crate::protocol::user::write::{Choice, Delta};
use crate::streams::{Purpose, Seed};
use crate::testing::{ACCESS, random_symbols, seeded};

fn table(rows: usize, width: usize, capacity: usize) -> TableDesign {
    TableDesign::new(rows, width, capacity, Seed(1))
}

fn shape_of(part: &StoredPart) -> TableShape {
    part.route.table().unwrap().shape
}

fn seat(part: &StoredPart, wanted: &[usize]) -> Target {
    part.route.table().unwrap().seat(wanted)
}

fn some_rows(seed: u64, rows: usize, count: usize) -> Vec<usize> {
    sample(&mut Seed(seed).stream(Purpose::Audit.key()), rows, count.min(rows)).into_vec()
}

/// Three users read and write in one batch, while the first `absent` databases are away.
fn assert_round_trip(part: &StoredPart, absent: usize, seed: u64) {
    let (layout, shape) = (&part.layout, shape_of(part));
    let (order, present) = (part.route.stored_order(&Seed(1)), &layout.databases()[absent..]);
    let mut table = random_symbols(seed, layout.length);
    let mut stores = Store::deal(part, &[order.store(table.clone())], None, &Seed(seed));
    let (read, write) = (part.read(Extent::Whole, present).unwrap(), part.write(present).unwrap());

    let (mut pointers, mut updates) = (Vec::new(), Vec::new());
    let before = table.clone();
    for (user, count) in [0, 3, 2 * shape.capacity].into_iter().enumerate() {
        let target = seat(part, &some_rows(seed + user as u64, shape.rows, count));
        let seats = target.seats().unwrap();
        let access = Access { user: UserId(user), ..ACCESS };
        let client = Client { part, target: &target, disguise: None, entropy: &Seed(seed) };
        let (reading, queries) = client.begin_read(&read, &[], access);
        let answers = read.databases.iter().zip(&queries).flat_map(|(database, query)| {
            let request = Request { pointer: query.pointer.as_ref().unwrap(), scope: &query.scope };
            stores[database.0].answer(part, &read, &[request])
        });
        let decoded = reading.finish(part, &Vec::from_iter(answers), None).unwrap();
        let cells = Vec::from_iter(
            seats.rows.iter().flat_map(|row| row * shape.width..(row + 1) * shape.width),
        );
        assert!(
            seats.order().restore(&decoded.copy).iter().eq(cells.iter().map(|&at| &before[at]))
        );

        let change = random_symbols(seed + 9, cells.len());
        cells.iter().zip(&change).for_each(|(&at, &change)| table[at] += change);
        let delta = Delta { values: seats.order().store(change), choice: Choice::default() };
        updates.push(client.write(&write, &delta, &decoded.pointer, access).updates);
        pointers.push(client.pointers(access));
    }
    for (index, database) in write.databases.iter().enumerate() {
        let writes = pointers.iter().zip(&updates);
        let writes =
            writes.map(|(pointers, updates)| updates[index].addition(&pointers[database.0]));
        stores[database.0].apply(part, &write, &writes.collect::<Vec<_>>(), 1);
    }
    assert_eq!(rebuild(layout, &Vec::from_iter(&stores)).unwrap(), [order.store::<Fq>(table)]);
}

proptest! {
    #![proptest_config(seeded(200))]
    #[test]
    fn seated_rows_are_read_and_written_and_no_others(
        (rows, width, capacity) in (1..400usize, 1..20usize, 1..20usize),
        (weight, collusion, more_databases) in (1..6usize, 1..3usize, 0..8usize),
        (absent, seed) in (0..5usize, 0..1000u64),
        coding in prop::option::of(1..4usize),
    ) {
        let databases = (2 * weight + 1) * collusion + coding.unwrap_or(1) + more_databases;
        let free = coding.map(|coding| FreeGroups { storage: None, query: collusion, update: collusion, coding, reshare: false });
        let design = Design { collusion, free, ..Design::new(Basic::default(), databases) };
        let part = table(rows, width, capacity).fit(&design, weight).unwrap();
        assert_round_trip(&part, absent.min(part.layout.rules.bearable_absences()), seed);
    }
}

#[test]
fn without_privacy_the_first_wanted_rows_go_by_number() {
    let part = table(50, 3, 4).fit(&Design::new(Plain { top: None }, 1), 1).unwrap();
    assert_eq!(seat(&part, &[7, 3, 9, 1, 5]).seats().unwrap().rows, [7, 3, 9, 1]);
    assert_round_trip(&part, 0, 1);
}

#[test]
fn a_heavier_pointer_costs_a_value_of_the_subpacket_and_an_absence() {
    let (table, ten) = (table(1_000_000, 16, 256), Design::new(Basic::default(), 10));
    let rules = table.fits(&ten).map(|part| part.layout.rules);
    let figures = rules.map(|rules| (rules.subpacket, rules.bearable_absences()));
    assert_eq!(Vec::from_iter(figures), [(4, 3), (3, 2), (2, 1), (1, 0)]);
    assert_eq!(table.fit(&ten, 5).unwrap_err(), Misfit::TooFewForTable { weight: 5, needed: 12 });
    assert_eq!(table.best_weight(&ten), 3);
    assert_eq!(table.best_weight(&Design { redundancy: 2, ..ten }), 2);
}

#[test]
fn subsets_come_in_lexicographic_order() {
    let subsets =
        Vec::from_iter((0..choose(7, 3)).map(|rank| Vec::from_iter(nth_subset(7, 3, rank))));
    assert!(subsets.len() == 35 && subsets.is_sorted_by(|a, b| a < b));
    assert!(subsets.iter().all(|bits| bits.is_sorted_by(|a, b| a < b) && bits[2] < 7));
}

#[test]
fn seating_loses_few_rows_and_never_one_for_a_less_wanted() {
    let part = table(10_000, 1, 132).fit(&Design::new(Basic::default(), 10), 2).unwrap();
    let seated = |wanted: &[usize]| seat(&part, wanted).seats().unwrap().rows.clone();
    for (count, share) in [(66, 0.99), (99, 0.93), (132, 0.83)] {
        let total: usize = (0..200).map(|seed| seated(&some_rows(seed, 10_000, count)).len()).sum();
        assert!(total as f64 / (200 * count) as f64 > share, "{count}: {total}");
    }
    let wanted = some_rows(1, 10_000, 400);
    assert!(seated(&wanted).starts_with(&seated(&wanted[..120])));
}
