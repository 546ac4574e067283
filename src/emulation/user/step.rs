//! What a user does on each message of its one round.

use std::collections::BTreeMap;

use super::draft::Drafted;
use super::memory::UserState;
use super::turn::{Decoding, Invitation, Ready, Staged, UserTurn};
use crate::emulation::observer::truth::Confidence;
use crate::error::Result;
use crate::ids::{Access, DatabaseId, Role};
use crate::protocol::{Bundle, Fate, Message, OpenRead, Output, Reply, Shares, ToDatabase, ToUser};

pub(crate) struct UserRole {
    /// Its first attempt at an access.
    first: Access,
    stage: Stage,
    answers: BTreeMap<DatabaseId, Bundle<Shares>>,
    /// Its last attempt at a write, until it has given the proof.
    staged: Option<Staged>,
    /// Those that its training goes through, over all epochs.
    pub examples: f64,
    /// What it has yet to tell the observer.
    pub confidences: Vec<Confidence>,
}

/// How far its turn has come.
enum Stage {
    Invited(Invitation),
    Ready(UserTurn<Ready>),
    Reading(UserTurn<OpenRead>),
    Drafted(UserTurn<Drafted>),
    Over(UserState),
}

impl UserRole {
    pub(crate) fn new(invitation: Invitation) -> Self {
        let learner = &invitation.learner;
        Self {
            first: learner.access(0),
            examples: learner.setup.effort.examples(learner.listing.examples()),
            stage: Stage::Invited(invitation),
            answers: BTreeMap::new(),
            staged: None,
            confidences: Vec::new(),
        }
    }

    /// A message that does not suit its stage is ignored. An error is the trainer's.
    pub(crate) fn step(&mut self, from: Role, message: ToUser) -> Result<Output> {
        let mut output = Output::default();
        self.stage = match (self.take_stage(), message) {
            (Stage::Invited(invitation), ToUser::Welcome(permutations)) => {
                Stage::Invited(Invitation { permutations, ..invitation })
            }
            (Stage::Invited(mut invitation), message @ ToUser::BeginRead { .. }) => {
                // Nobody is asked for a second write while its first still waits.
                let lost = invitation.state.hear(&invitation.learner, Fate::Dropped);
                self.confidences.extend(lost.map(Confidence::Wrote));
                self.stage = Stage::Ready(invitation.aim()?);
                return self.step(from, message);
            }
            (Stage::Ready(turn), ToUser::BeginRead { order, attempt }) => {
                let (turn, queries) = turn.ask(&order, attempt);
                output =
                    to_each(queries, |own| ToDatabase::Ask(Access { attempt, ..self.first }, own));
                Stage::Reading(turn)
            }
            (stage, ToUser::Answer(_, symbols)) => {
                self.answers.extend(from.database().map(|database| (database, symbols)));
                stage
            }
            (Stage::Reading(turn), ToUser::FinishRead) => {
                let stage;
                (stage, output.reply) = self.finish_read(turn)?;
                stage
            }
            (Stage::Drafted(turn), ToUser::BeginWrite { agreements, attempt }) => {
                let (staged, updates) = turn.write(&agreements, attempt);
                output = to_each(updates, |own| ToDatabase::StageWrite(staged.name.clone(), own));
                self.staged = Some(staged);
                Stage::Drafted(turn)
            }
            (Stage::Drafted(turn), ToUser::Prove(signs)) => {
                if let Some(staged) = self.staged.take() {
                    let write = staged.name.access;
                    output = to_each(turn.prove(staged, signs), |own| {
                        ToDatabase::StageProof(write, own)
                    });
                }
                Stage::Drafted(turn)
            }
            (stage, ToUser::Verdict(fate)) => Stage::Over(self.conclude(stage, fate)),
            (stage, _) => stage,
        };
        Ok(output)
    }

    /// What must outlast the round. One that has heard no verdict cannot have committed.
    pub(crate) fn park(&mut self) -> UserState {
        let stage = self.take_stage();
        self.conclude(stage, Fate::Dropped)
    }

    fn take_stage(&mut self) -> Stage {
        std::mem::replace(&mut self.stage, Stage::Over(UserState::default()))
    }

    /// Decodes the answers that have come and, if they suffice, trains.
    fn finish_read(&mut self, turn: UserTurn<OpenRead>) -> Result<(Stage, Reply)> {
        Ok(match turn.decode(std::mem::take(&mut self.answers)) {
            Decoding::Misread(turn, misread) => (Stage::Ready(turn), Reply::Misread(misread)),
            Decoding::Read(turn, truth, culprits) => {
                let (turn, outcome) = turn.train()?;
                self.confidences
                    .extend([Confidence::Read(truth), Confidence::Drafted(turn.truth(), outcome)]);
                (Stage::Drafted(turn), Reply::Decoded(culprits))
            }
        })
    }

    /// Ends the turn, however far it has come.
    fn conclude(&mut self, stage: Stage, fate: Fate) -> UserState {
        let (state, decided) = match stage {
            Stage::Invited(Invitation { learner, mut state, .. }) => {
                let decided = state.hear(&learner, fate);
                (state, decided)
            }
            Stage::Ready(turn) => (turn.give_up(), None),
            Stage::Reading(turn) => (turn.give_up(), None),
            Stage::Drafted(turn) => turn.conclude(fate),
            Stage::Over(state) => (state, None),
        };
        self.confidences.extend(decided.map(Confidence::Wrote));
        state
    }
}

fn to_each<T>(contents: BTreeMap<DatabaseId, T>, message: impl Fn(T) -> ToDatabase) -> Output {
    contents.into_iter().map(|(database, own)| Message::Database(database, message(own))).collect()
}
