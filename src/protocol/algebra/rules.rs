//! The rules on degrees, from which every size in the protocol follows.

use crate::error::Result;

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

/// The degrees of a scheme on its databases. The rules are stated here and nowhere else.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Rules {
    pub databases: usize,
    /// l: the most values that one symbol of a write carries.
    pub subpacket: usize,
    /// The same for a read, if groups are free. Otherwise that is l too.
    pub free_read: Option<usize>,
    /// K: the places that one stored polynomial holds.
    pub coding: usize,
    /// Whether writes go into pieces that databases reshare, and not into the storage.
    pub reshare: bool,
    pub degrees: Degrees,
    /// k: how many shares of a pointer a database multiplies. It is 1 but for a table.
    pub weight: usize,
    /// dR in sparse reads, or 0 if they pass through no reverser.
    pub read_reverser: usize,
    /// dR in writes, or 0.
    pub write_reverser: usize,
    pub squaring: Squaring,
}

/// Whether databases square their shares of an update, as they do to check a proved bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Squaring {
    None,
    Plain,
    /// And multiply the squares by selectors.
    Selected,
}

impl Rules {
    /// The rules without a reverser, with the longest subpacket that can be read.
    pub(crate) fn dense(databases: usize, degrees: Degrees) -> Self {
        let subpacket = databases.saturating_sub(degrees.storage + degrees.query);
        Self {
            databases,
            subpacket,
            free_read: None,
            coding: 1,
            reshare: false,
            degrees,
            weight: 1,
            read_reverser: 0,
            write_reverser: 0,
            squaring: Squaring::None,
        }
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

    pub(crate) fn stored_degree(&self) -> usize {
        self.degrees.storage + self.coding - 1
    }

    /// The most values that one answer carries, through a reverser of this degree. Reads by position
    /// go by subpackets.
    pub(crate) fn longest_read(&self, reverser: usize) -> usize {
        if reverser > 0 { self.subpacket } else { self.free_read.unwrap_or(self.subpacket) }
    }

    /// The fewest points that leave no group with one of them twice, and no polynomial half full.
    pub(crate) fn least_period(&self) -> usize {
        self.subpacket.max(self.longest_read(0)).next_multiple_of(self.coding)
    }

    /// The read rule: the answers that decode a group, through a reverser of this degree.
    pub(crate) fn answers_needed(&self, group: usize, reverser: usize) -> usize {
        group + self.stored_degree() + self.weight * self.degrees.query + reverser
    }

    /// The write rule: the databases that must serve a write of this group, if it fits at all.
    pub(crate) fn writers_needed(&self, group: usize) -> Option<usize> {
        let Degrees { storage, query, update } = self.degrees;
        let product = group + update + self.weight * query + self.write_reverser;
        let needed = if self.reshare {
            // Screening multiplies two queries, and needs one report to spare.
            product.max(2 * query + 1)
        } else {
            self.databases.checked_sub((storage + 1).checked_sub(product)?)?
        };
        Some(needed.max(self.squarers_needed(group))).filter(|&needed| needed <= self.databases)
    }

    /// The proof's rule: the databases whose shares determine the square of an update.
    pub(crate) fn squarers_needed(&self, group: usize) -> usize {
        let for_square = 2 * (group + self.degrees.update) - 1;
        match self.squaring {
            Squaring::None => 0,
            Squaring::Plain => for_square,
            Squaring::Selected => for_square + self.degrees.query,
        }
    }

    /// The paper's rules with squares to check. Where a subpacket's are too high, writes take smaller groups.
    pub(crate) fn with_squaring(self, squaring: Squaring) -> Result<Self, Misfit> {
        let rules = Self { squaring, ..self };
        rules.writers_needed(1).map(|_| rules).ok_or(Misfit::ProofRule)
    }

    /// The longest group of a read from so many databases, and its spare answers, if they are enough.
    ///
    /// Redundancy shrinks the group, and itself shrinks only once the group is down to one.
    pub(crate) fn read_among(
        &self,
        present: usize,
        reverser: usize,
        redundancy: usize,
    ) -> Option<(usize, usize)> {
        let room = present.checked_sub(self.answers_needed(1, reverser))?;
        let spare = redundancy.min(room);
        Some((self.longest_read(reverser).min(1 + room - spare), spare))
    }

    /// The longest group of a write to so many databases, and how many of them serve it.
    pub(crate) fn write_among(&self, present: usize) -> Option<(usize, usize)> {
        let groups = (1..=self.subpacket).rev();
        let mut writes = groups.filter_map(|group| Some((group, self.writers_needed(group)?)));
        writes.find(|&(_, serving)| serving <= present)
    }

    /// The most databases that may be absent while reads and writes go on, in groups of one.
    pub(crate) fn bearable_absences(&self) -> usize {
        self.bearable_absences_with(0)
    }

    /// The same for reads that have so many `spare` answers.
    pub(crate) fn bearable_absences_with(&self, spare: usize) -> usize {
        let writers = self.writers_needed(1).unwrap_or(self.databases);
        self.databases - writers.max(self.answers_needed(1, self.read_reverser) + spare)
    }

    pub(crate) fn hold(&self) -> bool {
        let least_read = if self.free_read.is_some() { 1 } else { self.subpacket };
        self.subpacket > 0
            && self.answers_needed(least_read, self.read_reverser) <= self.databases
            && self.writers_needed(self.subpacket).is_some()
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
    /// With free groups, the X that was asked for is below the least that any number of databases allows.
    StorageTooLow {
        least: usize,
    },
    /// Too few databases to square an update, even of one value.
    ProofRule,
    /// The degrees leave no room for a value in an answer.
    ReadRule {
        nearest: Option<Degrees>,
    },
    /// A write would raise the degree of the storage.
    WriteRule {
        nearest: Option<Degrees>,
    },
}
