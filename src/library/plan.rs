//! The ways to ask for a [`Plan`], and the model and the users that each is about.

use toml::Value;

use super::built_in;
use crate::data::{DEFAULT_USERS, Source, Synthetic};
use crate::error::{Error, Result};
use crate::learning::Perceptron;
use crate::part::Part;
use crate::planner::{Plan, Question, Subject, whole_size};
use crate::scenario::{LearningSettings, ModelKind, OpenSettings, Scenario, Settings};
use crate::text::counted;
use crate::trainer::{Federation, ModelSize, Trainer};

/// Data is dealt to a crowd of up to so many. A larger one is taken to be like the data's usual users.
const MOST_DEALT: usize = 10_000;

impl Plan {
    /// For the scenario's own model and data, unless the number of `submodels` or their `length` is
    /// given. With both, no data is read, unless the model has other parts.
    pub fn new(
        scenario: &Scenario,
        submodels: Option<usize>,
        length: Option<usize>,
    ) -> Result<Self, Error> {
        Self::answering(&Question { submodels, length, ..Question::default() }, scenario, None)
    }

    /// For a table of so many `rows` of so many values, and nothing else. No data is read.
    pub fn of_table(scenario: &Scenario, rows: usize, width: usize) -> Result<Self, Error> {
        Self::answering(
            &Question { rows: Some(rows), width: Some(width), ..Question::default() },
            scenario,
            None,
        )
    }

    /// For a trainer of your own, whose model may be far too large to run.
    pub fn with_trainer(scenario: &Scenario, trainer: &dyn Trainer) -> Result<Self, Error> {
        Self::answering(&Question::default(), scenario, Some(trainer))
    }

    pub(crate) fn answering(
        question: &Question,
        scenario: &Scenario,
        trainer: Option<&dyn Trainer>,
    ) -> Result<Self> {
        Self::of(&Subject::new(question, scenario, trainer)?, question)
    }
}

impl Subject {
    pub(crate) fn new(
        question: &Question,
        scenario: &Scenario,
        trainer: Option<&dyn Trainer>,
    ) -> Result<Self> {
        let Question { submodels, length, rows, width, users, .. } = *question;
        let table_length = rows.zip(width).map(|(rows, width)| rows.saturating_mul(width));
        for size in [submodels, length, rows, width, table_length].into_iter().flatten() {
            whole_size(&size.to_string()).map_err(|remedy| {
                Error::setting("plan", format!("for a size, and that of a whole table, {remedy}"))
            })?;
        }
        let with_users = |scenario: &Scenario, most: usize| {
            scenario.stating(
                users.filter(|&users| users <= most).map(|users| ("users.count", whole(users))),
            )
        };
        let mut subject = match (trainer, rows, width, submodels.or(length)) {
            (Some(trainer), None, None, None) => Self::of_trainer(scenario, trainer)?,
            (None, None, None, None) => Self::of_built_in(&with_users(scenario, MOST_DEALT))?,
            (None, None, None, Some(_)) => Self::resized(scenario, submodels, length)?,
            (None, Some(rows), Some(width), None) => Self::of_table(scenario, rows, width)?,
            _ => {
                return Err(Error::setting(
                    "plan",
                    "a table takes both --rows and --width, and neither --submodels nor --length",
                ));
            }
        };
        let has_own_data = subject.scenario.stated("data.path").is_some();
        subject.warnings.extend((!has_own_data && scenario.stated("data.path").is_some()).then(
            || {
                "data of these sizes is made up in place of data.path, in a saved scenario too"
                    .to_owned()
            },
        ));
        if let Some(users) = users.filter(|&users| users != subject.size.users) {
            subject.warnings.extend(has_own_data.then(|| {
    let own = counted(subject.size.users, "user");
    format!("the figures are for a crowd like the data's {own}, and a run on that data has others")
}));
            (subject.size, subject.preparer) = (subject.size.for_crowd(users), None);
            if trainer.is_none() && !has_own_data {
                subject.learning.note_users(users);
            }
        }
        Ok(subject)
    }

    /// Its trainer is not at hand.
    pub(super) fn bare(scenario: &Scenario, learning: &Settings, size: ModelSize) -> Self {
        Self {
            scenario: scenario.clone(),
            learning: learning.clone(),
            size,
            warnings: Vec::new(),
            preparer: None,
        }
    }

    fn of_trainer(scenario: &Scenario, trainer: &dyn Trainer) -> Result<Self> {
        let federation = trainer.federation();
        federation.check_names_and_users()?;
        federation.check_tensors()?;
        Ok(Self::bare(scenario, &*OpenSettings::for_own_trainer(scenario)?, federation.size()))
    }

