//! Between a trainer's values and those that databases hold.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::tensors::TensorSpec;
use crate::part::Part;
use crate::protocol::Meaning;

/// Databases hold each value over its unit, which is a power of two.
///
/// For each part it has runs of values with one unit. A table's are those of one row, and repeat.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Units(BTreeMap<Part, Vec<Run>>);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Run {
    length: usize,
    unit: f32,
    is_statistic: bool,
}

impl Units {
    /// Each tensor comes with one unit, or with one for each value. None stands for 1.
    pub(crate) fn new<'a>(tensors: impl Iterator<Item = (&'a TensorSpec, Vec<f32>)>) -> Self {
        let mut parts = BTreeMap::<Part, Vec<Run>>::new();
        for (spec, units) in tensors.filter(|(spec, _)| spec.part != Part::Local) {
            let units = if units.is_empty() { vec![1.0] } else { units };
            let all = if spec.part == Part::Rows { spec.width() } else { spec.len() };
            let (length, is_statistic) = (all / units.len(), spec.is_statistic);
            let runs = units.into_iter().map(|unit| Run { length, unit, is_statistic });
            parts.entry(spec.part).or_default().extend(runs.filter(|run| run.length > 0));
        }
        Self(parts)
    }

    /// `values` are one copy of `part` in the model's order, or some rows of a table.
    pub(crate) fn to_real(&self, part: Part, values: &mut [f32]) {
        self.scale(part, values, |unit| unit);
    }

    pub(crate) fn to_stored(&self, part: Part, values: &mut [f32]) {
        self.scale(part, values, f32::recip);
    }

    /// For each value of one copy of `part`, or of one row of a table. Rows have no statistics.
    pub(crate) fn meanings(&self, part: Part) -> Vec<Meaning> {
        let of_run = |&Run { length, unit, is_statistic }: &Run| {
            let meaning = if is_statistic && part != Part::Rows {
                Meaning::Statistic
            } else {
                Meaning::Parameter { unit }
            };
            std::iter::repeat_n(meaning, length)
        };
        self.0.get(&part).into_iter().flatten().flat_map(of_run).collect()
    }

    /// Cuts stored `values` off where their real ones pass `clip`, and says whether any did. A statistic
    /// is no step of training, and is never cut.
    pub(crate) fn clip(&self, part: Part, values: &mut [f32], clip: f32) -> bool {
        let mut has_cut = false;
        self.for_each_run(part, values, |run, values| {
            let most = clip / run.unit;
            let passes = values.iter().fold(false, |any, value| any | (value.abs() > most));
            if passes && !run.is_statistic {
                values.iter_mut().for_each(|value| *value = value.clamp(-most, most));
                has_cut = true;
            }
        });
        has_cut
    }

    fn scale(&self, part: Part, values: &mut [f32], factor: fn(f32) -> f32) {
        if self.0.get(&part).is_some_and(|runs| runs.iter().any(|run| run.unit != 1.0)) {
            self.for_each_run(part, values, |run, values| {
                let factor = factor(run.unit);
                values.iter_mut().for_each(|value| *value *= factor);
            });
        }
    }

    fn for_each_run(
        &self,
        part: Part,
        mut rest: &mut [f32],
        mut visit: impl FnMut(Run, &mut [f32]),
    ) {
        for &run in self.0.get(&part).into_iter().flatten().cycle() {
            let Some(values) = rest.split_off_mut(..run.length) else { return };
            visit(run, values);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_units_of_a_table_repeat_in_each_row_and_the_clip_is_on_real_values() {
        let specs = [vec![9, 2], vec![9]].map(|shape| TensorSpec::new("", shape, Part::Rows));
        let units = Units::new(specs.iter().zip([vec![4.0], vec![0.5]]));
        let mut values = [1.0; 6];
        units.to_real(Part::Rows, &mut values);
        assert_eq!(values, [4.0, 4.0, 0.5, 4.0, 4.0, 0.5]);

        let mut stored = [1.0; 3];
        assert!(
            !units.clip(Part::Rows, &mut stored, 4.0) && units.clip(Part::Rows, &mut stored, 2.0)
        );
        assert_eq!(stored, [0.5, 0.5, 1.0]);
    }
}
