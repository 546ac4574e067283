//! One user's turn, free of actors and clocks: it reads all parts, trains once, and writes all parts.
//!
//! Each step consumes the one before, so no secret can serve twice. Only a draft outlasts a write, which
//! may have to be tried again with new masks.
//!
//! ```text
//! Invitation -aim-> Ready -ask-> OpenRead -decode-> Fetched -train-> Drafted -conclude-> UserState
//!                     ^             |                                |   ^
//!                     +---misread---+                                write -> Staged -prove
//! ```

use std::collections::BTreeMap;
use std::sync::Arc;

use super::draft::{Drafted, draft};
use super::learner::Learner;
use super::memory::UserState;
use super::part_turn::{Aim, PartTurn};
use super::training::{Fetched, Lesson, train};
use crate::emulation::observer::truth::{PartRead, ReadTruth, TrainingOutcome, WriteTruth};
use crate::error::Result;
use crate::ids::{DatabaseId, by_part};
use crate::protocol::{
    Agreements, Bundle, Client, Decoded, Fate, Misread, OpenRead, Permutation, Query, ReadOrder,
    Shares, Update, Witness, WriteName, bundles,
};
use crate::streams::Seed;

/// A user that has been sampled, and has not begun.
pub(crate) struct Invitation {
    pub learner: Learner,
    pub state: UserState,
    /// From the coordinator, for the parts whose positions are permuted.
    pub permutations: Arc<Bundle<Permutation>>,
}

pub(crate) struct UserTurn<Step> {
    own: Belongings,
    parts: Vec<PartTurn<Step>>,
}

/// What a user has that is of no one part.
struct Belongings {
    learner: Learner,
    permutations: Arc<Bundle<Permutation>>,
    /// `None` until it has trained.
    local: Option<Arc<[f32]>>,
}

/// It knows what it is after, and has no query out.
pub(crate) struct Ready;

/// One attempt at a write, as its user has sent it.
pub(crate) struct Staged {
    pub name: WriteName,
    /// For every part, or for none.
    witnesses: Bundle<Witness>,
}

/// What the answers to a read came to.
pub(crate) enum Decoding {
    /// With the databases whose answers had to be corrected.
    Read(UserTurn<Fetched>, ReadTruth, Vec<DatabaseId>),
    Misread(UserTurn<Ready>, Misread),
}

impl Invitation {
    /// Finds its target in each part. An error is the trainer's.
    pub(crate) fn aim(self) -> Result<UserTurn<Ready>> {
        let Self { learner, state: UserState { parts: kept, local, .. }, permutations } = self;
        let mut kept = kept.into_iter();
        let parts = by_part(learner.setup.parts.iter()).map(|(id, _)| {
            let aim = Aim::new(&learner, id)?;
            Ok(PartTurn { aim, kept: kept.next().unwrap_or_default(), step: Ready })
        });
        let parts = parts.collect::<Result<_>>()?;
        Ok(UserTurn { own: Belongings { learner, permutations, local }, parts })
    }
}

impl UserTurn<Ready> {
    /// Fresh queries for each database.
    pub(crate) fn ask(
        self,
        order: &ReadOrder,
        attempt: u32,
    ) -> (UserTurn<OpenRead>, BTreeMap<DatabaseId, Bundle<Query>>) {
        let mut all_queries = Vec::new();
        let turn = self.then(|own, aim, Ready| {
            let (reading, queries) = own.client(aim).begin_read(
                &order.agreements[aim.id],
                order.scopes[aim.id].positions(),
                own.learner.access(attempt),
            );
            all_queries.push(queries);
            reading
        });
        (turn, bundles(&order.agreements, all_queries))
    }
}

impl UserTurn<OpenRead> {
    pub(crate) fn decode(self, mut answers: BTreeMap<DatabaseId, Bundle<Shares>>) -> Decoding {
        let mut answers_of = |part: &PartTurn<OpenRead>| {
            let take = |database| answers.get_mut(database)?[part.aim.id].take();
            part.step.databases().iter().map(take).collect::<Option<Vec<Shares>>>()
        };
        let Some(answers) = self.parts.iter().map(&mut answers_of).collect::<Option<Vec<_>>>()
        else {
            return Decoding::Misread(self.then(|_, _, _| Ready), Misread::Incomplete);
        };
        let decode = |PartTurn { aim, kept, step }: PartTurn<OpenRead>| {
            let old_copy = kept.copy.as_deref().map(Vec::as_slice);
            PartTurn { step: step.finish(aim.part(), &answers[aim.id], old_copy), aim, kept }
        };
        let turn = UserTurn { parts: self.parts.into_iter().map(decode).collect(), own: self.own };
        if turn.parts.iter().any(|part| part.step.is_err()) {
            return Decoding::Misread(turn.then(|_, _, _| Ready), Misread::Wrong);
        }

        let mut truth = ReadTruth { user: turn.own.learner.user, parts: Vec::new() };
        let mut culprits = Vec::new();
        let mut parts = Vec::new();
        for PartTurn { aim, mut kept, step } in turn.parts {
            let Ok(Decoded { copy, fresh, culprits: wrong, pointer }) = step else { continue };
            let copy = Arc::new(copy);
            kept.copy = aim.part().profile.rereads_sparsely.then(|| copy.clone());
            truth.parts.push(PartRead { target: aim.target.clone(), copy: copy.clone(), fresh });
            culprits.extend(wrong);
            parts.push(PartTurn { aim, kept, step: Fetched { copy, pointer } });
        }
        Decoding::Read(UserTurn { own: turn.own, parts }, truth, culprits)
    }
}

