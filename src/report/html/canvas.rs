//! What all charts share: their size, type, colours, axes and legend.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

use crate::error::Result;
use crate::text::{printable, two_figures};

pub(crate) type Colour = RGBColor;
pub(crate) type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub(crate) type Plot<'a, 'b> =
    ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
pub(crate) type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;

/// Okabe and Ito's, which stay apart under every common kind of colour blindness.
pub(crate) const PALETTE: [Colour; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(230, 159, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
    RGBColor(213, 94, 0),
    RGBColor(60, 60, 60),
];

/// Coordinates are whole numbers, so charts are drawn at twice the size that they are shown at.
const WIDTH: i32 = 960;
const LINE: i32 = 40;
const CHARACTER: i32 = 15;

pub(crate) fn font() -> TextStyle<'static> {
    ("sans-serif", 34).into_font().color(&RGBColor(34, 34, 34))
}

/// Of an axis. A chart draws at [`Scale::place`].
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scale {
    Linear,
    Logarithmic,
}

impl Scale {
    /// Logarithmic for positive `values` that span a factor of 30 or more.
    pub(crate) fn suiting(values: &[f64]) -> Self {
        let [least, most] =
            [f64::min, f64::max].map(|pick| values.iter().copied().reduce(pick).unwrap_or(0.0));
        if least > 0.0 && most >= 30.0 * least { Self::Logarithmic } else { Self::Linear }
    }

    pub(super) fn place(self, value: f64) -> f64 {
        if self == Self::Linear { value } else { value.log10() }
    }

    fn label(self, place: &f64) -> String {
        tick(&if self == Self::Linear { *place } else { two_figures(10f64.powf(*place)) })
    }
}

/// One entry of a legend.
pub(crate) struct Key {
    pub name: String,
    pub colour: Colour,
    pub dashed: bool,
}

impl Key {
    /// Colours come round again with dashes.
    pub(crate) fn numbered(index: usize, name: &str) -> Self {
        Self {
            name: name.to_owned(),
            colour: PALETTE[index % PALETTE.len()],
            dashed: index / PALETTE.len() % 2 == 1,
        }
    }
}

/// Keeps both ends of a name that is too long for one line.
pub(crate) fn fitted(name: &str) -> String {
    const HALF: usize = 27;
    let characters: Vec<char> = printable(name).chars().collect();
    match characters.len().checked_sub(2 * HALF + 1) {
        None => characters.into_iter().collect(),
        Some(cut) => {
            characters[..HALF].iter().chain(&['…']).chain(&characters[HALF + cut + 1..]).collect()
        }
    }
}

/// An SVG document: what `draw` makes of an area `height` high, with a legend under it.
pub(crate) fn svg(height: i32, legend: &[Key], draw: impl FnOnce(&Area) -> Drawn) -> String {
    let (mut x, mut y) = (20, height + 10);
    let entries = Vec::from_iter(legend.iter().map(|key| {
        let name = fitted(&key.name);
        let width = 80 + CHARACTER * name.chars().count() as i32;
        if x > 20 && x + width > WIDTH {
            (x, y) = (20, y + LINE);
        }
        x += width;
        (key, name, (x - width, y))
    }));
    let total = if legend.is_empty() { height } else { y + LINE };

    let mut svg = String::new();
    let paint = |root: Area| -> Drawn {
        root.fill(&WHITE)?;
        draw(&root.split_vertically(height).0)?;
        for (key, name, (x, y)) in entries {
            let strokes: &[(i32, i32)] = if key.dashed { &[(0, 15), (25, 40)] } else { &[(0, 40)] };
            for (from, to) in strokes {
                root.draw(&Rectangle::new(
                    [(x + from, y + 4), (x + to, y + 18)],
                    key.colour.filled(),
                ))?;
            }
            root.draw(&Text::new(name, (x + 50, y), font()))?;
        }
        root.present()
    };
    paint(SVGBackend::with_string(&mut svg, (WIDTH as u32, total as u32)).into_drawing_area())
        .expect("a string takes anything");
    svg
}

/// Axes with their labels. Without a `y_label` there is only the horizontal one.
pub(crate) fn plot<'a, 'b>(
    area: &'a Area<'b>,
    (x, x_label): (Range<f64>, &str),
    (y, y_label): (Range<f64>, Option<&str>),
    [x_scale, y_scale]: [Scale; 2],
) -> Drawn<Plot<'a, 'b>> {
    let mut builder = ChartBuilder::on(area);
    builder
        .margin(20)
        .margin_right(45)
        .x_label_area_size(90)
        .y_label_area_size(if y_label.is_some() { 125 } else { 10 });
    let mut plot = builder.build_cartesian_2d(x, y)?;
    let (x_tick, y_tick) = (|x: &f64| x_scale.label(x), |y: &f64| y_scale.label(y));
    let mut mesh = plot.configure_mesh();
    mesh.max_light_lines(0)
        .bold_line_style(RGBColor(225, 225, 225).stroke_width(2))
        .label_style(font());
    mesh.x_labels(7)
        .y_labels(7)
        .x_label_formatter(&x_tick)
        .y_label_formatter(&y_tick)
        .x_desc(x_label);
    match y_label {
        Some(label) => mesh.y_desc(label),
        None => mesh.disable_y_mesh().disable_y_axis(),
    }
    .draw()?;
    Ok(plot)
}

fn tick(value: &f64) -> String {
    // Ticks are round numbers but for the last digits of a float.
    let round: f64 = format!("{value:.9e}").parse().unwrap_or(*value);
    match round.abs() {
        ..1e-12 => "0".to_owned(),
        1e-4..1e6 => round.to_string(),
        _ => format!("{round:e}"),
    }
}

/// A range that holds `values` with a little room, and is never empty.
pub(crate) fn span(values: impl Iterator<Item = f64>, from_zero: bool) -> Range<f64> {
    let (least, most) = values
        .filter(|value| value.is_finite())
        .fold((f64::MAX, f64::MIN), |(a, b), v| (a.min(v), b.max(v)));
    let least = if from_zero { 0.0 } else { least.min(most) };
    match most - least {
        _ if most < least || most == f64::MIN => 0.0..1.0,
        width if width <= most.abs() * 1e-6 => least..least + most.abs().max(1.0) / 10.0,
        width => least - if from_zero { 0.0 } else { width / 25.0 }..most + width / 25.0,
    }
}
