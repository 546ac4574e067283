//! `pruw predict`.

use std::path::PathBuf;

use clap::Args;
use log::warn;

use super::options::Overrides;
use super::terminal::print;
use crate::error::{Error, Result};
use crate::library::{Prediction, Predictor};
use crate::report::csv_text;

#[derive(Args)]
pub(crate) struct PredictArguments {
    /// The folder of a finished run
    run: PathBuf,
    /// A table or an .npz file like the run's own. It needs no label
    rows: PathBuf,
    #[command(flatten)]
    overrides: Overrides,
}

pub(crate) fn predict(PredictArguments { run, rows, overrides }: PredictArguments) -> Result<()> {
    if let Some((key, _)) = overrides.set.iter().find(|(key, _)| !key.starts_with("data.")) {
        return Err(Error::setting(
            key,
            "the model is trained already. Only keys of [data] say how to read rows",
        ));
    }
    let mut predictor = Predictor::open(run)?;
    predictor.reading = predictor.reading.set_all(&overrides.set)?;
    let predictions = predictor.predict(rows)?;
    predictions.warnings.iter().for_each(|warning| warn!("{warning}"));
    let has_classes = predictions.rows.iter().any(|own| matches!(own, Some(Prediction::Class(..))));
    let lines =
        predictions.rows.into_iter().zip(1u64..).map(|(prediction, row)| match prediction {
            Some(Prediction::Class(name, probability)) => {
                [row.to_string(), name, probability.to_string()]
            }
            Some(Prediction::Value(value)) => [row.to_string(), value.to_string(), String::new()],
            None => [row.to_string(), String::new(), String::new()],
        });
    let lines = [["row", "prediction", "probability"].map(String::from)].into_iter().chain(lines);
    print(&csv_text(lines.map(|line| line[..2 + usize::from(has_classes)].to_vec())))
}
