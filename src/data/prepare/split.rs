//! The ways in which rows are held out.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Split {
    /// At random.
    #[default]
    Rows,
    /// All rows of some users.
    Users,
    /// Each user's last, in the order of the input.
    Last,
    /// As the input has it.
    Given,
}

impl Split {
    pub(crate) const ALL: [Self; 4] = [Self::Rows, Self::Users, Self::Last, Self::Given];

    pub(crate) fn name(self) -> &'static str {
        ["rows", "users", "last", "given"][self as usize]
    }

    /// How rows for validation are taken from those for training.
    pub(crate) fn within_training(self) -> Self {
        if self == Self::Given { Self::Rows } else { self }
    }
}
