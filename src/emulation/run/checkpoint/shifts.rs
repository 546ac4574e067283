//! Where a checkpoint before format 3 has its parameters, if its positions were one-time. They lay in the
//! subpackets of permuted positions, publicly shuffled.

use std::sync::Arc;

use crate::protocol::{
    Design, Fraction, Layout, Misfit, Parts, Reverser, Route, Rules, Scheme, Segments, StoredOrder,
    TopR, sturdiest_rules,
};
use crate::streams::{Entropy, Purpose, Seed};

#[derive(Clone, Copy, Debug)]
pub(super) struct Shifted(TopR);

impl Shifted {
    /// `None` unless the stored `scenario` has one-time positions.
    pub(super) fn of(scenario: &str) -> Option<Self> {
        let keys: toml::Table = scenario.parse().ok()?;
        let key = |name: &str| keys.get("protocol")?.get(name);
        key("positions")?.as_str().filter(|&positions| positions == "one-time")?;
        let write = Fraction::new(key("write_fraction")?.as_float()?)?;
        let reverser = match key("reverser")?.as_str()? {
            "compact" => Reverser::Compact,
            _ => Reverser::Wide,
        };
        Some(Self(TopR { write, read_cap: None, reverser, segment: write.whole_of(1) }))
    }

    pub(super) fn in_place_of(self, design: &Design) -> Design {
        Design { scheme: Arc::new(self), ..design.clone() }
    }

    /// Puts right what differs from permuted positions: no reverser is stored, and subpackets are shuffled.
    pub(super) fn rearrange(parts: &mut Parts, orders: &mut [StoredOrder], seed: Seed) {
        for (part, order) in parts.iter_mut().zip(orders) {
            let Some(segments @ &Segments { layout, .. }) = part.route.segments() else { continue };
            let count = segments.subpackets();
            let mut places = segments.places_of(&seed.draw_lots(
                layout.key(Purpose::PublicShuffle),
                1,
                count,
                count,
            ));
            places.truncate(layout.length);
            *order = StoredOrder::listed(places, layout.padded_length());
            part.profile.reverser_symbols = 0;
        }
    }
}

impl Scheme for Shifted {
    fn name(&self) -> &'static str {
        self.0.name()
    }

    fn rules(&self, databases: usize, collusion: usize) -> Result<Rules, Misfit> {
        sturdiest_rules(self, databases, collusion)
    }

    /// Reads were whole.
    fn reversers(&self, collusion: usize, subpacket: usize) -> [usize; 2] {
        [0, self.0.reversers(collusion, subpacket)[1]]
    }

    fn fractions(&self) -> [f64; 2] {
        self.0.fractions()
    }

    fn route(&self, dense: Layout) -> Route {
        self.0.route(dense)
    }
}
