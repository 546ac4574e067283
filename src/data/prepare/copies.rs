//! Rows that are copies of one another. A copy of a training row would flatter a test.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use ndarray::Array2;

use super::labels::Targets;
use super::split::Split;
use crate::data::provenance::Provenance;
use crate::data::tokens::Tokens;
use crate::text::{counted, grouped};

/// With fewer different rows, as of a few yes-or-no columns, rows are equal by chance.
const ENOUGH_DISTINCT: usize = 100;
/// So they are too if more than one repeat in so many has another label.
const REPEATS_FOR_A_STRAY: usize = 20;

/// For each row, the first with the same features.
pub(crate) struct Copies(Vec<usize>);

impl Copies {
    pub(crate) fn among_lines(lines: &[String]) -> Option<Self> {
        Self::find(lines.iter().map(|line| line.to_lowercase()), |_, _| true)
    }

    pub(crate) fn among_rows(
        inputs: &Array2<f32>,
        tokens: Option<&Tokens>,
        targets: &Targets,
    ) -> Option<Self> {
        let digest = |row: usize| {
            let mut hasher = DefaultHasher::new();
            inputs.row(row).iter().for_each(|value| hasher.write_u32(value.to_bits()));
            for token in tokens.iter().flat_map(|tokens| tokens.of(row)) {
                (token.id, token.weight.to_bits()).hash(&mut hasher);
            }
            hasher.finish()
        };
        Self::find((0..inputs.nrows()).map(digest), |row, other| match targets {
            Targets::Classes(classes) => classes.of_row[row] == classes.of_row[other],
            Targets::Values(values) => values[row] == values[other],
        })
    }

    /// `None` if there are none.
    fn find(
        features: impl Iterator<Item = impl Hash + Eq>,
        have_one_label: impl Fn(usize, usize) -> bool,
    ) -> Option<Self> {
        let mut firsts = HashMap::with_capacity(features.size_hint().0);
        let originals =
            Vec::from_iter(features.zip(0..).map(|(own, row)| *firsts.entry(own).or_insert(row)));
        let repeats = originals.len() - firsts.len();
        let strays =
            (0..originals.len()).filter(|&row| !have_one_label(row, originals[row])).count();
        let are_copies = firsts.len() >= ENOUGH_DISTINCT && strays * REPEATS_FOR_A_STRAY < repeats;
        are_copies.then_some(Self(originals))
    }

    /// Puts each on the side of its original.
    pub(super) fn bring_together(&self, is_test: &mut [bool], provenance: &mut Provenance) {
        let Self(originals) = self;
        (0..originals.len()).for_each(|row| is_test[row] = is_test[originals[row]]);
        let repeats = (0..originals.len()).filter(|&row| originals[row] != row).count();
        let note = format!(
            "copies: {} kept on one side of the split with the row that they repeat",
            counted(repeats, "row")
        );
        provenance.notes.extend((!provenance.notes.contains(&note)).then_some(note));
    }

    /// The tested ones of `rows` that are also trained on, in order. A test that the input brought is left whole.
    pub(super) fn to_leave_out(
        &self,
        is_test: &[bool],
        rows: &[Vec<usize>],
        split: Split,
        provenance: &mut Provenance,
    ) -> Vec<usize> {
        let Self(originals) = self;
        let (mut leaked, training): (Vec<usize>, Vec<usize>) =
            rows.iter().flatten().partition(|&&row| is_test[row]);
        let (mut is_trained, tests) = (vec![false; originals.len()], leaked.len());
        training.into_iter().for_each(|row| is_trained[originals[row]] = true);
        leaked.retain(|&row| is_trained[originals[row]]);
        leaked.sort_unstable();
        let share = format!("{} of {}", grouped(leaked.len()), counted(tests, "test row"));
        let is_given = split == Split::Given;
        let line = match is_given {
            true => format!("{share} are also training rows, which flatters the score"),
            false => format!("{share} left out, since they are also training rows"),
        };
        let lines = if leaked.len() * 20 >= tests {
            &mut provenance.warnings
        } else {
            &mut provenance.notes
        };
        lines.extend((!leaked.is_empty()).then_some(line));
        if is_given { Vec::new() } else { leaked }
    }
}
