//! The `[privacy]` table, and the other keys that it constrains.

use std::path::PathBuf;

use toml::Value;

use super::crowd::{Crowd, PATIENCE};
use super::resolver::Resolver;
use crate::data::PUBLIC_DATA;
use crate::error::{Error, Result};

/// Differential privacy.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Budget {
    pub epsilon: f64,
    pub delta: f64,
    /// Without one, the noise's key comes from the operating system.
    pub noise_seed: Option<u64>,
    /// Lambda, unless it is to be chosen.
    pub correlation: Option<f64>,
}

/// What may shape a run outside its noise: vocabularies, scaling, rates and the bound.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum PublicData {
    /// The run's own data. So it is without epsilon too.
    Own,
    At(PathBuf),
    Nothing,
}

impl PublicData {
    /// The built-in trainer has to find its features somewhere.
    pub(crate) fn check_given(&self) -> Result<()> {
        let problem = "under privacy.epsilon, the model's features, classes, scaling and rates must not come from \
                       private data. Set this to the path of public data of the same form, or to true if the \
                       run's own data is public";
        if *self == Self::Nothing { Err(Error::setting(PUBLIC_DATA, problem)) } else { Ok(()) }
    }
}

/// How cohorts are drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sampling {
    /// Afresh in each round.
    Uniform,
    /// From passes through all users, which all take them in one order.
    Passes,
}

pub(super) fn budget(keys: &mut Resolver) -> Option<Budget> {
    Some(Budget {
        epsilon: keys.optional("privacy.epsilon").filter(|epsilon: &f64| epsilon.is_finite())?,
        delta: keys.or("privacy.delta", 1e-5),
        noise_seed: keys.optional("privacy.noise_seed"),
        correlation: keys.optional("privacy.correlation"),
    })
}

/// For a run under epsilon on data or a trainer of one's own.
pub(super) fn public_data(keys: &mut Resolver, has_own_trainer: bool) -> Result<PublicData> {
    Ok(match keys.optional(PUBLIC_DATA) {
        Some(Value::Boolean(true)) => PublicData::Own,
        Some(Value::String(_)) if has_own_trainer => {
            let problem = "a trainer of your own reads no file. Remove this key, or set it to true if its data is public";
            return Err(Error::setting(PUBLIC_DATA, problem));
        }
        Some(Value::String(_)) => {
            keys.existing_path(PUBLIC_DATA)?.map_or(PublicData::Nothing, PublicData::At)
        }
        _ => PublicData::Nothing,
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

/// For teams of at least `team` users.
pub(super) fn patience(keys: &mut Resolver, team: usize, is_noisy: bool) -> Result<u32> {
    let patience = keys.or("users.patience", if team > 1 && !is_noisy { PATIENCE } else { 0 });
    if is_noisy && patience > 0 {
        let problem =
            "privacy.epsilon counts on fixed turns, so no write can wait for a later round. Use 0";
        return Err(Error::setting("users.patience", problem));
    }
    Ok(patience)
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
