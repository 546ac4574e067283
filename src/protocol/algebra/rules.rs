//! The two rules on degrees, from which every size in the protocol follows.

/// The mask terms in each kind of share, which is also how many databases learn nothing from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Degrees {
    /// X; the paper's T1.
    pub storage: usize,
    /// Tq; the paper's T2.
    pub query: usize,
    /// Tu; the paper's T3.
    pub update: usize,
}

impl Degrees {
    pub(crate) fn against(collusion: usize, storage: usize) -> Self {
        Self { storage, query: collusion, update: collusion }
    }
}

/// The degrees of a scheme on its databases. Both rules are stated here and nowhere else.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Rules {
    pub databases: usize,
    /// l: the most values that one symbol carries.
    pub subpacket: usize,
    pub degrees: Degrees,
    /// k: how many shares of a pointer a database multiplies. It is 1 but for a table.
    pub weight: usize,
    /// dR in sparse reads, or 0 if they pass through no reverser.
    pub read_reverser: usize,
    /// dR in writes, or 0.
    pub write_reverser: usize,
}

impl Rules {
    /// The rules without a reverser, with the longest subpacket that can be read.
    pub(crate) fn dense(databases: usize, degrees: Degrees) -> Self {
        let subpacket = databases.saturating_sub(degrees.storage + degrees.query);
        Self { databases, subpacket, degrees, weight: 1, read_reverser: 0, write_reverser: 0 }
    }

    /// The dense rules with the least storage degree that bears a write, if any does.
    pub(crate) fn cheapest_dense(databases: usize, collusion: usize) -> Option<Self> {
        let storage = (databases + collusion - 1).div_ceil(2);
        Some(Self::dense(databases, Degrees::against(collusion, storage))).filter(Self::hold)
    }

    /// What `fit` finds on this many databases, or else how many it takes to find anything.
    pub(crate) fn on(
        databases: usize,
        fit: impl Fn(usize) -> Option<Self>,
    ) -> Result<Self, Misfit> {
        fit(databases).ok_or_else(|| {
            let needed = (databases..).find(|&count| fit(count).is_some());
            Misfit::TooFewDatabases { needed: needed.expect("enough databases fit any scheme") }
        })
    }

    /// The read rule: the answers that decode a group, through a reverser of this degree.
    pub(crate) fn answers_needed(&self, group: usize, reverser: usize) -> usize {
        group + self.degrees.storage + self.weight * self.degrees.query + reverser
    }

    /// The write rule: the databases that a write of this group can do without, if it fits at all.
    pub(crate) fn excusable(&self, group: usize) -> Option<usize> {
        let Degrees { storage, query, update } = self.degrees;
        (storage + 1).checked_sub(group + update + self.weight * query + self.write_reverser)
    }

    /// The most databases that may be absent while reads and writes go on, in groups of one.
    pub(crate) fn bearable_absences(&self) -> usize {
        let readable = self.databases - self.answers_needed(1, self.read_reverser);
        readable.min(self.excusable(1).unwrap_or(0))
    }

    pub(crate) fn hold(&self) -> bool {
        self.subpacket > 0
            && self.answers_needed(self.subpacket, self.read_reverser) <= self.databases
            && self.excusable(self.subpacket).is_some()
    }
}

/// Why a design has no degrees that satisfy both rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Misfit {
    TooFewDatabases {
        needed: usize,
    },
    TooFewForTable {
        weight: usize,
        needed: usize,
    },
    /// The degrees leave no room for a value in an answer.
    ReadRule {
        nearest: Option<Degrees>,
    },
    /// A write would raise the degree of the storage.
    WriteRule {
        nearest: Option<Degrees>,
    },
}
