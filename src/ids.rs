//! Names for the parties and moments of a run. They count from 0 in code and from 1 for people.

use std::fmt;
use std::ops::{Index, IndexMut};

use serde::{Deserialize, Serialize};

macro_rules! id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
        pub(crate) struct $name(pub usize);

        impl $name {
            /// As people count it.
            pub(crate) fn number(self) -> usize {
                self.0 + 1
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                self.number().fmt(formatter)
            }
        }
    };
}

id!(
    /// One of the N databases.
    DatabaseId
);
id!(
    /// One user.
    UserId
);
id!(
    /// One of the M submodels. Which of them a user trains is that user's secret.
    SubmodelId
);

/// One of the parts that databases hold: an index into any list with an item for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct PartId(pub usize);

/// Each of `items`, of which there is one for each part, with that part.
pub(crate) fn by_part<T>(items: impl IntoIterator<Item = T>) -> impl Iterator<Item = (PartId, T)> {
    (0..).map(PartId).zip(items)
}

macro_rules! indexed_by_part {
    ($($list:ty),*) => {$(
        impl<T> Index<PartId> for $list {
            type Output = T;

            fn index(&self, part: PartId) -> &T {
                &self[part.0]
            }
        }

        impl<T> IndexMut<PartId> for $list {
            fn index_mut(&mut self, part: PartId) -> &mut T {
                &mut self[part.0]
            }
        }
    )*};
}

indexed_by_part!([T], Vec<T>);

/// A round of training. Round 0 is the set-up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Round(pub u32);

impl Round {
    pub(crate) const SETUP: Self = Self(0);
}

impl fmt::Display for Round {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

/// One attempt by one user to read or to write.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Access {
    pub round: Round,
    pub attempt: u32,
    pub user: UserId,
}

/// A party to the protocol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Coordinator,
    Scheduler,
    Database(DatabaseId),
    User(UserId),
}

impl Role {
    pub(crate) fn database(self) -> Option<DatabaseId> {
        if let Self::Database(database) = self { Some(database) } else { None }
    }

    pub(crate) fn user(self) -> Option<UserId> {
        if let Self::User(user) = self { Some(user) } else { None }
    }
}

impl fmt::Display for Role {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Coordinator => formatter.write_str("the coordinator"),
            Self::Scheduler => formatter.write_str("the scheduler"),
            Self::Database(database) => write!(formatter, "database {database}"),
            Self::User(user) => write!(formatter, "user {user}"),
        }
    }
}
