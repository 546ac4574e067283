//! Whom a run's users stand for, and so whom epsilon has to protect.

use std::sync::Arc;

use crate::ids::UserId;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum People {
    /// Each user is one person.
    #[default]
    Users,
    /// A person with rows in several submodels is a user in each. For each user, how many its person is.
    Split(Arc<[u32]>),
    /// The users are made up, and each row may be another person's.
    Rows,
}

/// What epsilon protects.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Unit {
    #[default]
    User,
    Row,
}

impl People {
    pub(crate) fn unit(&self) -> Unit {
        if *self == Self::Rows { Unit::Row } else { Unit::User }
    }

    /// The part of the bound that is `user`'s, so that all the users of one person keep to it together.
    pub(crate) fn share_of_bound(&self, user: UserId) -> f64 {
        match self {
            Self::Split(users_of_person) => f64::from(users_of_person[user.0]).recip(),
            Self::Users | Self::Rows => 1.0,
        }
    }
}

impl Unit {
    pub(crate) fn name(self) -> &'static str {
        ["user", "row"][self as usize]
    }

    /// The most that one can move an update, in bounds. A row can turn its user's update right round.
    pub(crate) fn sensitivity(self) -> f64 {
        [1.0, 2.0][self as usize]
    }
}
