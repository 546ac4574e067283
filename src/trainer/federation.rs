//! What there is to train, and who trains it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::former::FormerTensor;
use super::people::People;
use super::size::ModelSize;
use super::tensors::{TensorSpec, table_width};
use crate::digest::sha256;
use crate::error::{Error, Result};
use crate::field::Q;
use crate::ids::{SubmodelId, UserId};
use crate::part::Part;
use crate::protocol::Layout;
use crate::system::memory::product;
use crate::text::{counted, first_repeat};

/// A model's tensors with their parts, its submodels, and its users.
#[derive(Clone, Debug, PartialEq)]
pub struct Federation {
    pub(crate) tensors: Arc<Vec<TensorSpec>>,
    pub(crate) submodels: Vec<String>,
    pub(crate) users: Arc<Vec<User>>,
    pub(crate) people: People,
    /// Those that are held out, and those of them that are scored.
    pub(crate) test_examples: usize,
    pub(crate) tested: usize,
    pub(crate) split: Option<&'static str>,
    /// Whether copies of rows have changed that split, so that an earlier release made another.
    pub(crate) has_copies: bool,
    pub(crate) fingerprint: String,
    /// The deviation of noise that the table's values bear, if the trainer knows.
    pub(crate) row_noise: Option<f64>,
    /// The other ways in which earlier releases may have listed its tensors.
    pub(crate) former_listings: Vec<Vec<FormerTensor>>,
}

/// One user of a [`Federation`]. It takes one word of memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct User {
    /// Its top bit marks a hostile user.
    submodel: u32,
    examples: u32,
}

const HOSTILE: u32 = 1 << 31;

impl User {
    /// A user of the submodel with this index, from 0, that trains on so many examples. They are its
    /// weight in the average, unless `training.weighting` is `"equal"`.
    pub fn new(submodel: usize, examples: usize) -> Self {
        let [submodel, examples] =
            [submodel, examples].map(|number| number.try_into().unwrap_or(u32::MAX));
        Self { submodel: submodel.min(!HOSTILE), examples }
    }

    /// The same user as an attacker. Its part of the average is sent as the trainer made it: it skips
    /// `training.clip`, and `privacy.bound` unless that is proved.
    pub fn hostile(self) -> Self {
        Self { submodel: self.submodel | HOSTILE, ..self }
    }

    pub(crate) fn is_hostile(self) -> bool {
        self.submodel & HOSTILE != 0
    }

    pub(crate) fn submodel(self) -> SubmodelId {
        SubmodelId((self.submodel & !HOSTILE) as usize)
    }

    /// In an average. One that claims no examples may still train.
    pub(crate) fn weight(self) -> usize {
        self.examples().max(1)
    }

    pub(crate) fn examples(self) -> usize {
        self.examples as usize
    }
}

impl Federation {
    /// Submodels with these names, and no tensors yet.
    ///
    /// Databases see each user's index, so list users in an order that says nothing of their submodels.
    pub fn new(
        submodels: impl IntoIterator<Item = impl ToString>,
        users: impl IntoIterator<Item = User>,
    ) -> Self {
        Self {
            tensors: Arc::default(),
            submodels: submodels.into_iter().map(|name| name.to_string()).collect(),
            users: Arc::new(users.into_iter().collect()),
            people: People::Users,
            row_noise: None,
            former_listings: Vec::new(),
            test_examples: 0,
            tested: 0,
            split: None,
            has_copies: false,
            fingerprint: String::new(),
        }
    }

    /// Adds a tensor.
    pub fn tensor(mut self, name: impl ToString, shape: &[usize], part: Part) -> Self {
        let tensor = TensorSpec::new(name, shape.to_vec(), part);
        Arc::make_mut(&mut self.tensors).push(tensor);
        self
    }

    /// Names the data, by a digest or a version. A run is never resumed under another name.
    pub fn fingerprint(self, fingerprint: impl ToString) -> Self {
        Self { fingerprint: fingerprint.to_string(), ..self }
    }

    /// Marks the last tensor as a [statistic](TensorSpec::is_statistic).
    pub(crate) fn with_statistic(mut self) -> Self {
        if let Some(last) = Arc::make_mut(&mut self.tensors).last_mut() {
            last.is_statistic = true;
        }
        self
    }

    pub(crate) fn submodel_of(&self, user: UserId) -> SubmodelId {
        self.users[user.0].submodel()
    }

    /// The users of each submodel. These counts are public.
    pub(crate) fn head_counts(&self) -> Vec<usize> {
        self.by_submodel(|_| 1)
    }

    /// What each submodel's users weigh together. Where nobody claims any example, each weighs one.
    pub(crate) fn weights(&self) -> Vec<usize> {
        let sums = self.by_submodel(User::examples).into_iter().zip(self.by_submodel(User::weight));
        sums.map(|(exact, padded)| if exact > 0 { exact } else { padded }).collect()
    }

    /// The sum of `amount` over the users of each submodel.
    pub(crate) fn by_submodel(&self, amount: impl Fn(User) -> usize) -> Vec<usize> {
        let mut sums = vec![0; self.submodels.len()];
        self.users.iter().for_each(|&user| sums[user.submodel().0] += amount(user));
        sums
    }

