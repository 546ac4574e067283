//! The names of streams.

use std::cmp::Ordering;

use crate::ids::{Access, DatabaseId, Role, Round, SubmodelId, UserId};
use crate::part::Part;

/// What a stream is for. The numbers are part of the key: changing one changes every result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Purpose {
    Membership = 1,
    DataSplit = 2,
    SyntheticTruth = 3,
    SyntheticExamples = 4,
    InitialModel = 5,
    Cohort = 6,
    Batches = 7,
    LabelSkew = 8,
    Rounding = 9,

    PublicShuffle = 10,
    Permutation = 11,
    ReadSelection = 13,
    WriteSelection = 14,
    Teams = 15,

    StorageMask = 20,
    PointerMask = 21,
    ReadSelectorMask = 22,
    WriteSelectorMask = 23,
    UpdateMask = 24,
    ReverserMask = 25,
    BlockMask = 26,
    RepairMask = 27,
    ScreenMask = 28,
    Challenge = 29,

    LinkSpeed = 30,
    MessageLoss = 31,
    Dropout = 32,
    Outage = 33,
    Lie = 34,
    Malformed = 35,
    Hostile = 36,

    Audit = 40,

    Trials = 41,
    Alone = 42,

    PrivacyNoise = 50,
    RelayMask = 51,
    PackMask = 52,

    Signs = 60,
    ProofMask = 61,
}

/// Names one stream. Two keys are equal if they open the same one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StreamKey {
    pub purpose: Purpose,
    pub part: Part,
    pub round: Round,
    pub attempt: u32,
    /// Tells apart the several draws of one step.
    pub batch: usize,
    pub user: Option<UserId>,
    pub database: Option<DatabaseId>,
    pub submodel: Option<SubmodelId>,
    /// The database under repair.
    pub lost: Option<DatabaseId>,
    /// The sender and the recipient of a message.
    pub link: Option<(Role, Role)>,
}

impl Purpose {
    pub(crate) fn key(self) -> StreamKey {
        StreamKey {
            purpose: self,
            part: Part::Submodel,
            round: Round::SETUP,
            attempt: 0,
            batch: 0,
            user: None,
            database: None,
            submodel: None,
            lost: None,
            link: None,
        }
    }
}

/// For each field, a method that gives the key with that field set.
macro_rules! setters {
    ($($field:ident: $type:ty),*) => {$(
        pub(crate) fn $field(self, $field: $type) -> Self {
            Self { $field: $field.into(), ..self }
        }
    )*};
}

impl StreamKey {
    setters!(part: Part, round: Round, attempt: u32, batch: usize);
    setters!(user: UserId, database: DatabaseId, submodel: SubmodelId, lost: DatabaseId);

    pub(crate) fn link(self, from: Role, to: Role) -> Self {
        Self { link: Some((from, to)), ..self }
    }

    pub(crate) fn access(self, access: Access) -> Self {
        self.round(access.round).user(access.user).attempt(access.attempt)
    }

    /// The one role that may draw from this stream. `None` for the emulator's own streams.
    pub(super) fn owner(self) -> Option<Role> {
        use Purpose::*;
        match self.purpose {
            Batches | Rounding | ReadSelection | WriteSelection | PointerMask
            | ReadSelectorMask | WriteSelectorMask | BlockMask | UpdateMask | ScreenMask
            | ProofMask => self.user.map(Role::User),
            Permutation | StorageMask | ReverserMask => Some(Role::Coordinator),
            RepairMask | PrivacyNoise | PackMask | RelayMask => self.database.map(Role::Database),
            Cohort | Challenge | Signs => Some(Role::Scheduler),
            _ => None,
        }
    }

    /// With the seed's two, these are ChaCha's key. Ids that no purpose uses together share a word.
    /// The packing is fixed, since every stored result follows from it.
    pub(super) fn words(self) -> [u32; 6] {
        let part = match self.part {
            Part::Submodel => 0,
            Part::Shared => 1,
            Part::Local => 2,
            Part::Rows => 3,
        };
        let code = |role| match role {
            Role::Coordinator => 0,
            Role::Scheduler => 1,
            Role::Database(database) => 2 + 2 * database.0,
            Role::User(user) => 3 + 2 * user.0,
        };
        let (from, to) = self.link.map(|(from, to)| (code(from), code(to))).unzip();
        let (lost, attempt) = match self.lost {
            Some(lost) if self.purpose == Purpose::RepairMask => {
                (None, self.attempt + 2 * lost.0 as u32)
            }
            lost => (lost.map(|lost| lost.0), self.attempt),
        };
        let first = self.database.map(|id| id.0).or(self.submodel.map(|id| id.0)).or(from);
        let second = self.user.map(|id| id.0).or(lost).or(to);
        let [first, second] = [first, second].map(|id| id.unwrap_or(0) as u32);
        [self.purpose as u32 | part << 16, first, self.round.0, second, attempt, self.batch as u32]
    }
}

impl Ord for StreamKey {
    fn cmp(&self, other: &Self) -> Ordering {
        self.words().cmp(&other.words())
    }
}

impl PartialOrd for StreamKey {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for StreamKey {
    fn eq(&self, other: &Self) -> bool {
        self.words() == other.words()
    }
}

impl Eq for StreamKey {}
