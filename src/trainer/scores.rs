//! How good a model is.

use std::collections::BTreeMap;

/// Named scores of one [`Snapshot`](crate::Snapshot).
#[derive(Clone, Debug, PartialEq)]
pub struct Scores {
    pub(crate) metric: String,
    pub(crate) value: f64,
    pub(crate) others: Vec<(String, f64)>,
    pub(crate) baseline: Option<f64>,
    /// Only the built-in trainers say, since they know which way is better.
    pub(crate) is_no_better: bool,
    pub(crate) higher_is_better: Option<bool>,
    /// That of users that share nothing. A run adds it to its last scores.
    pub(crate) alone: Option<f64>,
    pub(crate) loss: Option<f64>,
    pub(crate) submodels: Vec<Option<f64>>,
}

impl Scores {
    /// The headline, which logs and charts show. One that is not finite ends the run as diverged.
    pub fn new(metric: impl ToString, value: f64) -> Self {
        Self {
            metric: metric.to_string(),
            value,
            others: Vec::new(),
            baseline: None,
            is_no_better: false,
            higher_is_better: None,
            alone: None,
            loss: None,
            submodels: Vec::new(),
        }
    }

    /// Adds a score to the summary's `quality.metrics`.
    pub fn with(mut self, metric: impl ToString, value: f64) -> Self {
        self.others.push((metric.to_string(), value));
        self
    }

    /// Adds the headline score of a trivial guess, which a model must beat to be of any use.
    pub fn baseline(self, baseline: f64) -> Self {
        Self { baseline: Some(baseline), ..self }
    }

    /// For a built-in trainer, whose one error is the RMSE.
    pub(crate) fn judged(self, baseline: f64, is_clearly_better: bool) -> Self {
        let higher_is_better = Some(self.metric != "rmse");
        Self { is_no_better: !is_clearly_better, higher_is_better, ..self.baseline(baseline) }
    }

    /// All of them. That of one of the `submodels` is named like `accuracy/fi`.
    pub(crate) fn by_name(&self, submodels: &[String]) -> BTreeMap<String, Option<f64>> {
        let mut all = BTreeMap::new();
        all.extend(self.loss.map(|loss| ("loss".to_owned(), loss)));
        all.extend(self.baseline.map(|baseline| ("baseline".to_owned(), baseline)));
        for (name, score) in submodels.iter().zip(&self.submodels) {
            all.extend(score.map(|score| (format!("{}/{name}", self.metric), score)));
        }
        all.extend(self.others.iter().cloned());
        all.insert(self.metric.clone(), self.value);
        all.into_iter().map(|(name, score)| (name, score.is_finite().then_some(score))).collect()
    }

    pub(crate) fn beats(&self, other: f64) -> bool {
        if self.higher_is_better == Some(false) { self.value < other } else { self.value > other }
    }

    /// Adds the test loss, on the scale of the users' own. By it, a run that diverges is stopped.
    pub fn loss(self, loss: f64) -> Self {
        Self { loss: Some(loss), ..self }
    }

    /// Adds the headline score of each submodel in order, or `None` where there is nothing to score.
    pub fn submodels(self, values: impl IntoIterator<Item = Option<f64>>) -> Self {
        Self { submodels: values.into_iter().collect(), ..self }
    }
}
