//! What random sparsification adds to a model's changes. A write touches the same few offsets of every long
//! subpacket, so an offset that moved mostly has one writer. And an input that a user never has does not move.
//! So the inputs that moved at an offset are a fingerprint, which comes again in that user's other rounds.

use ndarray::{Array2, Axis};

use super::regression::pair;
use crate::field::Fq;
use crate::protocol::StoredPart;
use crate::trainer::TensorSpec;

/// More inputs than this share their marks.
const MOST_INPUTS: usize = 512;
/// Of one submodel. Later rounds are left out.
const MOST_PRINTS: usize = 2500;

pub(super) struct Fingerprints {
    width: usize,
    /// For each place of the long subpackets, the input that it belongs to.
    inputs: Vec<usize>,
    /// For each submodel, each fingerprint with its round.
    prints: Vec<Vec<(usize, Vec<bool>)>>,
}

impl Fingerprints {
    /// `None` unless the writes to `part` are thinned.
    pub(super) fn new(part: &StoredPart, tensors: &[TensorSpec]) -> Option<Self> {
        let width = part.long_subpacket()?;
        let mut inputs = Vec::new();
        let mut known = 0;
        for TensorSpec { shape, .. } in
            tensors.iter().filter(|tensor| tensor.part == part.layout.part)
        {
            // Libraries differ on which end of a weight has the inputs, but it is mostly the longer one.
            let length: usize = shape.iter().product();
            let (count, stride) = match shape[..] {
                [first, .., last] if first >= last => (first, length / first.max(1)),
                [_, .., last] => (last, 1),
                _ => (1, 1),
            };
            inputs.extend((0..length).map(|at| (known + at / stride % count) % MOST_INPUTS));
            known += count;
        }
        let carriers = part.route.carriers(&part.usual_write());
        inputs.truncate(
            carriers
                .iter()
                .filter(|carrier| carrier.picks.is_some())
                .map(|carrier| carrier.values())
                .sum(),
        );
        Some(Self { width, inputs, prints: vec![Vec::new(); part.layout.submodels] })
    }

    /// `changes` has each submodel's.
    pub(super) fn note(&mut self, round: usize, changes: &[Vec<Fq>]) {
        let marks = self.inputs.iter().max().map_or(0, |last| last + 1);
        for (prints, change) in self.prints.iter_mut().zip(changes) {
            for offset in 0..self.width {
                let mut print = vec![false; marks];
                for (&input, &value) in
                    self.inputs.iter().zip(change).skip(offset).step_by(self.width)
                {
                    print[input] |= value != Fq::ZERO;
                }
                if print.contains(&true) && prints.len() < MOST_PRINTS {
                    prints.push((round, print));
                }
            }
        }
    }

    /// For each pair of `rounds`, how alike their two most alike fingerprints are, less the mean of that.
    pub(super) fn likeness(&self, submodel: usize, rounds: usize) -> Vec<f64> {
        let prints = &self.prints[submodel];
        let shape = (prints.len(), prints.first().map_or(0, |(_, print)| print.len()));
        let mut marks =
            Array2::from_shape_fn(shape, |(print, input)| f32::from(prints[print].1[input]));
        marks -= &(marks.sum_axis(Axis(0)) / prints.len().max(1) as f32);
        let products = marks.dot(&marks.t());
        let lengths = products.diag().sqrt() + 1e-9;

        let mut likeness = vec![0f64; rounds * rounds.saturating_sub(1) / 2];
        for ((first, second), product) in products.indexed_iter() {
            let (earlier, later) = (prints[first].0, prints[second].0);
            if earlier < later {
                let cosine = f64::from(product / lengths[first] / lengths[second]).max(0.0);
                let best = &mut likeness[pair(earlier, later)];
                // A high power keeps only true matches.
                *best = best.max(cosine.powi(4));
            }
        }
        let mean = likeness.iter().sum::<f64>() / likeness.len().max(1) as f64;
        likeness.into_iter().map(|each| each - mean).collect()
    }
}
