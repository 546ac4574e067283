//! The basic scheme, section 2 of the paper: a user reads and writes its whole submodel.

use super::scheme::Scheme;
use crate::error::Result;
use crate::protocol::algebra::rules::{Degrees, Misfit, Rules};

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Basic {
    /// Overrides the degrees that the collusion would give.
    pub degrees: Option<Degrees>,
}

impl Scheme for Basic {
    fn name(&self) -> &'static str {
        "basic"
    }

    fn dense_rules(&self, databases: usize, collusion: usize) -> Result<Rules, Misfit> {
        match self.degrees {
            Some(degrees) => rules_for(databases, degrees),
            None => Rules::on(databases, |databases| Rules::cheapest_dense(databases, collusion)),
        }
    }
}

fn rules_for(databases: usize, asked: Degrees) -> Result<Rules, Misfit> {
    let rules = Rules::dense(databases, asked);
    if rules.hold() {
        return Ok(rules);
    }
    let nearest = nearest_degrees(databases, asked);
    Err(match rules.subpacket {
        0 => Misfit::ReadRule { nearest },
        _ => Misfit::WriteRule { nearest },
    })
}

/// The valid counts at the least distance from `asked`; on a tie, those that hide the most.
fn nearest_degrees(databases: usize, asked: Degrees) -> Option<Degrees> {
    let up_to = |most: usize| 1..=most.min(databases);
    up_to(asked.query)
        .flat_map(|query| up_to(asked.update).map(move |update| (query, update)))
        .flat_map(|(query, update)| {
            up_to(databases).map(move |storage| Degrees { storage, query, update })
        })
        .filter(|&degrees| Rules::dense(databases, degrees).hold())
        .min_by_key(|degrees| {
            let privacy_lost = asked.query - degrees.query + asked.update - degrees.update;
            (privacy_lost + asked.storage.abs_diff(degrees.storage), privacy_lost)
        })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn basic_takes_the_papers_optimum_for_even_and_odd_counts() {
        for databases in 4..=17 {
            let rules = Basic::default().rules(databases, 1).unwrap();
            assert_eq!(rules.subpacket, databases / 2 - 1);
            assert_eq!(rules.degrees.storage, databases.div_ceil(2));
            assert_eq!(rules.writers_needed(rules.subpacket), Some(databases - databases % 2));
        }
        assert_eq!(Basic::default().rules(3, 1), Err(Misfit::TooFewDatabases { needed: 4 }));
    }

    #[test]
    fn degrees_are_valid_exactly_within_the_papers_bounds() {
        let counts = || 1..=9usize;
        for (storage, query, update) in
            counts().flat_map(|x| counts().flat_map(move |q| counts().map(move |u| (x, q, u))))
        {
            let degrees = Some(Degrees { storage, query, update });
            let valid = 9 + update - 1 <= 2 * storage && storage + query < 9;
            match (Basic { degrees }).rules(9, 1) {
                Ok(_) => assert!(valid, "{degrees:?}"),
                Err(Misfit::ReadRule { nearest } | Misfit::WriteRule { nearest }) => {
                    assert!(!valid, "{degrees:?}");
                    assert!(rules_for(9, nearest.unwrap()).is_ok());
                }
                Err(other) => panic!("{other:?}"),
            }
        }
    }

    #[test]
    fn ten_databases_bear_three_absences() {
        assert_eq!(Basic::default().rules(10, 1).unwrap().bearable_absences(), 3);
    }
}