impl UserTurn<Fetched> {
    /// An error is the trainer's.
    pub(crate) fn train(self) -> Result<(UserTurn<Drafted>, TrainingOutcome)> {
        let Self { mut own, parts } = self;
        let local = own.local.as_ref().unwrap_or(&own.learner.first_local);
        let (loss, updates, local, is_clipped) = match train(&own.learner, &parts, local)? {
            Lesson::Learnt { loss, updates, local, is_clipped } => {
                (loss, updates, local, is_clipped)
            }
            Lesson::Nothing(outcome) => {
                return Ok((UserTurn { parts: draft(&own.learner, parts, None).0, own }, outcome));
            }
        };
        own.local = local.map(Arc::from);
        let (parts, scale) = draft(&own.learner, parts, Some(updates));
        let outcome = TrainingOutcome::Learnt {
            loss,
            is_clipped,
            is_cut: scale < 1.0,
            largest: parts.iter().map(PartTurn::largest).fold(0.0, f32::max),
            distortion: parts.iter().map(PartTurn::distortion).fold(0.0, f64::max),
        };
        Ok((UserTurn { own, parts }, outcome))
    }
}

impl UserTurn<Drafted> {
    /// Fresh shares of the update for each database.
    pub(crate) fn write(
        &self,
        agreements: &Agreements,
        attempt: u32,
    ) -> (Staged, BTreeMap<DatabaseId, Bundle<Update>>) {
        let access = self.own.learner.access(attempt);
        let written = self.parts.iter().map(|PartTurn { aim, step, .. }| {
            self.own.client(aim).write(&agreements[aim.id], &step.delta, &step.pointer, access)
        });
        let (updates, witnesses): (Vec<_>, Vec<_>) =
            written.map(|part| (part.updates, part.witness)).unzip();
        let read_attempt = self.parts[0].step.pointer.attempt;
        let name = WriteName { access, read_attempt, agreements: agreements.clone() };
        (Staged { name, witnesses }, bundles(agreements, updates))
    }

    /// For each database, its shares of the proof that the `staged` write is short.
    pub(crate) fn prove(
        &self,
        staged: Staged,
        signs: Seed,
    ) -> BTreeMap<DatabaseId, Bundle<Shares>> {
        let prove = |witness: Witness| witness.prove(signs, &self.own.learner.randomness);
        bundles(&staged.name.agreements, staged.witnesses.into_iter().flatten().map(prove))
    }

    /// What it means to write.
    pub(crate) fn truth(&self) -> WriteTruth {
        let Learner { user, round, listing, .. } = self.own.learner;
        WriteTruth {
            round,
            read_round: round,
            user,
            submodel: listing.submodel(),
            committed: false,
            targets: self.parts.iter().map(|part| part.aim.target.clone()).collect(),
            deltas: self.parts.iter().map(|part| part.step.delta.clone()).collect(),
        }
    }

    /// With the truth about its write, unless that waits.
    pub(crate) fn conclude(self, fate: Fate) -> (UserState, Option<WriteTruth>) {
        let (truth, Self { own: Belongings { learner, local, .. }, parts }) = (self.truth(), self);
        let keep = |part: PartTurn<Drafted>| match learner.limits.error_feedback {
            true => part.with_residual(fate != Fate::Dropped),
            false => part.kept,
        };
        let state = UserState { parts: parts.into_iter().map(keep).collect(), local, staged: None };
        match fate {
            Fate::Waits => (UserState { staged: Some(truth), ..state }, None),
            _ => (state, Some(truth.decided(learner.round, fate, learner.setup.crowd.grain()))),
        }
    }
}

impl<Step> UserTurn<Step> {
    /// Ends the turn with what the user had kept before it, and any copy that it has read.
    pub(crate) fn give_up(self) -> UserState {
        let parts = self.parts.into_iter().map(|part| part.kept);
        UserState { parts: parts.collect(), local: self.own.local, staged: None }
    }

    fn then<Next>(self, mut next: impl FnMut(&Belongings, &Aim, Step) -> Next) -> UserTurn<Next> {
        let Self { own, parts } = self;
        let parts = parts.into_iter().map(|part| part.then(|aim, step| next(&own, aim, step)));
        UserTurn { parts: parts.collect(), own }
    }
}

impl Belongings {
    fn client<'a>(&'a self, aim: &'a Aim) -> Client<'a> {
        Client {
            part: aim.part(),
            target: &aim.target,
            disguise: self.permutations.get(aim.id.0).and_then(Option::as_ref),
            entropy: &self.learner.randomness,
        }
    }
}
