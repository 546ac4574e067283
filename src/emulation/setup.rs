//! What is public and fixed for a whole run.

use std::sync::Arc;

use super::actors::{CommitRule, all_agree};
use super::faults::Faults;
use super::footprint::{Load, needs};
use crate::data::Dataset;
use crate::error::{Error, Result};
use crate::ids::SubmodelId;
use crate::learning::{Model, expected_writers};
use crate::memory;
use crate::part::Part;
use crate::protocol::StoredPart;
use crate::protocol::{Client, Layout, Scheme, StoredOrder};
use crate::scenario::{Settings, Training};
use crate::streams::Entropy;
use crate::text::{counted, two_figures};

/// Every role may read this, and none may change it.
pub(crate) struct Setup {
    pub settings: Settings,
    pub training: Training,
    pub part: StoredPart,
    pub layout: Layout,
    pub order: StoredOrder,
    pub model: Box<dyn Model>,
    /// The users of each submodel.
    pub head_counts: Vec<usize>,
    pub users: usize,
    pub faults: Faults,
    /// Stands for each party's own source of randomness.
    pub entropy: Arc<dyn Entropy>,
    pub(super) commit_rule: CommitRule,
    /// Lets a test tamper with a database at the end of each round.
    #[cfg(test)]
    pub meddle: fn(crate::ids::Round, &mut crate::protocol::Store),
}

impl Setup {
    pub(crate) fn new(
        mut settings: Settings,
        dataset: &Dataset,
        model: Box<dyn Model>,
    ) -> Result<Self> {
        let training = settings.training(dataset)?;
        let part = settings.fit(
            Part::Submodel,
            dataset.submodels.len(),
            parameter_count(model.as_ref())?,
        )?;
        let (layout, users) = (part.layout.clone(), dataset.users());
        memory::check(&needs(&part, Load::new(&settings, users, training.per_round)))?;
        check_outputs(model.as_ref(), layout.length, dataset)?;
        Ok(Self {
            order: StoredOrder::new(&layout, &settings.seed),
            head_counts: dataset.head_counts(),
            faults: Faults::new(settings.faults.clone(), settings.seed),
            entropy: Arc::new(settings.seed),
            commit_rule: all_agree,
            #[cfg(test)]
            meddle: |_, _| {},
            settings,
            training,
            part,
            layout,
            model,
            users,
        })
    }

    /// What was asked for and will not happen.
    pub(crate) fn warnings(&self, dataset: &Dataset) -> Vec<String> {
        let (actual, asked) = (
            self.layout.fraction_written(&self.part.usual_write()),
            self.part.scheme.write_fraction(),
        );
        let rounded = ((actual / asked).ln().abs() > 0.25).then(|| {
format!("protocol.write_fraction = {asked} comes to {}, since a write takes whole subpackets", two_figures(actual))
});
        self.settings
            .warnings()
            .into_iter()
            .chain(rounded)
            .chain(dataset.provenance.warnings.clone())
            .collect()
    }

    pub(crate) fn load(&self) -> Load {
        Load::new(&self.settings, self.users, self.training.per_round)
    }

    pub(crate) fn client(&self, submodel: SubmodelId) -> Client<'_> {
        Client { layout: &self.layout, submodel, entropy: self.entropy.as_ref() }
    }

    pub(crate) fn expected_writers(&self, submodel: SubmodelId) -> f32 {
        expected_writers(self.training.per_round, self.head_counts[submodel.0], self.users)
    }
}

/// Tries the model on one example, so that a misfit is refused and does not panic in an actor.
fn check_outputs(model: &dyn Model, length: usize, dataset: &Dataset) -> Result<()> {
    let Some(test) = dataset.tests.iter().find(|test| test.len() > 0) else { return Ok(()) };
    let (got, outputs) =
        (model.predict(&vec![0.0; length], &test.select(&[0])).dim(), dataset.task.outputs());
    if got == (1, outputs) {
        return Ok(());
    }
    let (rows, columns) = (counted(got.0, "row"), counted(got.1, "column"));
    Err(Error::setting(
        "model",
        format!("for one example, predict gave {columns} in {rows}. Give one row of {outputs}"),
    ))
}

/// L.
pub(crate) fn parameter_count(model: &dyn Model) -> Result<usize> {
    let sizes = model.tensors().into_iter().map(|(_, shape)| memory::product(&shape));
    match sizes.fold(0, u128::saturating_add) {
        0 => Err(Error::setting("model", "it has no parameters. Give it a tensor")),
        count if count > Layout::LONGEST as u128 => {
            Err(Error::setting("model", "it has more parameters than any memory holds. Shrink it"))
        }
        count => Ok(count as usize),
    }
}
