//! `model.safetensors` and `held_out.csv`: the trained submodels, and all that it takes to use them.

use std::collections::HashMap;
use std::io::{self, Write};

use ndarray::Array2;
use safetensors::Dtype;
use safetensors::tensor::TensorView;
use serde_json::json;

use super::folder::{Folder, write_whole};
use crate::data::{Dataset, Task};
use crate::error::Result;
use crate::version::FORMAT;

/// `parameters` has a row for each submodel, which `tensors` divide up.
pub(crate) fn write(
    folder: &Folder,
    dataset: &Dataset,
    tensors: &[(String, Vec<usize>)],
    parameters: &Array2<f32>,
) -> Result<()> {
    let bytes: Vec<[u8; 4]> = parameters.iter().map(|value| value.to_le_bytes()).collect();
    let (mut rest, mut views) = (bytes.as_flattened(), Vec::new());
    for submodel in &dataset.submodels {
        for (name, shape) in tensors {
            let own = rest
                .split_off(..4 * shape.iter().product::<usize>())
                .expect("the rows hold the tensors");
            let view =
                TensorView::new(Dtype::F32, shape.clone(), own).expect("the size is the shape's");
            views.push((format!("{submodel}/{name}"), view));
        }
    }
    // One key, because the order of several would differ from run to run.
    let metadata = HashMap::from([("pruw".to_owned(), description(dataset).to_string())]);
    write_whole(&folder.file("model.safetensors"), |file| {
        file.write_all(&safetensors::serialize(views, Some(metadata)).map_err(io::Error::other)?)
    })?;

    let mut held_out = dataset.provenance.held_out.clone();
    if held_out.is_empty() {
        return Ok(());
    }
    held_out.sort_unstable();
    write_whole(&folder.file("held_out.csv"), |file| {
        writeln!(file, "row")?;
        held_out.iter().try_for_each(|row| writeln!(file, "{}", row + 1))
    })
}

fn description(dataset: &Dataset) -> serde_json::Value {
    let task = match &dataset.task {
        Task::Classify { classes } => json!({ "kind": "classify", "classes": classes }),
        Task::Regress { mean, deviation } => {
            json!({ "kind": "regress", "mean": mean, "scale": deviation })
        }
    };
    json!({ "format": FORMAT, "submodels": dataset.submodels, "features": dataset.provenance.features, "task": task })
}
