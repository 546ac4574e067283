//! The exact checks call the sharing code themselves, and so cannot see what the actors do with it.
//! This watches the real actors through short runs, on a small stand-in for the model.

pub(super) mod draws;
mod sabotage;
mod stage;
mod teams;
mod worlds;

use self::stage::Stage;
use super::exact::Proof;
use super::secret::Secret;
use super::subject::Subject;
use crate::emulation::Run;
use crate::error::Result;

pub(super) fn rehearse(real: &Run, subject: Subject) -> Result<Vec<(Secret, Proof)>> {
    if !real.setup.parts.is_private() {
        return Ok(Vec::new());
    }
    let stage = Stage { real, subject };
    let mut proofs = draws::check_draws(stage)?;
    proofs.extend(worlds::compare_worlds(stage)?);
    if real.setup.crowd.smallest_team() > 1 {
        proofs.push((Secret::SingleUpdates, teams::check_teams(stage)?));
    }
    if real.setup.parts.is_screened() {
        proofs.extend(sabotage::try_screening(stage)?.map(|proof| (Secret::Screening, proof)));
    }
    Ok(proofs)
}
