//! The public geometry of a run: how a model is laid out, and at which points.

use super::design::{Design, Misfit, Positions, Reverser, Rules, Scheme, TopR};
use super::fraction::Fraction;
use crate::field::{Fq, Q};
use crate::ids::DatabaseId;

/// A design fitted to a model. It takes no memory to speak of, however large the model.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Layout {
    pub rules: Rules,
    pub redundancy: usize,
    /// M.
    pub submodels: usize,
    /// L, without padding.
    pub length: usize,
    /// Stored places cycle through this many points.
    pub period: usize,
    /// Periods in a padded submodel; P, where the period is the subpacket.
    pub periods: usize,
    pub sparsity: Sparsity,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Sparsity {
    Dense,
    TopR(Segments),
    Random { read: Thinning, write: Thinning },
}

/// Top-r hides positions within segments, and writes the same quota from each.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Segments {
    /// Subpackets in a segment.
    pub size: usize,
    pub count: usize,
    /// Subpackets written from each segment.
    pub quota: usize,
    /// The most subpackets in one sparse read.
    pub read_cap: Option<usize>,
    pub reverser: Reverser,
    pub positions: Positions,
    /// Noise terms in the shares of a reverser or a shift.
    pub noise_terms: usize,
}

/// One phase of random sparsification. The model starts with `groups` long subpackets, of which
/// only l places each are touched; the rest of it is dense.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Thinning {
    pub width: usize,
    pub groups: usize,
    /// 1 minus the distortion budget.
    pub kept: Fraction,
}

impl Layout {
    /// A bound on L and M that keeps all arithmetic on layouts far from overflow.
    pub(crate) const LONGEST: usize = usize::MAX >> 16;

    pub(crate) fn new(design: &Design, submodels: usize, length: usize) -> Result<Self, Misfit> {
        let rules = design.rules()?;
        let subpacket = rules.subpacket;
        let (period, sparsity) = match design.scheme {
            Scheme::Plain | Scheme::Basic { .. } => (subpacket, Sparsity::Dense),
            Scheme::TopR(top_r) => {
                let segments = Segments::new(top_r, length.div_ceil(subpacket), design.collusion);
                (subpacket, Sparsity::TopR(segments))
            }
            Scheme::Random { read, write } => {
                let [read, write] =
                    [read, write].map(|kept| Thinning::new(kept, subpacket, length));
                (read.width.max(write.width), Sparsity::Random { read, write })
            }
        };
        let periods = match sparsity {
            Sparsity::TopR(segments) => segments.count * segments.size,
            _ => length.div_ceil(period),
        };
        let redundancy = design.redundancy;
        Ok(Self { rules, redundancy, submodels, length, period, periods, sparsity })
    }

    pub(crate) fn padded_length(&self) -> usize {
        self.period * self.periods
    }

    pub(crate) fn databases(&self) -> Vec<DatabaseId> {
        (0..self.rules.databases).map(DatabaseId).collect()
    }

    /// False for the baseline, whose one server sees everything.
    pub(crate) fn is_private(&self) -> bool {
        self.rules.degrees.query > 0
    }

    /// The public point f of a stored place. It differs from every database's point.
    pub(crate) fn point(&self, place: usize) -> Fq {
        Fq::new((self.rules.databases + 1 + place % self.period) as u64)
    }

    pub(crate) fn points(&self, places: impl IntoIterator<Item = usize>) -> Vec<Fq> {
        places.into_iter().map(|place| self.point(place)).collect()
    }

    /// The stored places that make up these subpackets.
    pub(crate) fn places_of(&self, subpackets: &[usize]) -> Vec<usize> {
        let mut places = Vec::with_capacity(subpackets.len() * self.period);
        subpackets.iter().for_each(|at| places.extend(at * self.period..(at + 1) * self.period));
        places
    }

    pub(crate) fn segments(&self) -> Option<Segments> {
        match self.sparsity {
            Sparsity::TopR(segments) => Some(segments),
            _ => None,
        }
    }

    /// The segments, if their positions are hidden in this way.
    pub(crate) fn segments_with(&self, positions: Positions) -> Option<Segments> {
        self.segments().filter(|segments| segments.positions == positions)
    }

    /// The fraction of the model that a sparse write touches, which whole subpackets keep from being
    /// just what was asked for.
    pub(crate) fn write_fraction(&self) -> f64 {
        match self.sparsity {
            Sparsity::Dense => 1.0,
            Sparsity::TopR(segments) => segments.write_fraction(),
            Sparsity::Random { write, .. } => {
                (write.groups * self.rules.subpacket + self.length - write.end()) as f64
                    / self.length as f64
            }
        }
    }

