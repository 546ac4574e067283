//! How a part is cut into blocks and segments.

use crate::protocol::algebra::fraction::Fraction;
use crate::protocol::layout::geometry::Layout;

/// What top-r with one-time positions is asked for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct OneTime {
    /// r.
    pub write: Fraction,
    /// b, unless it is to be chosen.
    pub block: Option<usize>,
}

/// All places of a segment have one point, and neighbouring segments have different ones. So the segments of one
/// period lie interleaved, as a *band*.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Blocks {
    pub layout: Layout,
    pub asked: OneTime,
    /// b: the values in a block.
    pub block: usize,
    /// s: the blocks in a segment, of which a write takes one.
    pub size: usize,
    pub segments: usize,
}

impl Blocks {
    /// Pads a part to whole bands.
    pub(crate) fn new(dense: Layout, asked: OneTime) -> Self {
        let Layout { rules, length, .. } = dense;
        // Spare answers shorten the reads, and a period need be no longer than those.
        let read =
            rules.read_among(rules.databases, 0, dense.redundancy).map_or(1, |(group, _)| group);
        let period = read.max(rules.subpacket).next_multiple_of(rules.coding);
        let at_each_point = length.div_ceil(period);

        let given = asked.block.map(|block| block.min(at_each_point));
        let size = asked.write.whole_of(1).min(at_each_point.div_ceil(given.unwrap_or(1)));
        let block = given.unwrap_or_else(|| {
            // With s g values in a block, pointers and updates take equally many symbols.
            let in_segment = (size as f64).powi(2) * rules.subpacket as f64;
            let bands = (at_each_point as f64 / in_segment).round().max(1.0);
            at_each_point.div_ceil(size * bands as usize)
        });
        let bands = at_each_point.div_ceil(size * block);
        let layout = Layout { period, periods: bands * size * block, ..dense };
        Self { layout, asked, block, size, segments: bands * period }
    }

    /// Two segments at each point.
    pub(crate) fn miniature(&self) -> Self {
        let layout = Layout { submodels: 3, length: 6 * self.layout.period, ..self.layout };
        Self::new(layout, OneTime { write: Fraction::of(1, 3), block: Some(1) })
    }

    /// The first place of one `block` of a `segment`. Its others follow a period apart.
    pub(super) fn start_of(&self, segment: usize, block: usize) -> usize {
        let period = self.layout.period;
        (segment / period * self.size + block) * self.block * period + segment % period
    }

    pub(super) fn places_of(&self, segment: usize, block: usize) -> impl Iterator<Item = usize> {
        (self.start_of(segment, block)..).step_by(self.layout.period).take(self.block)
    }
}
