//! What a run hides, and from whom. It is decided here alone. The log, the plan and the audit print it.

use std::collections::BTreeSet;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::parts::Parts;
use super::stored_part::StoredPart;
use crate::part::Part;
use crate::text::{counted, joined};

const LINKABLE: &str = "Writes can be linked: one database can group users by submodel from their \
                        positions. protocol.positions = \"one-time\" prevents it.";
const UNLINKABLE: &str = "Those databases cannot link writes either.";
const OF_LISTENERS: &str = "That is for databases that only listen. One that also reads the model, as any user may, can \
                            work out single users' updates and submodels. protocol.reshare prevents this.";
const OF_PERMUTED: &str = "In spite of resharing, a database that also reads the model learns a user's single update and \
                           its submodel wherever that user alone wrote a position. One-time positions prevent this.";
const OF_LIARS: &str = "With fewer spare answers than that (protocol.redundancy), a wrong answer can mark a user's copy, \
                        and so name its submodel.";
const OF_THE_MODEL: &str = "What is left is what the model itself shows, and only privacy.epsilon bounds that: how a \
                            submodel moves says much of who trained it, and can be a single user's update without its name.";

const OPEN: &str = "The model is open: every database sees it, and the sum of each round, without a user's help. That may \
                    include a round whose writes are then dropped.";

/// Whom a design may hold against. `docs/privacy.md` says what each can do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[cfg_attr(feature = "emulator", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
pub(crate) enum Adversary {
    Listener,
    Reader,
    Liar,
    Onlooker,
    Cheat,
}

impl fmt::Display for Adversary {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// Each number is that of the largest coalition of databases that learns nothing. At 0, nothing is promised.
/// `None` stands for a secret that the run does not have.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Promises {
    /// One snapshot of the model.
    pub storage: usize,
    /// Which submodel, from queries alone.
    pub submodel: Option<usize>,
    pub rows: Option<usize>,
    pub update_values: usize,
    /// The positions of one write, and which writes overlap.
    pub positions: Option<usize>,
    pub overlaps: Option<usize>,
    /// How a round's sum divides among its writers, from databases that also read the model.
    pub single_updates: usize,
    /// Whoever can read updates can tell the submodels apart by them. This is the lesser of the two.
    pub accesses: usize,
    reshares: bool,
    proves_bound: bool,
    /// Whether reads have a spare answer for each database that may lie.
    withstands_liars: bool,
    /// Whether writes leave anything out, without which all have the same positions.
    is_sparse: bool,
}

impl Promises {
    /// What no private scheme hides.
    pub(crate) const TAKING_PART: &str = "who takes part, and when";

    pub(crate) fn of(parts: &Parts) -> Self {
        let queries = parts.least(|part| part.layout.rules.degrees.query);
        let update_values = parts.least(|part| part.layout.rules.degrees.update);
        let accesses = queries.min(update_values);
        let is_rows = |part: &StoredPart| part.layout.part == Part::Rows;
        // A lasting permutation shows which writes overlap.
        let of_blocks = || parts.iter().filter_map(|part| part.route.blocks()).map(|_| queries);
        let overlaps = parts
            .iter()
            .filter_map(|part| part.route.segments())
            .map(|_| 0)
            .chain(of_blocks())
            .min();
        let reshares = parts.design.reshares();
        Self {
            storage: parts.least(|part| part.layout.rules.degrees.storage),
            submodel: (!parts.iter().all(is_rows)).then_some(queries),
            rows: parts.iter().any(is_rows).then_some(accesses),
            update_values,
            positions: overlaps.and(Some(queries)),
            overlaps,
            // A database that reads is a user too, and so knows any lasting permutation.
            single_updates: if reshares { overlaps.unwrap_or(accesses).min(accesses) } else { 0 },
            accesses,
            reshares,
            proves_bound: parts.design.proves_bound(),
            withstands_liars: parts.least(|part| part.layout.least_spare()) >= accesses,
            is_sparse: overlaps.is_some()
                && parts.iter().any(|part| part.profile.write_fractions.actual < 1.0),
        }
    }

