//! What a user of the emulator chooses, and the degrees that follow from the two rules.

use super::fraction::Fraction;

/// A scheme on a number of databases, before the model's size is known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Design {
    pub scheme: Scheme,
    pub databases: usize,
    /// T: how many databases may pool what they see.
    pub collusion: usize,
    /// Answers to fetch beyond those that decoding needs.
    pub redundancy: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scheme {
    /// One server and no noise: the same algebra with every degree at zero.
    Plain,
    /// Section 2 of the paper. `noise` overrides the degrees that the collusion would give.
    Basic { noise: Option<Degrees> },
    /// Section 3.
    TopR(TopR),
    /// Section 4. The fractions are 1 minus the distortion budgets.
    Random { read: Fraction, write: Fraction },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct TopR {
    /// r.
    pub write: Fraction,
    /// A cap on r'.
    pub read_cap: Option<Fraction>,
    pub reverser: Reverser,
    pub positions: Positions,
    /// Subpackets in one permutation. A model with fewer has one segment, as in the paper.
    pub segment: usize,
}

/// How the matrix that undoes hidden positions is shared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reverser {
    /// The paper's case 1: one polynomial holds an entry at all points of a subpacket.
    Compact,
    /// The paper's case 2: one polynomial for each point.
    Wide,
}

/// How top-r disguises the positions that it writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Positions {
    /// One secret permutation for all users and rounds, as in the paper.
    Permuted,
    /// A fresh secret shift for each write and segment.
    OneTime,
}

/// The noise terms in each kind of share, which is also how many databases learn nothing from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Degrees {
    /// X; the paper's T1.
    pub storage: usize,
    /// Tq; the paper's T2.
    pub query: usize,
    /// Tu; the paper's T3.
    pub update: usize,
}

/// The degrees of a scheme on its databases. Both rules are stated here and nowhere else.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Rules {
    pub databases: usize,
    /// l: the most values that one symbol carries.
    pub subpacket: usize,
    pub degrees: Degrees,
    /// dR in sparse reads, or 0 if they pass through no reverser.
    pub read_reverser: usize,
    /// dR in writes, or 0.
    pub write_reverser: usize,
}

impl Rules {
    /// The read rule: the answers that decode a group, through a reverser of this degree.
    pub(crate) fn answers_needed(&self, group: usize, reverser: usize) -> usize {
        group + self.degrees.storage + self.degrees.query + reverser
    }

    /// The write rule: the databases that a write of this group can do without, if it fits at all.
    pub(crate) fn excusable(&self, group: usize) -> Option<usize> {
        let Degrees { storage, query, update } = self.degrees;
        (storage + 1).checked_sub(group + update + query + self.write_reverser)
    }

    /// The most databases that may be absent while reads and writes go on, in groups of one.
    pub(crate) fn bearable_absences(&self) -> usize {
        let readable = self.databases - self.answers_needed(1, self.read_reverser);
        readable.min(self.excusable(1).unwrap_or(0))
    }

    fn hold(&self) -> bool {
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
    /// The noise counts leave no room for a value in an answer.
    ReadRule {
        nearest: Option<Degrees>,
    },
    /// A write would raise the degree of the storage.
    WriteRule {
        nearest: Option<Degrees>,
    },
}

impl Design {
    pub(crate) fn rules(&self) -> Result<Rules, Misfit> {
        if let Scheme::Basic { noise: Some(degrees) } = self.scheme {
            return rules_for_noise(self.databases, degrees);
        }
        self.rules_on(self.databases).ok_or_else(|| {
            let needed = (self.databases..).find(|&count| self.rules_on(count).is_some());
            Misfit::TooFewDatabases { needed: needed.expect("enough databases fit any scheme") }
        })
    }

    fn rules_on(&self, databases: usize) -> Option<Rules> {
        let cheapest_dense = || {
            let storage = (databases + self.collusion - 1).div_ceil(2);
            Some(dense(databases, self.degrees(storage))).filter(Rules::hold)
        };
        match self.scheme {
            Scheme::Plain => Some(dense(1, Degrees { storage: 0, query: 0, update: 0 })),
            Scheme::Basic { .. } => cheapest_dense(),
            Scheme::Random { read, write } => {
                // One database may be spare. It is left out of the phase that moves more symbols.
                let rules = cheapest_dense()?;
                let lower = Rules { degrees: self.degrees(rules.degrees.storage - 1), ..rules };
                Some(if read.value() > write.value() && lower.hold() { lower } else { rules })
            }
            Scheme::TopR(top_r) => (1..databases)
                .rev()
                .find_map(|subpacket| self.top_r_rules(top_r, databases, subpacket)),
        }
    }

    fn top_r_rules(&self, top_r: TopR, databases: usize, subpacket: usize) -> Option<Rules> {
        let write_reverser = match top_r.reverser {
            Reverser::Compact => subpacket + self.collusion - 1,
            Reverser::Wide => self.collusion,
        };
        let read_reverser = match top_r.positions {
            Positions::Permuted => write_reverser,
            Positions::OneTime => 0,
        };
        // Going downwards, a tie ends on the smaller degree.
        (1..databases)
            .rev()
            .map(|storage| self.degrees(storage))
            .map(|degrees| Rules { databases, subpacket, degrees, read_reverser, write_reverser })
            .filter(Rules::hold)
            .max_by_key(Rules::bearable_absences)
    }

