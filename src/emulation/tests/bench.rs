//! A user's turn and the databases' steps, driven by hand: no actor, network or clock.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::prepared;
use crate::emulation::coordinator::Coordinator;
use crate::emulation::network::faults::Flaw;
use crate::emulation::network::flaws::Spoiler;
use crate::emulation::observer::ledger::{Ledger, rebuild_all};
use crate::emulation::observer::truth::{ReadTruth, StoredModel};
use crate::emulation::run::actors::invite;
use crate::emulation::run::first_state::first_state;
use crate::emulation::run::prepared::Run;
use crate::emulation::run::starting_state::Idle;
use crate::emulation::user::draft::Drafted;
use crate::emulation::user::training::Fetched;
use crate::emulation::user::turn::{Decoding, UserTurn};
use crate::ids::{DatabaseId, PartId, Role};
use crate::protocol::{
    Acknowledgement, Agreements, Bundle, Challenges, Commits, DatabaseState, Extent, Message,
    OpenRead, Output, ReadOrder, Reply, Report, ReportCall, Scope, Shares, ToDatabase, ToUser,
    Update, WriteCall, WriteName, is_sound,
};
use crate::streams::Seed;
use crate::testing::{ACCESS, PARTS};

const SIGNS: Seed = Seed(8);

pub(super) struct Bench {
    pub run: Run,
    pub databases: Vec<DatabaseState>,
    pub coordinator: Coordinator,
    pub first: StoredModel,
    pub idle: Idle,
    pub absent: usize,
    /// Once a write has been staged.
    pub drafted: Option<UserTurn<Drafted>>,
    /// What that write is to have wrong, and in which part.
    pub flaw: Option<(Flaw, PartId)>,
    pub spoil_proof: fn(DatabaseId, &mut Bundle<Shares>),
}

impl Bench {
    pub(super) fn new(scheme: &str) -> Self {
        let run = prepared(&format!("{PARTS}; training.epochs=2; {scheme}"));
        let state = first_state(&run).unwrap();
        let database = |id| DatabaseState::new(id, run.setup.parts.clone(), None, false);
        let mut bench = Self {
            databases: run.setup.databases().into_iter().map(database).collect(),
            coordinator: Coordinator {
                setup: run.setup.clone(),
                randomness: run.randomness_of(Role::Coordinator),
                permutations: state.idle.permutations.clone(),
            },
            run,
            first: state.model,
            idle: state.idle,
            absent: 0,
            drafted: None,
            flaw: None,
            spoil_proof: |_, _| {},
        };
        for message in bench.coordinator.deal(bench.first.clone()) {
            let Message::Database(id, shares) = message else { panic!("only databases are dealt") };
            bench.tell(id, shares);
        }
        bench
    }

    /// As from the bench's user, whom only the user's own messages ask for.
    pub(super) fn tell(&mut self, id: DatabaseId, message: ToDatabase) -> Output {
        self.databases[id.0].step(Role::User(ACCESS.user), message, &Seed(1))
    }

    /// Begins a turn, and has the databases answer.
    pub(super) fn answers(&mut self) -> (UserTurn<OpenRead>, BTreeMap<DatabaseId, Bundle<Shares>>) {
        let mut invitation = invite(&self.run, &mut self.idle, ACCESS.user, ACCESS.round);
        invitation.permutations = self.idle.permutations.clone();
        let parts = &self.run.setup.parts;
        let order = ReadOrder {
            extent: Extent::Whole,
            agreements: parts.read(Extent::Whole, &parts.databases()).unwrap(),
            scopes: vec![Scope::Whole; parts.len()].into(),
        };
        let (turn, queries) = invitation.aim().unwrap().ask(&order, 0);
        let answers = queries.into_iter().map(|(id, queries)| {
            self.tell(id, ToDatabase::Ask(ACCESS, queries));
            let mut output =
                self.tell(id, ToDatabase::AnswerQueries([(ACCESS, order.clone())].into()));
            let Some(Message::User(_, ToUser::Answer(_, answer))) = output.sends.pop() else {
                panic!("no answer")
            };
            (id, answer)
        });
        (turn, answers.collect())
    }

    pub(super) fn read(&mut self) -> (UserTurn<Fetched>, ReadTruth) {
        let (turn, answers) = self.answers();
        let Decoding::Read(turn, truth, _) = turn.decode(answers) else { panic!("misread") };
        (turn, truth)
    }