    fn of_built_in(scenario: &Scenario) -> Result<Self> {
        let (mut settings, learning, kind) = read(scenario)?;
        // It need not be made to know its sizes.
        if let (Source::Synthetic(data), ModelKind::Perceptron { hidden }) =
            (&learning.source, &kind)
        {
            let tensors =
                learning.tensors(&Perceptron::new(data.features, hidden, data.classes))?;
            let bare = Federation { tensors: tensors.into(), ..Federation::new(["any"], []) };
            bare.check_tensors()?;
            return Self::of_made_data(
                scenario,
                ModelSize { submodels: data.submodels, ..bare.size() },
            );
        }
        let assembled = built_in::trainer(&mut settings, &learning, kind)?;
        let federation = assembled.trainer.federation();
        federation.check_tensors()?;
        Ok(Self {
            warnings: assembled.description.provenance.warnings.clone(),
            preparer: Some(assembled.preparer()),
            ..Self::bare(scenario, &settings, federation.size())
        })
    }

    /// With so many `submodels` of this `length`. What is not given is as the scenario has it.
    fn resized(
        scenario: &Scenario,
        submodels: Option<usize>,
        length: Option<usize>,
    ) -> Result<Self> {
        let (_, learning, kind) = read(scenario)?;
        let has_other_parts =
            learning.moves_tensors() || !matches!(kind, ModelKind::Perceptron { .. });
        let (submodels, length) = match submodels.zip(length).filter(|_| !has_other_parts) {
            Some(both) => both,
            None => {
                let mut own = Self::of_built_in(scenario)?;
                let both = (
                    submodels.unwrap_or(own.size.submodels),
                    length.unwrap_or(own.size.length(Part::Submodel)),
                );
                // The other parts' sizes follow from the data.
                if has_other_parts {
                    (own.size.submodels, own.size.rarest, own.preparer) = (both.0, None, None);
                    own.size.lengths.extend(length.map(|length| (Part::Submodel, length)));
                    return Ok(own);
                }
                both
            }
        };
        let size = ModelSize {
            submodels,
            lengths: [(Part::Submodel, length)].into(),
            ..ModelSize::default()
        };
        Self::of_made_data(&standing_in(scenario, synthetic_keys(submodels, length))?, size)
    }

    fn of_table(scenario: &Scenario, rows: usize, width: usize) -> Result<Self> {
        let keys = vec![
            ("data.source", "ratings".into()),
            ("data.items", whole(rows.max(2))),
            // A row has an item's factors and its bias.
            ("model.dimensions", whole(width.max(2) - 1)),
        ];
        let lengths = [(Part::Rows, rows * width)].into();
        let size =
            ModelSize { submodels: 1, lengths, table: Some([rows, width]), ..ModelSize::default() };
        Self::of_made_data(&standing_in(scenario, keys)?, size)
    }

    /// A model of this `size`, with the users of a scenario whose data is made from the seed.
    fn of_made_data(scenario: &Scenario, size: ModelSize) -> Result<Self> {
        let (mut settings, LearningSettings { source, partitioning, .. }, _) = read(scenario)?;
        settings.assume_training(Synthetic::BATCH);
        let samples = match source {
            Source::Synthetic(data) => data.samples,
            Source::MadeRatings(data) => data.samples,
            _ => unreachable!("no other source is made from the seed"),
        };
        let users = partitioning.users.unwrap_or(DEFAULT_USERS);
        let size = ModelSize { users, most_examples: partitioning.shares_of(samples)[0], ..size };
        Ok(Self::bare(scenario, &settings, size))
    }
}

fn read(scenario: &Scenario) -> Result<(OpenSettings, LearningSettings, ModelKind)> {
    let mut settings = OpenSettings::new(scenario)?;
    let learning = LearningSettings::new(&mut settings, scenario)?;
    let kind = settings.model_kind(&learning.source)?;
    Ok((settings, learning, kind))
}

/// The same design on made data, whose `keys` give it the sizes that were asked about. So what the
/// planner saves can be run.
fn standing_in(scenario: &Scenario, keys: Vec<(&'static str, Value)>) -> Result<Scenario> {
    let is_of_task = |key: &str| {
        key.starts_with("data.") || key.starts_with("model.") || key == "privacy.public_data"
    };
    let (own, stand_in) =
        (OpenSettings::new(scenario)?, scenario.without_data().without(is_of_task).stating(keys));
    // Data of one's own has another default.
    let scheme = own.design.scheme.name();
    let has_changed = OpenSettings::new(&stand_in)?.design.scheme.name() != scheme;
    Ok(stand_in.stating(has_changed.then(|| ("protocol.scheme", scheme.into()))))
}

/// A linear model has (features + 1) * classes parameters. Where no few classes divide the `length`,
/// one hidden unit and two classes make features + 5.
fn synthetic_keys(submodels: usize, length: usize) -> Vec<(&'static str, Value)> {
    let classes = (2..=100).find(|&classes| length.is_multiple_of(classes) && length > classes);
    let features = classes.map_or(length.max(6) - 5, |classes| length / classes - 1);
    let mut keys = vec![
        ("data.source", "synthetic".into()),
        ("data.submodels", whole(submodels)),
        ("data.features", whole(features)),
        ("data.classes", whole(classes.unwrap_or(2))),
    ];
    keys.extend(classes.is_none().then(|| ("model.hidden", vec![1].into())));
    keys
}

fn whole(count: usize) -> Value {
    Value::Integer(count as i64)
}