    /// Whether a user reads only part of its submodel once it has a copy.
    pub(crate) fn rereads_sparsely(&self) -> bool {
        match self.sparsity {
            Sparsity::Dense => false,
            Sparsity::TopR(segments) => segments.positions == Positions::Permuted,
            Sparsity::Random { read, .. } => read.groups > 0,
        }
    }

    /// How many polynomials share each entry of a reverser or a shift.
    pub(crate) fn planes(&self) -> usize {
        self.segments().map_or(0, |segments| match segments.reverser {
            Reverser::Compact => 1,
            Reverser::Wide => self.period,
        })
    }

    /// One database's shares of the model.
    pub(crate) fn storage_symbols(&self) -> u128 {
        self.submodels as u128 * self.padded_length() as u128
    }

    /// One database's shares of the reverser.
    pub(crate) fn reverser_symbols(&self) -> u128 {
        let size = self.segments_with(Positions::Permuted).map_or(0, |segments| segments.size);
        (self.planes() * self.periods) as u128 * size as u128
    }

    /// One database's shares of the shifts of one write.
    pub(crate) fn shift_symbols(&self) -> usize {
        self.segments_with(Positions::OneTime).map_or(0, |_| self.planes() * self.periods)
    }
}

/// The public point of a database: its number.
pub(crate) fn alpha(database: DatabaseId) -> Fq {
    Fq::new(database.number() as u64)
}

pub(crate) fn alphas(databases: &[DatabaseId]) -> Vec<Fq> {
    databases.iter().copied().map(alpha).collect()
}

impl Segments {
    fn new(top_r: TopR, subpackets: usize, noise_terms: usize) -> Self {
        let TopR { write, reverser, positions, .. } = top_r;
        let size = subpackets.min(match positions {
            Positions::Permuted => top_r.segment,
            Positions::OneTime => write.whole_of(1),
        });
        let count = subpackets.div_ceil(size);
        let quota = match positions {
            Positions::Permuted => write.floor_of(size).max(1),
            Positions::OneTime => 1,
        };
        let read_cap = top_r.read_cap.map(|cap| cap.floor_of(count * size).max(1));
        Self { size, count, quota, read_cap, reverser, positions, noise_terms }
    }

    /// Subpackets in one write.
    pub(crate) fn written(&self) -> usize {
        self.quota * self.count
    }

    /// The r that results from whole quotas.
    pub(crate) fn write_fraction(&self) -> f64 {
        self.quota as f64 / self.size as f64
    }
}

impl Thinning {
    fn new(kept: Fraction, subpacket: usize, length: usize) -> Self {
        // Each place of a long subpacket needs a point of its own in the field.
        let width = kept.whole_of(subpacket).min(length).min(Q as usize / 2);
        let may_skip = length - kept.ceil_of(length);
        // Long subpackets never reach the padding: selecting it would overspend the budget.
        let groups = match width.saturating_sub(subpacket) {
            0 => 0,
            skipped_each => (may_skip / skipped_each).min(length / width),
        };
        Self { width: if groups == 0 { subpacket } else { width }, groups, kept }
    }

    /// Where the dense section starts.
    pub(crate) fn end(&self) -> usize {
        self.width * self.groups
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{design, fraction, seeded, top_r};

    #[test]
    fn the_default_task_pads_to_whole_segments() {
        let scheme = top_r(Reverser::Wide, Positions::Permuted, 0.1, 50);
        let layout = Layout::new(&design(scheme, 10), 8, 12_352).unwrap();
        assert_eq!((layout.period, layout.padded_length()), (3, 12_450));
        assert_eq!(layout.segments().unwrap().written(), 5 * 83);
    }

    #[test]
    fn a_super_subpacket_longer_than_the_model_adds_no_padding_of_its_own() {
        let scheme = Scheme::Random { read: fraction(0.0413), write: fraction(0.0397) };
        let layout = Layout::new(&design(scheme, 10), 2, 500).unwrap();
        let Sparsity::Random { read, write } = layout.sparsity else { unreachable!() };
        assert_eq!((read.width, write.width, layout.padded_length()), (97, 101, 505));
    }

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn thinning_stays_within_its_budget(
            thousandths in 1..=1000usize, subpacket in 1..9usize, length in 1..3000usize,
        ) {
            let thinning = Thinning::new(fraction(thousandths as f64 / 1000.0), subpacket, length);
            let skipped = thinning.groups * (thinning.width - subpacket);
            prop_assert!(skipped * 1000 <= (1000 - thousandths) * length);
            prop_assert!(thinning.end() <= length);
        }
    }
}
