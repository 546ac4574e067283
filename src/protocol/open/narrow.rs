//! Reads of a few bits for each value. Several values then share a symbol, and a read is that of a shorter part.
//!
//! A *run* of values is spelt as its largest magnitude, and then each value as a whole fraction of that.

use super::legend::{Legend, Meaning};
use crate::field::Fq;
use crate::protocol::layout::geometry::Layout;
use crate::protocol::layout::order::StoredOrder;
use crate::protocol::routes::route::Route;
use crate::protocol::routes::stretches::route::Stretches;
use crate::protocol::routes::target::Target;

/// The values that have one scale.
const RUN: usize = 256;

/// The bits for each value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bits(pub u32);

#[derive(Clone, Debug)]
pub(crate) struct Narrow {
    bits: Bits,
    /// Of one copy, or of one row.
    symbols: usize,
    /// To the shorter part. It has the real one's points, so one pointer serves both.
    pub route: Route,
    order: StoredOrder,
}

impl Bits {
    /// For so many `values`.
    pub(crate) fn symbols(self, values: usize) -> usize {
        let of_run = |values: usize| values.div_ceil(self.in_symbol()) + usize::from(values > 0);
        values / RUN * of_run(RUN) + of_run(values % RUN)
    }

    fn in_symbol(self) -> usize {
        30 / self.0 as usize
    }

    /// There are as many levels below zero as above.
    fn top_level(self) -> f64 {
        f64::from((1 << (self.0 - 1)) - 1)
    }

    fn spell(self, run: &[Fq]) -> impl Iterator<Item = Fq> {
        let scale = run.iter().map(|value| value.signed().abs()).max().unwrap_or(0);
        let top = self.top_level();
        let to_level = top / f64::from(scale.max(1));
        let digit = move |value: &Fq| (f64::from(value.signed()) * to_level + top + 0.5) as u64;
        let symbol = move |values: &[Fq]| {
            Fq::new(values.iter().rev().fold(0, |symbol, value| (symbol << self.0) | digit(value)))
        };
        [Fq::from_signed(scale)].into_iter().chain(run.chunks(self.in_symbol()).map(symbol))
    }

    /// The values of one run, and any that fill its last symbol.
    fn read(self, symbols: &[Fq]) -> impl Iterator<Item = Fq> {
        let top = self.top_level();
        let level = f64::from(symbols[0].signed()) / top;
        symbols[1..].iter().flat_map(move |symbol| {
            (0..self.in_symbol() as u32).map(move |at| {
                let digit = (symbol.value() >> (at * self.0)) % (1 << self.0);
                Fq::from_wide(((f64::from(digit) - top) * level).round() as i64)
            })
        })
    }
}

impl Narrow {
    /// For a part that has so many `statistics` in each copy, or in each row.
    pub(crate) fn new(real: &Route, bits: Bits, statistics: usize) -> Self {
        let values = real.table().map_or(real.layout().length, |table| table.shape.width);
        let symbols = bits.symbols(values - statistics) + statistics;
        let (route, order) = match real.table() {
            Some(table) => {
                let table = table.with_width(symbols);
                let order = table.order();
                (Route::Rows(table), order)
            }
            None => {
                let periods = symbols.div_ceil(real.layout().period);
                let layout = Layout { length: symbols, periods, ..*real.layout() };
                (Route::Stretches(Stretches::dense(layout)), StoredOrder::same(&layout))
            }
        };
        Self { bits, symbols, route, order }
    }

    /// What stands for a user's `real` target.
    pub(crate) fn target(&self, real: &Target) -> Target {
        real.seats()
            .map_or(real.clone(), |seats| Target::Rows(seats.with_width(self.symbols).into()))
    }

    /// What is served of one `copy`. Both are in stored order.
    pub(crate) fn shorten(&self, legend: &Legend, copy: &[Fq]) -> Vec<Fq> {
        let mut symbols = Vec::new();
        for values in legend.order.restore(copy).chunks(legend.meanings.len()) {
            let of_kind = |is_statistic: bool| {
                let pairs = values.iter().zip(&legend.meanings);
                pairs
                    .filter(move |(_, own)| (**own == Meaning::Statistic) == is_statistic)
                    .map(|(&value, _)| value)
            };
            symbols.extend(
                Vec::from_iter(of_kind(false)).chunks(RUN).flat_map(|run| self.bits.spell(run)),
            );
            symbols.extend(of_kind(true));
        }
        self.order.store(symbols)
    }

    /// What a user makes of the symbols that it has `read` of its real `target`. Both are in stored order.
    pub(crate) fn widen(&self, legend: &Legend, target: &Target, read: &[Fq]) -> Vec<Fq> {
        let (short_order, real_order) = (self.target(target).order(), target.order());
        let symbols = short_order.as_ref().unwrap_or(&self.order).restore(read);
        real_order.as_ref().unwrap_or(&legend.order).store(self.values(legend, &symbols))
    }

    /// One `copy` as users see it.
    pub(crate) fn rounded(&self, legend: &Legend, copy: &[Fq]) -> Vec<Fq> {
        legend.order.store(self.values(legend, &self.order.restore(&self.shorten(legend, copy))))
    }

    fn values(&self, legend: &Legend, symbols: &[Fq]) -> Vec<Fq> {
        let statistics = legend.meanings.iter().filter(|own| **own == Meaning::Statistic).count();
        let mut values = Vec::new();
        for symbols in symbols.chunks(self.symbols) {
            let (runs, whole) = symbols.split_at(self.symbols - statistics);
            let mut parameters =
                runs.chunks(self.bits.symbols(RUN)).flat_map(|run| self.bits.read(run).take(RUN));
            let mut whole = whole.iter().copied();
            values.extend(legend.meanings.iter().filter_map(|meaning| match meaning {
                Meaning::Parameter { .. } => parameters.next(),
                Meaning::Statistic => whole.next(),
            }));
        }
        values
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::schemes::basic::Basic;
    use crate::testing::{fitted, random_symbols};

    #[test]
    fn each_value_comes_back_to_within_half_a_level_of_its_own_run_and_a_statistic_whole() {
        let part = fitted(Basic::default(), 1, 600);
        let mut meanings = vec![Meaning::Parameter { unit: 1.0 }; 600];
        meanings[300] = Meaning::Statistic;
        let legend = Legend { order: StoredOrder::same(&part.layout), meanings };
        let mut copy = random_symbols(1, 600);
        copy[..RUN].iter_mut().for_each(|value| *value = Fq::from_signed(value.signed() % 1000));
        for bits in (2..=15).map(Bits) {
            let rounded = Narrow::new(&part.route, bits, 1).rounded(&legend, &copy);
            let error = |places: std::ops::Range<usize>| {
                let errors = places.map(|at| {
                    (f64::from(rounded[at].signed()) - f64::from(copy[at].signed())).abs()
                });
                errors.fold(0.0, f64::max)
            };
            assert!(error(0..RUN) <= 500.0 / bits.top_level() + 0.5 && error(300..301) == 0.0);
            let half_level = Fq::MAX_SIGNED as f64 / 2.0 / bits.top_level();
            assert!((0.9 * half_level..half_level + 0.5).contains(&error(RUN..600)), "{bits:?}");
        }
        assert_eq!([Bits(7).symbols(257), Bits(15).symbols(3)], [65 + 2, 3]);
    }
}
