//! The exact checks call the sharing code themselves, and so cannot see what the actors do with it.
//! This watches the real actors through a short run with faults, on a small stand-in for the model.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex};

use rand::RngExt;

use super::exact::Proof;
use super::secret::{Secret, hidden_by};
use super::subject::Subject;
use crate::emulation::{Controls, Record, RecordKind, Run, Setup, Signal, WAVE, WriteTruth};
use crate::error::{Cause, Error, Result};
use crate::field::Fq;
use crate::ids::Access;
use crate::part::Part;
use crate::protocol::{Picks, bearable_absences, reshares};
use crate::scenario::OpenSettings;
use crate::streams::{Entropy, Purpose, Seed, StreamKey};
use crate::text::counted;
use crate::trainer::{BoxError, Federation, Scores, Snapshot, Tensors, Trainer, Turn, User};

const ROWS: usize = 40;

/// The parts that the real model has. Its users change them at random.
struct StandIn {
    parts: Vec<Part>,
    users: usize,
}

/// Counts how often each stream is opened.
struct Tally {
    seed: Seed,
    draws: Mutex<BTreeMap<StreamKey, usize>>,
}

/// For each secret, whether every draw that hides it was used once.
pub(super) fn rehearse(real: &Run, subject: Subject) -> Result<Vec<(Secret, Proof)>> {
    if !real.setup.parts[0].layout.hides_values() {
        return Ok(Vec::new());
    }
    // It takes a second wave to show that a round is reshared only once.
    let users = if reshares(&real.setup.parts) { WAVE + 2 } else { 4 };
    let parts = real.setup.layouts().map(|layout| layout.part).collect();
    let trainer = Arc::new(StandIn { parts, users });
    let bears_absences = bearable_absences(&real.setup.parts) > 0;
    let settings = OpenSettings::for_rehearsal(&real.settings, users, bears_absences);
    let seed = settings.seed;
    let tally = Arc::new(Tally { seed, draws: Mutex::default() });
    let run = Run::new(settings, trainer.clone(), trainer.federation())?;
    let run = run.drawing_from((subject.entropy)(tally.clone()));
    let setup = run.setup.clone();

    let mut records = Vec::new();
    let mut writes = Vec::new();
    let ending = run.execute(Controls::default().tapping(setup.databases()), |signal| {
        match signal {
            Signal::Record(record) => records.push(record),
            Signal::Secret(write) => writes.push(write),
            _ => {}
        }
        Ok(())
    });
    // The faults may have let nothing through, and what was tried counts all the same.
    ending.map(drop).or_else(|error| {
        if let Error(Cause::NothingCommitted { .. }) = error { Ok(()) } else { Err(error) }
    })?;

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
        let finding = flaws.get(&secret).map_or(sound, |&flaw| flaw.to_owned());
        (
            secret,
            Proof {
                subject: "the actors, in a run with faults".to_owned(),
                leaks: flaws.contains_key(&secret),
                finding,
            },
        )
    });
    Ok(proofs.collect())
}

/// Then a coalition can read in between. `records` are in the order in which they were sent.
pub(super) fn reshares_between_writes(records: &[Record]) -> bool {
    records.chunk_by(|a, b| a.round == b.round).any(|round| {
        let mut from_first_piece =
            round.iter().skip_while(|record| record.kind != RecordKind::Piece);
        from_first_piece.any(|record| record.kind == RecordKind::Update)
    })
}

/// The streams that must have been opened for this very message, and not for an earlier one.
fn own_draws(setup: &Setup, record: &Record) -> Vec<StreamKey> {
    if let (RecordKind::Noise | RecordKind::Piece, Some((dealer, _))) =
        (record.kind, record.between)
    {
        let key = setup.parts[record.part].layout.key(Purpose::DealingMask);
        return vec![key.database(dealer).round(record.round).attempt(record.attempt)];
    }
    let purposes: &[Purpose] = match record.kind {
        RecordKind::Update => &[Purpose::UpdateMask],
        RecordKind::Masks => &[Purpose::ScreenMask],
        RecordKind::Proof => &[Purpose::ProofMask],
        RecordKind::Shift(_) => &[Purpose::Shift, Purpose::ShiftMask],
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
        let disguise = setup.parts[record.part].disguise(access, &seed)?;
        let write =
            writes.iter().find(|write| (write.round, write.user) == (access.round, access.user))?;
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

impl Trainer for StandIn {
    fn federation(&self) -> Federation {
        let federation =
            Federation::new(["a", "b"], (0..self.users).map(|user| User::new(user % 2, 1)));
        self.parts.iter().fold(federation, |federation, &part| {
            federation.tensor(part, &[ROWS, if part == Part::Rows { 2 } else { 12 }], part)
        })
    }

    fn wanted(&self, turn: &Turn) -> Result<Vec<usize>, BoxError> {
        Ok((turn.user..ROWS).step_by(7).collect())
    }

    fn train(&self, turn: &Turn, tensors: &mut Tensors) -> Result<Option<f64>, BoxError> {
        let mut stream = turn.stream.open();
        tensors.values_mut().iter_mut().for_each(|value| *value += stream.random_range(-1.0..1.0));
        Ok(Some(0.0))
    }

    fn evaluate(&self, _: &Snapshot) -> Result<Scores, BoxError> {
        Ok(Scores::new("nothing", 0.0))
    }
}
