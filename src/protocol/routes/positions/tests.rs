use super::segments::Reverser;
use crate::field::{Fq, add};
use crate::ids::{Access, SubmodelId, UserId};
use crate::protocol::database::store::{Store, rebuild};
use crate::protocol::layout::agreement::Extent;
use crate::protocol::routes::batch::{Request, Scope};
use crate::protocol::routes::target::Target;
use crate::protocol::user::client::Client;
use crate::protocol::user::write::{Choice, Delta};
use crate::streams::{Purpose, Seed};
use crate::testing::{ACCESS, fitted, random_symbols, top_r};

/// Some users write in one batch, and then one reads every other position.
fn assert_round_trip(reverser: Reverser, segment: usize, writers: usize) {
    let part = &fitted(top_r(reverser, 0.1, segment), 2, 3300);
    let (layout, entropy, write) = (&part.layout, &Seed(1), part.usual_write());
    let length = layout.padded_length();
    let permutation = part.route.draw_permutation(entropy).unwrap();
    let mut model = vec![random_symbols(1, length), random_symbols(2, length)];
    let mut stores = Store::deal(part, &model, Some(&permutation), entropy);
    let targets = [0, 1].map(|submodel| Target::Copy(SubmodelId(submodel)));
    let client = |user: usize| Client {
        part,
        target: &targets[user % 2],
        disguise: Some(&permutation),
        entropy,
    };

    let mut writes = Vec::new();
    for user in 0..writers {
        let change = random_symbols(3 + user as u64, length);
        let sizes = Vec::from_iter(change.iter().map(|symbol| symbol.value() as f32));
        let choice =
            Choice::new(part, part.route.pick_for_write(&sizes, entropy, Purpose::Audit.key()));
        let mut values = vec![Fq::ZERO; length];
        choice.places.iter().flatten().for_each(|&at| values[at] = change[at]);
        add(&mut model[user % 2], &values);
        let access = Access { user: UserId(user), ..ACCESS };
        let written = client(user).write_unpointed(&write, &Delta { values, choice }, access);
        writes.push((client(user).pointers(access), written.updates));
    }
    for (index, database) in write.databases.iter().enumerate() {
        let own =
            writes.iter().map(|(pointers, updates)| updates[index].addition(&pointers[database.0]));
        stores[database.0].apply(part, &write, &Vec::from_iter(own), 1);
    }
    assert!(rebuild(layout, &Vec::from_iter(&stores)).unwrap() == model);

    let read = part.usual_read(Extent::Sparse);
    let listed = Vec::from_iter((0..layout.periods).step_by(2));
    let scope = &Scope::Listed(listed[..].into());
    let (reading, queries) = client(1).begin_read(&read, &listed, ACCESS);
    let answers = read.databases.iter().zip(&queries).flat_map(|(database, query)| {
        let request = Request { pointer: query.pointer.as_ref().unwrap(), scope };
        stores[database.0].answer(part, &read, &[request])
    });
    let copy = reading.finish(part, &Vec::from_iter(answers), None).unwrap().copy;
    let right = copy.iter().zip(&model[1]).filter(|(read, stored)| read == stored).count();
    assert_eq!(right, listed.len() * layout.period);
}

/// One writer is unpermuted by itself, and many are summed first. A segment of 550 is longer than a block.
#[test]
fn a_part_of_several_blocks_is_written_and_read_by_position() {
    for reverser in [Reverser::Wide, Reverser::Compact] {
        for (segment, writers) in [(10, 1), (10, 40), (550, 1), (550, 8)] {
            assert_round_trip(reverser, segment, writers);
        }
    }
}
