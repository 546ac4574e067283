//! Whether the actors give each message a draw of its own.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex};

use super::stage::{Stage, Take, World};
use crate::audit::exact::Proof;
use crate::audit::secret::{Secret, hidden_by};
use crate::emulation::{Record, RecordKind, Setup, WriteTruth};
use crate::error::Result;
use crate::field::Fq;
use crate::ids::Access;
use crate::protocol::Picks;
use crate::scenario::Trouble;
use crate::streams::{Entropy, Purpose, Seed, StreamKey};
use crate::text::counted;

/// Counts how often each stream is opened.
struct Tally {
    seed: Seed,
    draws: Mutex<BTreeMap<StreamKey, usize>>,
}

/// For each secret, whether every draw that hides it was used once.
pub(super) fn check_draws(stage: Stage) -> Result<Vec<(Secret, Proof)>> {
    let seed = stage.real.settings.seed;
    let tally = Arc::new(Tally { seed, draws: Mutex::default() });
    let run = stage.prepare(World::First, Trouble::Losses)?.drawing_from(tally.clone());
    let Take { setup, records, writes, .. } = stage.play(run, Vec::new())?;

    let draws = tally.draws.lock().expect("no draw panics");
    let mut flaws = BTreeMap::new();
    // A retry reads the same selection, by design.
    let repeated =
        draws.iter().filter(|&(key, &count)| count > 1 && key.purpose != Purpose::ReadSelection);
    flaws.extend(repeated.map(|(&key, _)| (hidden_by(key), "a draw is used twice")));
    for record in &records {
        let undrawn = own_draws(&setup, record).into_iter().filter(|key| !draws.contains_key(key));
        flaws.extend(undrawn.map(|key| (hidden_by(key), "a message has no draw of its own")));
        if !has_due_positions(&setup, record, &writes, seed) {
            flaws.insert(
                Secret::PositionsAcrossWrites,
                "positions are not sorted under their own disguise",
            );
        }
    }
    if reshares_between_writes(&records) {
        flaws.insert(Secret::SingleUpdates, "pieces are dealt before a round's last write");
    }

    if stage.real.setup.parts.design.is_open() && opens_twice(&records) {
        flaws.insert(Secret::SingleUpdates, "a round's sum is opened twice");
    }

    let retries = BTreeSet::from_iter(
        records
            .iter()
            .filter(|record| record.attempt > 0)
            .map(|record| (record.round, record.user)),
    );
    let secrets =
        BTreeSet::from_iter(draws.keys().map(|&key| hidden_by(key)).chain(flaws.keys().copied()));
    let proofs = secrets.into_iter().map(|secret| {
        let count = draws.keys().filter(|&&key| hidden_by(key) == secret).count();
        let sound = format!(
            "{}, each used once, and {} tried again",
            counted(count, "draw"),
            counted(retries.len(), "turn")
        );
        let flaw = flaws.get(&secret).map(|&flaw| flaw.to_owned());
        (secret, Proof::new("the actors, in a run with faults", flaw, sound))
    });
    Ok(proofs.collect())
}

/// Then a coalition can read in between. `records` are in the order in which they were sent.
pub(in crate::audit) fn reshares_between_writes(records: &[Record]) -> bool {
    records.chunk_by(|a, b| a.round == b.round).any(|round| {
        let mut from_first_piece =
            round.iter().skip_while(|record| record.kind != RecordKind::Piece);
        from_first_piece.any(|record| record.kind == RecordKind::Update)
    })
}

/// Two sums in the clear could differ by one user, or have the same writes under two draws of noise.
fn opens_twice(records: &[Record]) -> bool {
    let relays = records.iter().filter(|record| record.kind == RecordKind::Relay);
    let openings = BTreeSet::from_iter(relays.map(|record| (record.round, record.attempt)));
    BTreeSet::from_iter(openings.iter().map(|(round, _)| round)).len() < openings.len()
}

/// The streams that must have been opened for this very message, and not for an earlier one.
fn own_draws(setup: &Setup, record: &Record) -> Vec<StreamKey> {
    if let (RecordKind::Piece | RecordKind::Relay, Some((dealer, _))) =
        (record.kind, record.between)
    {
        let purpose =
            if record.kind == RecordKind::Piece { Purpose::PackMask } else { Purpose::RelayMask };
        let key = setup.parts[record.part].layout.key(purpose);
        return vec![key.database(dealer).round(record.round).attempt(record.attempt)];
    }
    let purposes: &[Purpose] = match record.kind {
        RecordKind::Update => &[Purpose::UpdateMask],
        RecordKind::Masks => &[Purpose::ScreenMask],
        RecordKind::Proof => &[Purpose::ProofMask],
        RecordKind::Blocks => &[Purpose::BlockMask],
        RecordKind::ReadSelectors => &[Purpose::ReadSelectorMask],
        RecordKind::WriteSelectors => &[Purpose::WriteSelectorMask],
        RecordKind::Answer => &[Purpose::PointerMask],
        _ => &[],
    };
    let key = |&purpose: &Purpose| {
        Some(setup.parts[record.part].layout.key(purpose).access(access_of(record)?))
    };
    purposes.iter().filter_map(key).collect()
}

fn has_due_positions(setup: &Setup, record: &Record, writes: &[WriteTruth], seed: Seed) -> bool {
    let due = || {
        let access = access_of(record).filter(|_| record.kind == RecordKind::Update)?;
        let disguise = setup.parts[record.part].route.draw_permutation(&seed)?;
        let write = writes
            .iter()
            .find(|write| (write.read_round, write.user) == (access.round, access.user))?;
        let Picks::Subpackets(subpackets) = &write.deltas[record.part].choice.picks else {
            return None;
        };
        Some(subpackets.iter().map(|&at| disguise.hide(at)).collect::<BTreeSet<_>>())
    };
    due().is_none_or(|due| due.iter().eq(&record.positions))
}

fn access_of(record: &Record) -> Option<Access> {
    Some(Access { round: record.round, attempt: record.attempt, user: record.user? })
}

impl Tally {
    fn count(&self, key: StreamKey) {
        *self.draws.lock().expect("no draw panics").entry(key).or_default() += 1;
    }
}

impl Entropy for Tally {
    fn uniform(&self, key: StreamKey, masks: &mut [Fq]) {
        self.count(key);
        self.seed.uniform(key, masks);
    }

    fn choices(&self, key: StreamKey, bounds: &[usize]) -> Vec<usize> {
        self.count(key);
        self.seed.choices(key, bounds)
    }
}
