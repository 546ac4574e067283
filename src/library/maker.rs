//! Who does the learning in an emulation.

use std::sync::Arc;

use super::built_in::{self, Description};
use crate::emulation::Run;
use crate::error::{Error, Result};
use crate::learning::Model;
use crate::scenario::{OpenSettings, Scenario};
use crate::trainer::Trainer;

/// An emulation keeps it, to make its run again when the folder that it resumes has an older format.
pub(super) enum RunMaker {
    BuiltIn,
    /// With the numbers of features and of outputs that it was built for.
    Model(Arc<dyn Model>, [usize; 2]),
    Trainer(Arc<dyn Trainer>),
}

/// A trainer of the caller's own has no description.
pub(super) type Made = (Run, Option<Description>);

impl RunMaker {
    pub(super) fn make(&self, scenario: &Scenario) -> Result<Made> {
        let (run, description) = match self {
            Self::BuiltIn => built_in::assemble(scenario)?,
            Self::Model(model, sizes) => built_in::assemble_with(scenario, |needed| {
                let problem = "the stored run has an older one, which gives the data other \
                               features. Use its scenario.toml";
                let model = (needed == *sizes).then(|| model.clone());
                model.ok_or_else(|| Error::setting("format", problem))
            })?,
            Self::Trainer(trainer) => {
                let federation = trainer.federation();
                federation.check_names_and_users()?;
                let settings = OpenSettings::for_own_trainer(scenario)?;
                return Ok((Run::new(settings, trainer.clone(), federation)?, None));
            }
        };
        Ok((run, Some(description)))
    }

    /// With a model that `build` makes from the numbers of features and of outputs.
    pub(super) fn of_model<M: Model + 'static>(
        scenario: &Scenario,
        build: impl FnOnce(usize, usize) -> M,
    ) -> Result<(Self, Made)> {
        let mut maker = Self::BuiltIn;
        let (run, description) = built_in::assemble_with(scenario, |[features, outputs]| {
            let model: Arc<dyn Model> = Arc::new(build(features, outputs));
            maker = Self::Model(model.clone(), [features, outputs]);
            Ok(model)
        })?;
        Ok((maker, (run, Some(description))))
    }
}
