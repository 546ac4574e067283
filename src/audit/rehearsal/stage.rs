//! One short run of the real protocol, with made-up users.

use std::sync::Arc;

use rand::RngExt;

use crate::audit::subject::Subject;
use crate::emulation::{
    Controls, Event, Interceptor, Record, RoundReport, Run, Setup, Signal, WAVE, WriteTruth,
};
use crate::error::{Cause, Error, Result};
use crate::part::Part;
use crate::protocol::{Design, OneTime};
use crate::scenario::{OpenSettings, Trouble};
use crate::trainer::{BoxError, Federation, Scores, Snapshot, Tensors, Trainer, Turn, User};

const ROWS: usize = 40;

#[derive(Clone, Copy)]
pub(super) struct Stage<'a> {
    pub real: &'a Run,
    pub subject: Subject,
}

/// The two differ in every user's submodel, rows and update, and in nothing that is public.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum World {
    First,
    Second,
}

/// What all databases saw of a run, and the truth.
pub(super) struct Take {
    pub setup: Arc<Setup>,
    /// In the order in which they were sent.
    pub records: Vec<Record>,
    pub writes: Vec<WriteTruth>,
    pub rounds: Vec<RoundReport>,
}

/// The parts that the real model has. Its users change them at random.
struct StandIn {
    parts: Vec<Part>,
    users: usize,
    world: World,
    /// Whether reads show which positions were written, as permuted ones are known to.
    shows_positions: bool,
}

impl Stage<'_> {
    pub(super) fn prepare(self, world: World, trouble: Trouble) -> Result<Run> {
        let Run { setup, settings, .. } = self.real;
        // It takes a second wave to show that a round is reshared only once.
        let users =
            if trouble == Trouble::Losses && setup.parts.design.reshares() { WAVE + 2 } else { 4 };
        let trainer = Arc::new(StandIn {
            parts: setup.layouts().map(|layout| layout.part).collect(),
            users,
            world,
            shows_positions: setup.parts.iter().any(|part| part.profile.rereads_sparsely),
        });
        let bears_absences = setup.parts.bearable_absences() > 0;
        let mut settings = OpenSettings::for_rehearsal(settings, users, trouble, bears_absences);
        // So short a model would be written whole.
        if let Some(blocks) = setup.parts.iter().find_map(|part| part.route.blocks()) {
            let scheme = Arc::new(OneTime { block: Some(2), ..blocks.asked });
            settings = settings.redesigned(Design { scheme, ..settings.design.clone() });
        }
        Run::new(settings, trainer.clone(), trainer.federation())
    }

    /// The `watchers` see each message as the code under audit has made it.
    pub(super) fn play(self, run: Run, watchers: Vec<Arc<dyn Interceptor>>) -> Result<Take> {
        let mut run = self.subject.in_place_of(run);
        run.interceptors.extend(watchers);
        let controls = Controls::on_one_thread().tapping(run.setup.databases());
        let (records, writes, rounds) = Default::default();
        let mut take = Take { setup: run.setup.clone(), records, writes, rounds };
        let ending = run.execute(controls, &mut |signal| {
            match signal {
                Signal::Record(record) => take.records.push(record),
                Signal::Secret(write) => take.writes.push(write),
                Signal::Event(Event::Round(report)) => take.rounds.push(report),
                _ => {}
            }
            Ok(())
        });
        match ending {
            // The faults may have let nothing through, and what was tried counts all the same.
            Ok(_) | Err(Error(Cause::NothingCommitted { .. })) => Ok(take),
            Err(error) => Err(error),
        }
    }
}

impl Trainer for StandIn {
    fn federation(&self) -> Federation {
        let shift = usize::from(self.world == World::Second);
        let users = (0..self.users).map(|user| User::new((user + shift) % 2, 1));
        self.parts.iter().fold(Federation::new(["a", "b"], users), |federation, &part| {
            federation.tensor(part, &[ROWS, if part == Part::Rows { 2 } else { 12 }], part)
        })
    }

    fn wanted(&self, turn: &Turn) -> Result<Vec<usize>, BoxError> {
        let most = if self.world == World::First { ROWS } else { turn.user % 2 };
        Ok((turn.user % 7..ROWS).step_by(7).take(most).collect())
    }

    fn train(&self, turn: &Turn, tensors: &mut Tensors) -> Result<Option<f64>, BoxError> {
        // Floats hold these changes exactly, so that their largest are the same in both worlds.
        let scale = match self.world {
            World::First => 1.0 / 1024.0,
            World::Second if self.shows_positions => -0.5 / 1024.0,
            World::Second => 0.0,
        };
        let mut stream = turn.stream.open();
        for value in tensors.values_mut() {
            *value += scale * f32::from(stream.random_range(-1024..1024i16));
        }
        Ok(Some(0.0))
    }

    fn evaluate(&self, _: &Snapshot) -> Result<Scores, BoxError> {
        Ok(Scores::new("nothing", 0.0))
    }
}
