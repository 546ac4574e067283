//! The steps of this module's documentation, with ten databases and three submodels.

use super::algebra::fixed_point;
use super::algebra::sharing::Shares;
use super::database::store::{Store, rebuild};
use super::layout::agreement::Extent;
use super::routes::batch::{Request, Scope};
use super::routes::target::Target;
use super::schemes::basic::Basic;
use super::schemes::design::Design;
use super::user::client::Client;
use super::user::write::{Choice, Delta};
use crate::field::add;
use crate::ids::SubmodelId;
use crate::part::Part;
use crate::streams::{Purpose, Seed};
use crate::testing::{ACCESS, random_symbols};

#[test]
fn one_access_reads_a_submodel_and_adds_to_it_alone() {
    let (seed, mut model) = (Seed(1), [1, 2, 3].map(|row| random_symbols(row, 8)));

    // 1.
    let part = Design::new(Basic::default(), 10).fit(Part::Submodel, 3, 8).unwrap();
    let everyone = part.layout.databases();
    let mut stores = Store::deal(&part, &model, None, &seed);

    // 2 and 3.
    let read = part.read(Extent::Whole, &everyone).unwrap();
    let target = Target::Copy(SubmodelId(1));
    let client = Client { part: &part, target: &target, disguise: None, entropy: &seed };
    let (reading, queries) = client.begin_read(&read, &[], ACCESS);
    let pointers: Vec<Shares> = queries.into_iter().filter_map(|query| query.pointer).collect();

    // 4 and 5.
    let answers = stores.iter().zip(&pointers).flat_map(|(store, pointer)| {
        store.answer(&part, &read, &[Request { pointer, scope: &Scope::Whole }])
    });
    let decoded = reading.finish(&part, &answers.collect::<Vec<_>>(), None).unwrap();
    assert_eq!(decoded.copy, model[1]);

    // 6 and 7.
    let update = [0.5, -1.0, 0.0, 2.0, 0.25, 0.0, -3.0, 1.0];
    let picks = part.route.pick_for_write(&update, &seed, Purpose::WriteSelection.key());
    let values = fixed_point::encode_all(&update, 4.0);
    let delta = Delta { values, choice: Choice::new(&part, picks) };
    let write = part.write(&everyone).unwrap();
    let updates = client.write(&write, &delta, &decoded.pointer, ACCESS).updates;

    // 8.
    for ((store, pointer), update) in stores.iter_mut().zip(&pointers).zip(&updates) {
        store.apply(&part, &write, &[update.addition(pointer, &[])]);
    }

    add(&mut model[1], &delta.values);
    assert_eq!(rebuild(&part.layout, &Vec::from_iter(&stores)).unwrap(), model);
}
