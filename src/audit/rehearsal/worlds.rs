//! Whether sizes or times give anything away: two runs that differ only in their secrets must look alike.

use super::stage::{Stage, Take, World};
use crate::audit::exact::Proof;
use crate::audit::secret::Secret;
use crate::emulation::{Record, RoundReport};
use crate::error::Result;
use crate::scenario::Trouble;
use crate::text::counted;

pub(super) fn compare_worlds(stage: Stage) -> Result<[(Secret, Proof); 3]> {
    let play = |world| stage.play(stage.prepare(world, Trouble::None)?, Vec::new());
    let (first, second) = (play(World::First)?, play(World::Second)?);
    let flaw = if outlines(&first) != outlines(&second) {
        Some("the messages or their sizes depend on the secrets")
    } else if !first.rounds.iter().map(times).eq(second.rounds.iter().map(times)) {
        Some("the times of messages depend on the secrets")
    } else {
        None
    };
    let sound =
        format!("the same sizes and times through {}", counted(first.rounds.len(), "round"));
    let proof = Proof::new("the actors, with other secrets", flaw.map(str::to_owned), sound);
    Ok([Secret::SubmodelIndex, Secret::RowIndices, Secret::UpdateValues]
        .map(|secret| (secret, proof.clone())))
}

/// Each record without its contents, but with their sizes.
fn outlines(take: &Take) -> Vec<(Record, [usize; 2])> {
    let outline = |record: &Record| {
        let sizes = [record.symbols.len(), record.positions.len()];
        (Record { symbols: Vec::new(), positions: Vec::new(), ..*record }, sizes)
    };
    let mut outlines: Vec<_> = take.records.iter().map(outline).collect();
    outlines.sort();
    outlines
}

fn times(round: &RoundReport) -> [f64; 2] {
    [round.read_seconds, round.write_seconds]
}