    /// Training and test examples together.
    pub(crate) fn examples(&self) -> usize {
        self.test_examples + self.users.iter().map(|user| user.examples()).sum::<usize>()
    }

    /// The values in one copy of `part`.
    pub(crate) fn length(&self, part: Part) -> usize {
        self.tensors.iter().filter(|tensor| tensor.part == part).map(TensorSpec::len).sum()
    }

    /// The rows of the `rows` part, and the values in each.
    pub(crate) fn table(&self) -> Option<[usize; 2]> {
        let first = self.tensors.iter().find(|tensor| tensor.part == Part::Rows)?;
        Some([first.shape[0], table_width(&self.tensors)])
    }

    pub(crate) fn size(&self) -> ModelSize {
        let lengths = self.tensors.iter().map(|tensor| (tensor.part, self.length(tensor.part)));
        let mut statistics = BTreeMap::new();
        for tensor in self.tensors.iter().filter(|tensor| tensor.is_statistic) {
            *statistics.entry(tensor.part).or_default() += tensor.len();
        }
        ModelSize {
            statistics,
            submodels: self.submodels.len(),
            users: self.users.len(),
            rarest: self.head_counts().into_iter().filter(|&count| count > 0).min(),
            most_examples: self.users.iter().map(|user| user.examples()).max().unwrap_or(0),
            row_noise: self.row_noise,
            unit: self.people.unit(),
            lengths: lengths.collect(),
            table: self.table(),
        }
    }

    /// Changes whenever a tensor, a submodel or a user does.
    pub(crate) fn digest(&self) -> String {
        self.digest_with(&self.listing())
    }

    /// Its tensors as they were listed by a run with this `digest`, if that had this model and these users.
    pub(crate) fn listing_with_digest(&self, digest: &str) -> Option<Vec<FormerTensor>> {
        self.listings().find(|listing| self.digest_with(listing) == digest)
    }

    /// Today's first.
    pub(crate) fn digests(&self) -> impl Iterator<Item = String> {
        self.listings().map(|listing| self.digest_with(&listing))
    }

    pub(crate) fn listing(&self) -> Vec<FormerTensor> {
        self.tensors.iter().map(FormerTensor::of).collect()
    }

    fn listings(&self) -> impl Iterator<Item = Vec<FormerTensor>> {
        [self.listing()].into_iter().chain(self.former_listings.iter().cloned())
    }

    fn digest_with(&self, tensors: &[FormerTensor]) -> String {
        let names = serde_json::json!([tensors, self.submodels]).to_string().into_bytes();
        let words = |users: &[User]| {
            users
                .iter()
                .flat_map(|user| [user.submodel, user.examples])
                .flat_map(u32::to_le_bytes)
                .collect()
        };
        sha256([names].into_iter().chain(self.users.chunks(4096).map(words)))
    }

    pub(crate) fn check_tensors(&self) -> Result<()> {
        let sizes = self.tensors.iter().map(|tensor| product(&tensor.shape));
        let problem = match sizes.fold(0, u128::saturating_add) {
            0 => "it has no parameters. Give it a tensor",
            count if count > Layout::LONGEST as u128 => {
                "it has more parameters than any memory holds. Shrink it"
            }
            _ if self
                .tensors
                .iter()
                .all(|tensor| tensor.part == Part::Local || tensor.len() == 0) =>
            {
                "all of its tensors are local, which leaves the databases nothing to hold"
            }
            _ => return self.check_table(),
        };
        Err(Error::setting("model", problem))
    }

    fn check_table(&self) -> Result<()> {
        let mut tensors = self.tensors.iter().filter(|tensor| tensor.part == Part::Rows).peekable();
        let rows = tensors.peek().and_then(|first| first.shape.first().copied());
        let fits = |tensor: &TensorSpec| {
            tensor.len() > 0
                && tensor.shape.first().is_some_and(|&own| Some(own) == rows && own < Q as usize)
        };
        let Some(TensorSpec { name, shape, .. }) = tensors.find(|tensor| !fits(tensor)) else {
            return Ok(());
        };
        let problem = format!(
            "{name} has the shape {shape:?}. The tensors of the rows part must have values, and one \
             first dimension, which is below 2^31"
        );
        Err(Error::setting("model", problem))
    }

    /// What the built-in data gets right by construction.
    pub(crate) fn check_names_and_users(&self) -> Result<()> {
        let stray = self.users.iter().position(|user| user.submodel().0 >= self.submodels.len());
        let problem = if self.users.is_empty() {
            "it has no users. Give it one".to_owned()
        } else if let Some(index) = stray {
            let submodel = self.users[index].submodel().0;
            let submodels = counted(self.submodels.len(), "submodel");
            format!(
                "the user at index {index} has the submodel at index {submodel}, and it names {submodels}"
            )
        } else if let Some(name) = first_repeat(self.tensors.iter().map(|tensor| &tensor.name)) {
            format!("two tensors are called {name:?}. Rename one")
        } else if let Some(name) = first_repeat(&self.submodels) {
            format!("two submodels are called {name:?}. Rename one")
        } else {
            return Ok(());
        };
        Err(Error::setting("the trainer's federation", problem))
    }
}
