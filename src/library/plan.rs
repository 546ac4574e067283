//! The ways to ask for a [`Plan`].

use crate::data::DEFAULT_USERS;
use crate::error::{Error, Result};
use crate::learning::Perceptron;
use crate::part::Part;
use crate::planner::{ModelSize, Plan};
use crate::protocol::Layout;
use crate::scenario::{LearningSettings, Scenario, Settings};
use crate::text::grouped;
use crate::trainer::{Federation, Trainer};

impl Plan {
    /// For the scenario's own model and data, unless the number of `submodels` or their `length` is
    /// given. With both, no data is read.
    pub fn new(
        scenario: &Scenario,
        submodels: Option<usize>,
        length: Option<usize>,
    ) -> Result<Self, Error> {
        if [submodels, length]
            .into_iter()
            .flatten()
            .any(|size| !(1..=Layout::LONGEST).contains(&size))
        {
            let problem = format!("a size must be from 1 to {}", grouped(Layout::LONGEST));
            return Err(Error::setting("plan", problem));
        }
        let mut settings = Settings::new(scenario)?;
        let learning = LearningSettings::new(&mut settings, scenario)?;
        let mut size = match (submodels, length) {
            (Some(submodels), Some(_)) => {
                let users = learning.partitioning.users.unwrap_or(DEFAULT_USERS);
                ModelSize { submodels, users, lengths: Default::default() }
            }
            _ => {
                let [own_submodels, features, outputs, users] =
                    learning.source.sizes(&learning.partitioning)?;
                let model = Perceptron::new(features, &settings.hidden_layers()?, outputs);
                let bare = Federation {
                    tensors: learning.tensors(&model)?.into(),
                    ..Federation::new(["any"], [])
                };
                bare.check_tensors()?;
                ModelSize {
                    submodels: submodels.unwrap_or(own_submodels),
                    users,
                    ..ModelSize::of(&bare)
                }
            }
        };
        size.lengths.extend(length.map(|length| (Part::Submodel, length)));
        Self::of_size(scenario, size)
    }

    /// For a trainer of your own, whose model may be far too large to run.
    pub fn with_trainer(scenario: &Scenario, trainer: &dyn Trainer) -> Result<Self, Error> {
        let federation = trainer.federation();
        federation.check_names_and_users()?;
        federation.check_tensors()?;
        Self::of_size(scenario, ModelSize::of(&federation))
    }
}
