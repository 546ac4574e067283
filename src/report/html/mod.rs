//! Pages that are one file each: no script, and nothing to fetch.

mod canvas;
mod charts;
mod page;
mod runs;
mod timeline;

pub(crate) use canvas::{PALETTE, Scale};
pub(crate) use charts::{Cell, Curve, Curves, Grid};
pub(crate) use page::{check_replaceable, figure, page, table};
pub(crate) use runs::{AXES, metric_label, runs_page};
