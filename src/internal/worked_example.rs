//! The paper's worked top-r example, played through the real protocol code.

use crate::field::{Fq, dot};
use crate::ids::{Access, Round, SubmodelId, UserId};
use crate::part::Part;
use crate::protocol::{
    Choice, Client, Delta, Design, Extent, Fraction, Layout, Permutation, Picks, Request, Reverser,
    Scope, Store, Target, TopR, alphas, interpolation, rebuild,
};
use crate::streams::Seed;
use crate::text::joined;

const SUBPACKETS: usize = 5;

/// One step of the example: what came out, and what the paper says should.
pub struct Finding {
    /// What was looked at.
    pub step: &'static str,
    /// From the protocol code.
    pub got: String,
    /// From the paper's example, or from the plain model.
    pub expected: String,
}

/// N = 10, P = 5 and the permutation 2 5 1 3 4, in the paper's case 1 or 2. The user reads permuted
/// positions 2 and 3 of the second of two submodels, and writes true subpackets 1 and 4.
pub fn worked_example(case: usize) -> Vec<Finding> {
    let (reverser, papers_subpacket) =
        if case == 1 { (Reverser::Compact, 2) } else { (Reverser::Wide, 3) };
    let write = Fraction::of(2, 5);
    let top_r = TopR { write, read_cap: Some(write), reverser, segment: SUBPACKETS };
    let design = Design::new(top_r, 10);
    let part = design
        .fit(Part::Submodel, 2, SUBPACKETS * papers_subpacket)
        .expect("ten databases are enough");
    let (seed, layout) = (Seed(1), &part.layout);

    // Parameter i of submodel m is 100 m + i, so that a value shows where it came from.
    let row = |submodel: u64| {
        (1..=layout.padded_length() as u64).map(|at| Fq::new(100 * submodel + at)).collect()
    };
    let model: Vec<Vec<Fq>> = vec![row(1), row(2)];
    let permutation = Permutation::new([2, 5, 1, 3, 4].map(|number| number - 1).into());
    let mut stores = Store::deal(&part, &model, Some(&permutation), &seed);
    let reversing_matrix = reversing_matrix(layout, &stores);

    let target = Target::Copy(SubmodelId(1));
    let client =
        Client { part: &part, target: &target, disguise: Some(&permutation), entropy: &seed };
    let access = Access { round: Round(1), attempt: 0, user: UserId(0) };
    let (agreement, listed) = (part.usual_read(Extent::Sparse), [1, 2]);
    let (reading, queries) = client.begin_read(&agreement, &listed, access);
    let pointers: Vec<_> = queries.into_iter().filter_map(|query| query.pointer).collect();
    let scope = &Scope::Listed(listed.into());
    let answers = stores.iter().zip(&pointers);
    let answers = answers.flat_map(|(store, pointer)| {
        store.answer(&part, &agreement, &[Request { pointer, scope }])
    });
    let decoded = reading.finish(&part, &answers.collect::<Vec<_>>(), None).expect("nobody lies");
    let fresh = decoded.fresh.unwrap_or_default();
    let choose = |subpackets: [usize; 2]| Choice::new(&part, Picks::Subpackets(subpackets.into()));
    let places_of = |subpackets| choose(subpackets).places.unwrap_or_default();

    let mut values = vec![Fq::ZERO; layout.padded_length()];
    places_of([0, 3]).into_iter().for_each(|at| values[at] = Fq::new(1000));
    let expected_row =
        model[1].iter().zip(&values).map(|(&old, &change)| old + change).collect::<Vec<_>>();
    let delta = Delta { values, choice: choose([0, 3]) };
    let agreement = part.usual_write();
    let updates = client.write(&agreement, &delta, &decoded.pointer, access).updates;
    for ((store, pointer), update) in stores.iter_mut().zip(&pointers).zip(&updates) {
        store.apply(&part, &agreement, &[update.addition(pointer)], 1);
    }
    let rebuilt = rebuild(layout, &Vec::from_iter(&stores)).unwrap_or_default();

    let symbols = |values: &[Fq]| joined(values.iter().map(|value| value.value()), " ");
    let pick =
        |row: &[Fq], at: &[usize]| symbols(&at.iter().map(|&at| row[at]).collect::<Vec<_>>());
    let rebuilt_row = |submodel: usize| {
        rebuilt.get(submodel).map_or("wrong degree".to_owned(), |row| symbols(row))
    };
    let subpackets_read = fresh.iter().step_by(layout.period).map(|at| at / layout.period + 1);
    let findings = [
        ("subpacket l", layout.rules.subpacket.to_string(), papers_subpacket.to_string()),
        (
            "degree x of the storage noise",
            (layout.rules.degrees.storage - 1).to_string(),
            "4".to_owned(),
        ),
        (
            "R inside the shares, row by row",
            reversing_matrix,
            "00100 10000 00010 00001 01000".to_owned(),
        ),
        ("positions 2 3 are true subpackets", joined(subpackets_read, " "), "5 1".to_owned()),
        (
            "values decoded from them",
            pick(&decoded.copy, &fresh),
            pick(&model[1], &places_of([4, 0])),
        ),
        (
            "subpackets 1 4 travel as positions",
            joined(updates[0].query.scope.positions().iter().map(|at| at + 1), " "),
            "3 5".to_owned(),
        ),
        ("submodel 2 after adding 1000 to them", rebuilt_row(1), symbols(&expected_row)),
        ("submodel 1 after that", rebuilt_row(0), symbols(&model[0])),
    ];
    findings.map(|(step, got, expected)| Finding { step, got, expected }).into()
}

fn reversing_matrix(layout: &Layout, stores: &[Store]) -> String {
    let weights = interpolation(&alphas(&layout.databases()), &[layout.point(0)]).row(0).to_vec();
    let entry = |subpacket: usize, position: usize| {
        let shares: Vec<Fq> =
            stores.iter().map(|store| store.reverser[position * SUBPACKETS + subpacket]).collect();
        dot(&weights, &shares).value()
    };
    joined(
        (0..SUBPACKETS).map(|row| joined((0..SUBPACKETS).map(|column| entry(row, column)), "")),
        " ",
    )
}
