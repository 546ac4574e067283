//! The ways to ask for a [`Plan`].

use std::collections::BTreeMap;

use super::built_in;
use crate::data::{DEFAULT_USERS, Source};
use crate::error::{Error, Result};
use crate::learning::Perceptron;
use crate::part::Part;
use crate::planner::Plan;
use crate::protocol::Layout;
use crate::scenario::{LearningSettings, ModelKind, OpenSettings, Scenario};
use crate::text::grouped;
use crate::trainer::{Federation, ModelSize, Trainer, Unit};

impl Plan {
    /// For the scenario's own model and data, unless the number of `submodels` or their `length` is
    /// given. With both, no data is read, unless the model has other parts.
    pub fn new(
        scenario: &Scenario,
        submodels: Option<usize>,
        length: Option<usize>,
    ) -> Result<Self, Error> {
        Self::of_size(scenario, ModelSize::of_model(scenario, submodels, length)?)
    }

    /// For a table of so many `rows` of so many values, and nothing else. No data is read.
    pub fn of_table(scenario: &Scenario, rows: usize, width: usize) -> Result<Self, Error> {
        Self::of_size(scenario, ModelSize::of_table(scenario, rows, width)?)
    }

    /// For a trainer of your own, whose model may be far too large to run.
    pub fn with_trainer(scenario: &Scenario, trainer: &dyn Trainer) -> Result<Self, Error> {
        let federation = trainer.federation();
        federation.check_names_and_users()?;
        federation.check_tensors()?;
        Self::of_size(scenario, federation.size())
    }
}

impl ModelSize {
    pub(crate) fn of_model(
        scenario: &Scenario,
        submodels: Option<usize>,
        length: Option<usize>,
    ) -> Result<Self> {
        check_sizes([submodels, length].into_iter().flatten())?;
        let mut settings = OpenSettings::new(scenario)?;
        let learning = LearningSettings::new(&mut settings, scenario)?;
        let users = learning.partitioning.users.unwrap_or(DEFAULT_USERS);
        let kind = settings.model_kind(&learning.source)?;
        // The other parts' sizes follow from the data, so then it is read after all.
        let has_other_parts =
            learning.moves_tensors() || !matches!(kind, ModelKind::Perceptron { .. });
        let mut size = match (&learning.source, kind) {
            _ if submodels.and(length).is_some() && !has_other_parts => {
                ModelSize { users, ..ModelSize::default() }
            }
            // It need not be made to know its sizes.
            (Source::Synthetic(data), ModelKind::Perceptron { hidden }) => {
                let tensors =
                    learning.tensors(&Perceptron::new(data.features, &hidden, data.classes))?;
                let bare = Federation { tensors: tensors.into(), ..Federation::new(["any"], []) };
                bare.check_tensors()?;
                ModelSize { submodels: data.submodels, users, ..bare.size() }
            }
            (_, kind) => {
                let federation =
                    built_in::trainer(&mut settings, &learning, kind)?.trainer.federation();
                federation.check_tensors()?;
                federation.size()
            }
        };
        if let Some(submodels) = submodels {
            (size.submodels, size.rarest) = (submodels, None);
        }
        size.lengths.extend(length.map(|length| (Part::Submodel, length)));
        Ok(size)
    }

    pub(crate) fn of_table(scenario: &Scenario, rows: usize, width: usize) -> Result<Self> {
        check_sizes([rows, width, rows.saturating_mul(width)])?;
        let users =
            LearningSettings::new(&mut OpenSettings::new(scenario)?, scenario)?.partitioning.users;
        Ok(Self {
            statistics: BTreeMap::new(),
            submodels: 1,
            users: users.unwrap_or(DEFAULT_USERS),
            rarest: None,
            unit: Unit::User,
            lengths: [(Part::Rows, rows * width)].into(),
            table: Some([rows, width]),
        })
    }
}

fn check_sizes(sizes: impl IntoIterator<Item = usize>) -> Result<(), Error> {
    match sizes.into_iter().all(|size| (1..=Layout::LONGEST).contains(&size)) {
        true => Ok(()),
        false => Err(Error::setting(
            "plan",
            format!(
                "a size, and that of a whole table, must be from 1 to {}",
                grouped(Layout::LONGEST)
            ),
        )),
    }
}
