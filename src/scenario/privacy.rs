//! The `[privacy]` table, and the other keys that it constrains.

use super::crowd::Crowd;
use super::resolver::Resolver;
use crate::error::{Error, Result};

/// User-level differential privacy.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Budget {
    pub epsilon: f64,
    pub delta: f64,
}

/// How cohorts are drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sampling {
    /// Afresh in each round.
    Uniform,
    /// From shuffled passes through all users.
    Passes,
}

pub(super) fn budget(keys: &mut Resolver) -> Option<Budget> {
    Some(Budget {
        epsilon: keys.optional("privacy.epsilon").filter(|epsilon: &f64| epsilon.is_finite())?,
        delta: keys.or("privacy.delta", 1e-5),
    })
}

pub(super) fn sampling(keys: &mut Resolver, budget: Option<Budget>) -> Result<Sampling> {
    match keys.word("users.sampling", if budget.is_some() { "passes" } else { "uniform" }).as_str()
    {
        "passes" => Ok(Sampling::Passes),
        _ if budget.is_none() => Ok(Sampling::Uniform),
        _ => {
            let problem = "\"uniform\" sets no limit to a user's turns, and privacy.epsilon needs one. Use \"passes\"";
            Err(Error::setting("users.sampling", problem))
        }
    }
}

/// `bounding` is the key that sets a bound on updates, if one does.
pub(super) fn weighs_examples(
    keys: &mut Resolver,
    bounding: Option<&str>,
    crowd: Crowd,
) -> Result<bool> {
    // Among several teams, a public weight would mark an update.
    let usual = if bounding.is_some() || crowd.has_several_teams() { "equal" } else { "examples" };
    let weighs = keys.word("training.weighting", usual) == "examples";
    if let (Some(key), true) = (bounding, weighs) {
        let problem = format!(
            "with {key} every user has the same bound, and so the same weight. Use \"equal\""
        );
        return Err(Error::setting("training.weighting", problem));
    }
    Ok(weighs)
}