    /// Only noise bounds what an onlooker learns.
    pub(crate) fn holds_against(&self, is_noisy: bool) -> BTreeSet<Adversary> {
        let hides = self.accesses > 0 && self.overlaps != Some(0);
        let verdicts = [
            (Adversary::Listener, hides),
            (Adversary::Reader, self.single_updates > 0),
            (Adversary::Liar, hides && self.withstands_liars),
            (Adversary::Onlooker, is_noisy),
            (Adversary::Cheat, self.proves_bound),
        ];
        verdicts.into_iter().filter_map(|(adversary, holds)| holds.then_some(adversary)).collect()
    }

    /// The worst that a single database that listens does learn, in a few words.
    pub(crate) fn reveals(&self) -> &'static str {
        match (self.accesses, self.overlaps) {
            (0, _) => "everything",
            (_, Some(0)) => "which users share a submodel",
            _ if self.storage == 0 => "the model, and each round's sum",
            _ => Self::TAKING_PART,
        }
    }

    /// One or two sentences on databases that only listen.
    pub(crate) fn against_listeners(&self) -> Vec<String> {
        if self.accesses == 0 {
            let [stored, own] = self.submodel.map_or(["table", "rows"], |_| ["model", "submodel"]);
            return vec![format!(
                "Hides nothing: the server sees the {stored}, each user's {own} and its update."
            )];
        }
        let [accesses, values, storage] =
            [self.accesses, self.update_values, self.storage].map(|count| match count {
                1 => "any one database".to_owned(),
                _ => format!("any {count} databases"),
            });
        let targets = [
            self.submodel.map(|_| "the submodel index"),
            self.rows.map(|_| "the rows taken (and how many)"),
            self.overlaps.map(|from| if from == 0 { "one write's positions" } else { "positions" }),
        ];
        let targets = joined(targets.into_iter().flatten(), ", ");
        let between =
            if accesses == values { " and".to_owned() } else { format!(" from {accesses},") };
        let hides = format!("Hides {targets}{between} update values from {values}");
        let hides = match self.storage {
            0 => format!("{hides}, but not the model."),
            _ => format!("{hides}, and a snapshot of the model from {storage}."),
        };
        let linking = if self.overlaps == Some(0) { LINKABLE } else { UNLINKABLE };
        [hides].into_iter().chain(self.is_sparse.then(|| linking.to_owned())).collect()
    }

    /// Some sentences on databases that also read or lie, where writers come in teams of at least `team`.
    pub(crate) fn against_readers(&self, team: usize, is_noisy: bool) -> Vec<String> {
        let mut sentences = match self.single_updates {
            _ if self.accesses == 0 => return Vec::new(),
            _ if !self.reshares => vec![OF_LISTENERS.to_owned()],
            0 => vec![OF_PERMUTED.to_owned()],
            databases if self.withstands_liars => {
                vec![self.of_sums(databases, " and give wrong answers", team)]
            }
            databases => vec![self.of_sums(databases, "", team), OF_LIARS.to_owned()],
        };
        sentences.extend((!is_noisy).then(|| OF_THE_MODEL.to_owned()));
        (self.storage == 0).then(|| OPEN.to_owned()).into_iter().chain(sentences).collect()
    }

    fn of_sums(&self, databases: usize, lies: &str, team: usize) -> String {
        let ending = if databases == 1 { "s" } else { "" };
        let shown = if self.storage == 0 { "those sums" } else { "the model after each round" };
        let teams = match team {
            1 => String::new(),
            _ => format!(
                "; and the model moves only by the sums of whole teams of at least {team} users"
            ),
        };
        format!(
            "Any {}, which may also read the model{lies} but otherwise follow{ending} the protocol, \
         learn{ending} nothing beyond {shown} and who took part{teams}.",
            counted(databases, "database"),
        )
    }
}
