//! The three kinds of chart, each to an SVG document.

use plotters::prelude::*;

use super::canvas::{Colour, Key, Scale, fitted, font, plot, span, svg};
use crate::text::score;

const GREY: Colour = RGBColor(140, 140, 140);

pub(crate) struct Curves<'a> {
    pub x_label: &'a str,
    pub y_label: &'a str,
    pub curves: Vec<Curve>,
    /// Each is a level line across the chart.
    pub baselines: Vec<f64>,
    /// Only a linear one has room for baselines and spreads.
    pub scales: [Scale; 2],
}

pub(crate) struct Curve {
    pub name: String,
    /// x, y, and how far y spreads either way.
    pub points: Vec<[f64; 3]>,
}

/// Horizontal bars. Each series has a value for each row.
pub(crate) struct Bars<'a> {
    pub label: &'a str,
    pub rows: Vec<String>,
    pub series: Vec<(String, Vec<f64>)>,
    pub stacked: bool,
}

/// Coloured stretches of numbered rows. Columns and rows count from 1, and rows from the top.
pub(crate) struct Grid<'a> {
    pub x_label: &'a str,
    pub y_label: &'a str,
    pub columns: usize,
    pub rows: usize,
    pub legend: Vec<(&'a str, Colour)>,
    pub cells: Vec<Cell>,
}

pub(crate) struct Cell {
    pub row: usize,
    pub column: usize,
    /// An index into the legend.
    pub kind: usize,
}

impl Curves<'_> {
    pub(crate) fn svg(mut self) -> String {
        const MOST_POINTS: usize = 300;
        let [x_scale, y_scale] = self.scales;
        for [x, y, _] in self.curves.iter_mut().flat_map(|curve| &mut curve.points) {
            (*x, *y) = (x_scale.place(*x), y_scale.place(*y));
        }
        let all = || self.curves.iter().flat_map(|curve| &curve.points);
        let x_span = span(all().map(|point| point[0]), x_scale == Scale::Linear);
        let heights = all().flat_map(|&[_, y, spread]| [y - spread, y + spread]);
        let y_span = span(heights.chain(self.baselines.iter().copied()), false);
        let keys =
            self.curves.iter().enumerate().map(|(index, curve)| Key::numbered(index, &curve.name));
        let keys = Vec::from_iter(keys.chain(self.baseline_key()));

        // Many orders of magnitude need the room.
        let height = if y_scale == Scale::Linear { 560 } else { 1000 };
        svg(height, if keys.len() > 1 { &keys } else { &[] }, |area| {
            let ends = [x_span.start, x_span.end];
            let mut plot =
                plot(area, (x_span, self.x_label), (y_span, Some(self.y_label)), self.scales)?;
            for &y in &self.baselines {
                let line = ends.map(|x| (x, y));
                plot.draw_series(DashedLineSeries::new(line, 15, 10, GREY.stroke_width(3)))?;
            }
            for (index, (Curve { points, .. }, Key { colour, dashed, .. })) in
                self.curves.iter().zip(&keys).enumerate()
            {
                let thinned = || {
                    points
                        .iter()
                        .step_by(points.len().div_ceil(MOST_POINTS).max(1))
                        .chain(points.last())
                };
                let edge = |side: f64| {
                    Vec::from_iter(thinned().map(|&[x, y, spread]| (x, y + side * spread)))
                };
                if let [[x, y, _]] = points[..] {
                    plot.draw_series([PathElement::new(
                        [edge(-1.0)[0], edge(1.0)[0]],
                        colour.stroke_width(4),
                    )])?;
                    let style = if *dashed { colour.stroke_width(4) } else { colour.filled() };
                    plot.draw_series([Circle::new((x, y), 10, style)])?;
                    continue;
                }
                if points.iter().any(|point| point[2] > 0.0) {
                    let outline =
                        Vec::from_iter(edge(1.0).into_iter().chain(edge(-1.0).into_iter().rev()));
                    plot.draw_series([Polygon::new(outline, colour.mix(0.2))])?;
                }
                // Plain and basic train the same model, and one curve would hide the other.
                match *dashed
                    || self.curves[..index].iter().any(|earlier| earlier.points == *points)
                {
                    true => plot.draw_series(DashedLineSeries::new(
                        edge(0.0),
                        15,
                        10,
                        colour.stroke_width(4),
                    ))?,
                    false => {
                        plot.draw_series(LineSeries::new(edge(0.0), colour.stroke_width(4)))?
                    }
                };
            }
            Ok(())
        })
    }

    fn baseline_key(&self) -> Option<Key> {
        let [least, most] =
            [f64::min, f64::max].map(|pick| self.baselines.iter().copied().reduce(pick).map(score));
        let name = match (least?, most?) {
            (least, most) if least == most => format!("baseline {least}"),
            (least, most) => format!("baselines {least} to {most}"),
        };
        Some(Key { name, colour: GREY, dashed: true })
    }
}

