//! Whether teams commit whole while their members vanish. A sum that lacks one member gives that member away.

use std::collections::BTreeMap;

use super::stage::{Stage, World};
use crate::audit::exact::Proof;
use crate::error::Result;
use crate::scenario::Trouble;
use crate::text::counted;

pub(super) fn check_teams(stage: Stage) -> Result<Proof> {
    let run = stage.prepare(World::First, Trouble::Dropouts)?;
    let claimed = run.setup.teams.clone();
    let mut members = BTreeMap::new();
    for write in stage.play(run, Vec::new())?.writes.iter().filter(|write| write.committed) {
        *members.entry((write.round, claimed.of(write.user))).or_insert(0) += 1;
    }
    let is_split =
        members.iter().any(|(&(_, team), &count)| count != claimed.members(team).count());
    let flaw = is_split.then(|| "a team committed with a member missing".to_owned());
    Ok(Proof::new(
        "teams, while users vanish",
        flaw,
        format!("{}, each of a whole team", counted(members.len(), "commit")),
    ))
}