    /// Reads, trains and writes. `spoil` may change each database's updates on their way.
    pub(super) fn stage(&mut self, spoil: impl Fn(DatabaseId, &mut Bundle<Update>)) -> WriteName {
        let (turn, truth) = self.read();
        assert_eq!(self.ledger().check_read(&truth), Some(0.0));
        let (turn, _) = turn.train().unwrap();

        let agreements = self.write_terms();
        let (staged, updates) = turn.write(&agreements, 0);
        let name = staged.name.clone();
        let mut messages = Vec::from_iter(
            updates
                .into_iter()
                .map(|(id, own)| Message::Database(id, ToDatabase::StageWrite(name.clone(), own))),
        );
        if self.run.setup.parts.is_proved() {
            messages.push(Message::User(ACCESS.user, ToUser::Prove(SIGNS)));
            let proofs = turn.prove(staged, SIGNS).into_iter();
            messages.extend(
                proofs.map(|(id, own)| Message::Database(id, ToDatabase::StageProof(ACCESS, own))),
            );
        }

        let mut spoiler =
            self.flaw.map(|(flaw, part)| Spoiler::new(flaw, part, turn.truth(), Seed(1)));
        for mut message in messages {
            if let Some(spoiler) = &mut spoiler {
                spoiler.tamper(&self.run.setup.parts, &mut message);
            }
            let Message::Database(id, mut message) = message else { continue };
            match &mut message {
                ToDatabase::StageWrite(_, updates) => spoil(id, updates),
                ToDatabase::StageProof(_, proofs) => (self.spoil_proof)(id, proofs),
                _ => {}
            }
            self.tell(id, message);
        }
        self.drafted = Some(turn);
        name
    }

    pub(super) fn acknowledgements(&mut self) -> Vec<Acknowledgement> {
        let with_proofs = self.run.setup.parts.is_proved();
        let agreements = self.write_terms();
        self.acknowledge(WriteCall { round: ACCESS.round, attempt: 0, agreements, with_proofs })
    }

    pub(super) fn acknowledge(&mut self, call: WriteCall) -> Vec<Acknowledgement> {
        let all = self.run.setup.databases().into_iter();
        let own = |id| match self.tell(id, ToDatabase::Acknowledge(call.clone())).reply {
            Reply::Acknowledgements(own) => own,
            _ => panic!("no acknowledgements"),
        };
        all.flat_map(own).collect()
    }

    pub(super) fn reports(&mut self) -> Vec<Report> {
        let screens = self.run.setup.parts.is_screened();
        let fitting = self.acknowledgements().into_iter().filter(|each| each.fits && screens);
        let challenges = Challenges { signs: Some(SIGNS), coefficients: Seed(7) };
        let own = |each: Acknowledgement| {
            let call = ReportCall { writes: vec![each.name], challenges };
            match self.tell(each.database, ToDatabase::Challenge(call)).reply {
                Reply::Reports(own) => own,
                _ => panic!("no reports"),
            }
        };
        fitting.flat_map(own).collect()
    }

    pub(super) fn is_sound(&mut self) -> bool {
        let (acknowledgements, reports) = (self.acknowledgements(), self.reports());
        is_sound(&self.run.setup.parts, &acknowledgements, &reports)
    }

    /// The terms of the write, with the first so many databases absent.
    fn write_terms(&self) -> Agreements {
        self.run.setup.parts.write(&self.run.setup.databases()[self.absent..]).unwrap()
    }

    pub(super) fn settle(&mut self, committed: &[WriteName], round_is_over: bool) {
        let committed = Commits {
            writes: committed.iter().map(|name| (name.clone(), 1)).collect(),
            ..Commits::default()
        };
        for id in self.run.setup.databases() {
            self.tell(
                id,
                ToDatabase::Settle {
                    committed: committed.clone(),
                    waiting: Arc::default(),
                    round_is_over,
                },
            );
        }
    }

    pub(super) fn ledger(&self) -> Ledger {
        Ledger::new(self.run.setup.clone(), self.first.clone(), None)
    }

    pub(super) fn model(&self) -> StoredModel {
        let stores =
            Vec::from_iter(self.databases.iter().map(|database| database.stores.clone().unwrap()));
        rebuild_all(&self.run.setup.parts, &stores).unwrap()
    }
}