    fn degrees(&self, storage: usize) -> Degrees {
        Degrees { storage, query: self.collusion, update: self.collusion }
    }
}

/// The rules without a reverser, with the longest subpacket that can be read.
fn dense(databases: usize, degrees: Degrees) -> Rules {
    let subpacket = databases.saturating_sub(degrees.storage + degrees.query);
    Rules { databases, subpacket, degrees, read_reverser: 0, write_reverser: 0 }
}

fn rules_for_noise(databases: usize, asked: Degrees) -> Result<Rules, Misfit> {
    let rules = dense(databases, asked);
    if rules.hold() {
        return Ok(rules);
    }
    let nearest = nearest_noise(databases, asked);
    Err(match rules.subpacket {
        0 => Misfit::ReadRule { nearest },
        _ => Misfit::WriteRule { nearest },
    })
}

/// The valid counts at the least distance from `asked`; on a tie, those that hide the most.
fn nearest_noise(databases: usize, asked: Degrees) -> Option<Degrees> {
    let up_to = |most: usize| 1..=most.min(databases);
    up_to(asked.query)
        .flat_map(|query| up_to(asked.update).map(move |update| (query, update)))
        .flat_map(|(query, update)| {
            up_to(databases).map(move |storage| Degrees { storage, query, update })
        })
        .filter(|&degrees| dense(databases, degrees).hold())
        .min_by_key(|degrees| {
            let privacy_lost = asked.query - degrees.query + asked.update - degrees.update;
            (privacy_lost + asked.storage.abs_diff(degrees.storage), privacy_lost)
        })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{design, fraction, top_r};

    const BASIC: Scheme = Scheme::Basic { noise: None };

    #[test]
    fn basic_takes_the_papers_optimum_for_even_and_odd_counts() {
        for databases in 4..=17 {
            let rules = design(BASIC, databases).rules().unwrap();
            assert_eq!(rules.subpacket, databases / 2 - 1);
            assert_eq!(rules.degrees.storage, databases.div_ceil(2));
            assert_eq!(rules.excusable(rules.subpacket), Some(databases % 2));
        }
        assert_eq!(design(BASIC, 3).rules(), Err(Misfit::TooFewDatabases { needed: 4 }));
    }

    #[test]
    fn each_top_r_variant_reaches_a_subpacket_at_its_known_count_and_no_sooner() {
        use {Positions::*, Reverser::*};
        type Count = fn(usize, usize) -> usize;
        let variants: [(_, _, Count); 4] = [
            (Compact, Permuted, |l, t| 4 * l + 5 * t - 3),
            (Wide, Permuted, |l, t| 2 * l + 5 * t - 1),
            (Compact, OneTime, |l, t| 3 * l + 4 * t - 2),
            (Wide, OneTime, |l, t| 2 * l + 4 * t - 1),
        ];
        for (reverser, positions, needed) in variants {
            for (l, collusion) in (1..5).flat_map(|l| (1..4).map(move |t| (l, t))) {
                let subpacket = |databases| {
                    let scheme = top_r(reverser, positions, 0.1, 50);
                    let design = Design { collusion, ..design(scheme, databases) };
                    design.rules().map_or(0, |rules| rules.subpacket)
                };
                assert_eq!(subpacket(needed(l, collusion)), l);
                assert_eq!(subpacket(needed(l, collusion) - 1), l - 1);
            }
        }
    }

    #[test]
    fn ten_databases_bear_three_absences_in_basic_and_two_in_wide_top_r() {
        let bearable = |scheme| design(scheme, 10).rules().unwrap().bearable_absences();
        assert_eq!(bearable(BASIC), 3);
        assert_eq!(bearable(top_r(Reverser::Wide, Positions::Permuted, 0.1, 50)), 2);
    }

    #[test]
    fn random_spares_the_odd_database_in_the_heavier_phase() {
        let storage = |read, write| {
            let scheme = Scheme::Random { read: fraction(read), write: fraction(write) };
            design(scheme, 9).rules().unwrap().degrees.storage
        };
        assert_eq!((storage(1.0, 0.5), storage(0.5, 0.5), storage(0.2, 0.5)), (4, 5, 5));
    }

    #[test]
    fn noise_counts_are_valid_exactly_within_the_papers_bounds() {
        let counts = || 1..=9usize;
        for (storage, query, update) in
            counts().flat_map(|x| counts().flat_map(move |q| counts().map(move |u| (x, q, u))))
        {
            let noise = Some(Degrees { storage, query, update });
            let valid = 9 + update - 1 <= 2 * storage && storage + query < 9;
            match design(Scheme::Basic { noise }, 9).rules() {
                Ok(_) => assert!(valid, "{noise:?}"),
                Err(Misfit::ReadRule { nearest } | Misfit::WriteRule { nearest }) => {
                    assert!(!valid, "{noise:?}");
                    assert!(rules_for_noise(9, nearest.unwrap()).is_ok());
                }
                Err(other) => panic!("{other:?}"),
            }
        }
    }
}
