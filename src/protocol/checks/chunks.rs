//! The chunks in which a long write is proved.
//!
//! One proof has room for a norm of 880 whole units, and rounding a million values would fill that. So a
//! long write gets a larger bound, and is dealt into chunks. Each proves its own hidden sum of squares to be
//! within 880^2, which is what keeps it from wrapping, and their total is proved to be within the bound.

use super::bound::ProvedBound;
use crate::field::Fq;
use crate::protocol::routes::batch::Carrier;
use crate::protocol::routes::route::Route;

/// Rounding adds up to a quarter to each value's square, which is then under 1% of the bound's.
const SQUARES_FOR_A_VALUE: f64 = 32.0;
/// An update is never spread evenly, so the chunks have room for so many times the bound's square.
const ROOM: f64 = 2.0;
/// So many full chunks stay below 2^30, and their total cannot wrap.
const MOST: usize = 1023;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Chunks {
    pub count: usize,
    /// The most that B can be.
    pub largest_norm: f64,
}

impl Chunks {
    const NORM: u32 = ProvedBound::LONGEST_CHUNK;
    const SQUARED: f64 = Self::NORM.pow(2) as f64;

    pub(crate) fn of(route: &Route) -> Self {
        let wanted = SQUARES_FOR_A_VALUE
            * route.profile().accessed as f64
            * route.profile().write_fractions.actual;
        if wanted <= Self::SQUARED {
            return Self { count: 1, largest_norm: Self::NORM.into() };
        }
        // An odd count keeps a column of a usual matrix from falling into one chunk.
        let count = ((ROOM * wanted / Self::SQUARED).ceil() as usize | 1)
            .min(MOST)
            .min(route.profile().cells);
        let squared = wanted.min(count as f64 * Self::SQUARED / ROOM).max(Self::SQUARED);
        Self { count, largest_norm: squared.sqrt().floor() }
    }

    pub(crate) fn of_place(self, route: &Route, place: usize) -> usize {
        if self.count == 1 { 0 } else { route.cell_of(place) % self.count }
    }

    /// The chunk of each value of a write, by carrier, place and symbol.
    pub(in crate::protocol) fn of_values<'a>(
        self,
        route: &'a Route,
        carriers: &'a [Carrier],
    ) -> impl Iterator<Item = usize> {
        carriers.iter().flat_map(Carrier::stand_ins).map(move |place| self.of_place(route, place))
    }

    /// Cuts off the largest `units` of any chunk that is too long. They are in stored order.
    pub(crate) fn fit(self, route: &Route, units: &mut [Fq]) {
        if self.count == 1 {
            return;
        }
        let mut ceilings = vec![Self::NORM as i32; self.count];
        loop {
            let squares = self.cut_off(route, units, &ceilings);
            let too_long =
                Vec::from_iter((0..self.count).filter(|&chunk| squares[chunk] > Self::SQUARED));
            if too_long.is_empty() {
                return;
            }
            too_long.into_iter().for_each(|chunk| ceilings[chunk] = ceilings[chunk] * 4 / 5);
        }
    }

    /// Returns each chunk's sum of squares.
    fn cut_off(self, route: &Route, units: &mut [Fq], ceilings: &[i32]) -> Vec<f64> {
        let mut squares = vec![0.0; self.count];
        for (place, unit) in units.iter_mut().enumerate().filter(|(_, unit)| **unit != Fq::ZERO) {
            let chunk = self.of_place(route, place);
            let cut = unit.signed().clamp(-ceilings[chunk], ceilings[chunk]);
            *unit = Fq::from_signed(cut);
            squares[chunk] += f64::from(cut * cut);
        }
        squares
    }
}