impl Bars<'_> {
    pub(crate) fn svg(&self) -> String {
        /// The heights of a row's name, and of one bar.
        const NAME: f64 = 44.0;
        let (bar, lanes) = if self.stacked { (36.0, 1) } else { (20.0, self.series.len()) };
        let pitch = NAME + bar * lanes as f64;
        let height = pitch * self.rows.len() as f64 + 10.0;
        let values = |row: usize| self.series.iter().map(move |(_, values)| values[row]);
        let length =
            |row| if self.stacked { values(row).sum() } else { values(row).fold(0.0, f64::max) };
        let x_span = span((0..self.rows.len()).map(length), true);
        let keys = Vec::from_iter(
            self.series.iter().enumerate().map(|(index, (name, _))| Key::numbered(index, name)),
        );

        svg(height as i32 + 130, if keys.len() > 1 { &keys } else { &[] }, |area| {
            let mut plot =
                plot(area, (x_span, self.label), (0.0..height, None), [Scale::Linear; 2])?;
            for (row, name) in self.rows.iter().enumerate() {
                let (mut left, mut top) = (0.0, height - pitch * row as f64 - NAME);
                plot.draw_series([Text::new(fitted(name), (0.0, top + NAME - 12.0), font())])?;
                for (value, Key { colour, dashed, .. }) in values(row).zip(&keys) {
                    let style = if *dashed { colour.stroke_width(3) } else { colour.filled() };
                    let corners = [(left, top), (left + value, top - bar + 2.0)];
                    plot.draw_series((value > 0.0).then(|| Rectangle::new(corners, style)))?;
                    (left, top) = if self.stacked { (left + value, top) } else { (0.0, top - bar) };
                }
            }
            Ok(())
        })
    }
}

impl Grid<'_> {
    pub(crate) fn svg(mut self) -> String {
        let keys = Vec::from_iter(self.legend.iter().map(|&(name, colour)| Key {
            name: name.to_owned(),
            colour,
            dashed: false,
        }));
        self.cells.sort_by_key(|cell| (cell.kind, cell.row, cell.column));
        let adjoins =
            |a: &Cell, b: &Cell| (a.kind, a.row, a.column + 1) == (b.kind, b.row, b.column);

        svg(if self.rows > 20 { 860 } else { 560 }, &keys, |area| {
            let (x_span, y_span) = (0.5..self.columns as f64 + 0.5, self.rows as f64 + 0.5..0.5);
            let mut plot = plot(
                area,
                (x_span, self.x_label),
                (y_span, Some(self.y_label)),
                [Scale::Linear; 2],
            )?;
            plot.draw_series(self.cells.chunk_by(adjoins).map(|stretch| {
                let (left, row) = (stretch[0].column as f64 - 0.5, stretch[0].row as f64);
                let corners = [(left, row - 0.5), (left + stretch.len() as f64, row + 0.5)];
                Rectangle::new(corners, keys[stretch[0].kind].colour.filled())
            }))?;
            Ok(())
        })
    }
}
