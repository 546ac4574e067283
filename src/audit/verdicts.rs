//! The evidence weighed, for programs and in plain words.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::attacks::{Attack, Picture, Surveillance, link_users};
use super::exact::{Coalitions, Evidence, Proof};
use super::secret::Secret;
use crate::emulation::Setup;
use crate::protocol::{Layout, StoredPart};
use crate::text::{counted, grouped};
use crate::version::FORMAT;

/// What a coalition of databases can learn, by exact checks and by attack.
///
/// It prints as `pruw audit` does, and serialises as `audit.json`.
#[derive(Debug, Serialize, Deserialize)]
pub struct Audit {
    pub(crate) format: i64,
    pub(crate) scheme: String,
    pub(crate) databases: usize,
    pub(crate) coalition: usize,
    pub(crate) coalitions: Coalitions,
    pub(crate) checks: Vec<Check>,
    pub(crate) promises_hold: bool,
    pub(crate) notes: Vec<String>,
    pub(crate) linkage: Option<Picture>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Check {
    pub name: String,
    pub verdict: Verdict,
    /// Whether the scheme claims to hide this from a coalition of this size.
    pub promised: bool,
    /// The largest coalition that it claims to hide it from.
    pub threshold: usize,
    pub explanation: String,
    pub exact: Vec<Proof>,
    pub attacks: Vec<Attack>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Verdict {
    Private,
    Leaks,
}

impl Audit {
    /// Whether all that the scheme promises against this coalition holds.
    pub fn promises_hold(&self) -> bool {
        self.promises_hold
    }

    pub(super) fn title(&self) -> String {
        let databases = counted(self.databases, "database");
        format!("What {} of {databases} can learn under {}", self.coalition, self.scheme)
    }

    pub(super) fn new(
        setup: &Setup,
        coalition: usize,
        evidence: Evidence,
        views: &[Surveillance],
    ) -> Self {
        let linkage = link_users(views);
        let secrets = [
            Secret::Storage,
            Secret::SubmodelIndex,
            Secret::RowIndices,
            Secret::UpdateValues,
            Secret::PositionsOneWrite,
            Secret::PositionsAcrossWrites,
        ];
        let checks = secrets.into_iter().filter_map(|secret| {
            // The part that promises the least, and among equals the last.
            let promised = setup
                .parts
                .iter()
                .rev()
                .filter_map(|part| Some((secret.threshold(part)?, &part.layout)));
            let (threshold, layout) = promised.min_by_key(|&(threshold, _)| threshold)?;
            let exact: Vec<Proof> = evidence
                .proofs
                .iter()
                .filter(|proof| proof.0 == secret)
                .map(|proof| proof.1.clone())
                .collect();
            let attacks: Vec<Attack> = match secret {
                Secret::PositionsAcrossWrites => {
                    linkage.iter().map(|linkage| linkage.attack.clone()).collect()
                }
                _ => views.iter().flat_map(|view| view.attacks_on(secret)).collect(),
            };
            let leaks = exact.iter().any(|proof| proof.leaks)
                || attacks.iter().any(|attack| attack.beats_chance);
            Some(Check {
                name: secret.name().to_owned(),
                verdict: if leaks { Verdict::Leaks } else { Verdict::Private },
                promised: coalition <= threshold,
                threshold,
                explanation: secret.explain(layout, coalition, threshold, leaks),
                exact,
                attacks,
            })
        });
        let checks: Vec<Check> = checks.collect();
        Self {
            format: FORMAT,
            scheme: setup.main_part().scheme.variant().to_owned(),
            databases: setup.databases().len(),
            coalition,
            coalitions: evidence.coalitions,
            promises_hold: checks
                .iter()
                .all(|check| !check.promised || check.verdict == Verdict::Private),
            checks,
            notes: notes(coalition, evidence.coalitions),
            linkage: linkage.map(|linkage| linkage.picture),
        }
    }
}

fn notes(coalition: usize, Coalitions { checked, possible }: Coalitions) -> Vec<String> {
    let which = match possible == checked as u128 {
        true => format!("every coalition of {coalition}"),
        false => {
            format!("a sample of {checked} of the {} coalitions of {coalition}", grouped(possible))
        }
    };
    let attackers = if coalition == 1 {
        "database 1".to_owned()
    } else {
        format!("databases 1 to {coalition}")
    };
    vec![
        format!("Exact checks drive the real sharing code on a small model, for {which}."),
        format!("Attacks use what {attackers} saw of the scenario, run without faults."),
        "An attack at chance proves nothing by itself. Only the exact checks can show privacy."
            .to_owned(),
    ]
}

impl Secret {
    fn name(self) -> &'static str {
        match self {
            Self::Storage => "storage",
            Self::SubmodelIndex => "submodel-index",
            Self::RowIndices => "row-indices",
            Self::UpdateValues => "update-values",
            Self::PositionsOneWrite => "positions-one-write",
            Self::PositionsAcrossWrites => "positions-across-writes",
        }
    }

    /// `None` if the part has no such secret.
    fn threshold(self, StoredPart { scheme, layout }: &StoredPart) -> Option<usize> {
        let promises = scheme.promises(layout);
        match self {
            Self::Storage => Some(promises.storage),
            Self::SubmodelIndex => layout.table.is_none().then_some(promises.queries),
            Self::RowIndices => layout.table.map(|_| promises.submodel_index()),
            Self::UpdateValues => Some(promises.update_values),
            Self::PositionsOneWrite => Some(promises.positions?.one_write),
            Self::PositionsAcrossWrites => Some(promises.positions?.across_writes),
        }
    }

    fn explain(self, layout: &Layout, coalition: usize, threshold: usize, leaks: bool) -> String {
        let rules = layout.rules;
        let all_values = rules.subpacket + rules.degrees.update;
        let finding = match (self, leaks) {
            (Self::Storage, false) if coalition > rules.degrees.update => {
                "A snapshot says nothing of the model, but the updates that change it do."
            }
            (Self::Storage, false) => "The shares say nothing of the model.",
            (Self::Storage, true) => "The coalition can open the stored model.",
            (Self::SubmodelIndex, false) if coalition > rules.degrees.update => {
                "Queries say nothing of the submodel, but the updates that the coalition reads give it away."
            }
            (Self::SubmodelIndex, false) => "Queries say nothing of which submodel a user wants.",
            (Self::SubmodelIndex, true) => "The coalition can tell which submodel each user wants.",
            (Self::RowIndices, false) => {
                "Accesses say nothing of which rows a user takes, or of how many."
            }
            (Self::RowIndices, true) => {
                "The coalition learns something of which rows a user takes, or of how many."
            }
            (Self::UpdateValues, false) => "Updates say nothing of their values.",
            (Self::UpdateValues, true) if coalition >= all_values => {
                "The coalition learns every update value."
            }
            (Self::UpdateValues, true) => {
                "The coalition learns linear combinations of each group's values, and the values themselves \
                 if absent databases make the groups small enough."
            }
            (Self::PositionsOneWrite, false) => {
                "One write says nothing of which subpackets it changed."
            }
            (Self::PositionsOneWrite, true) => {
                "The coalition can tell which subpackets a write changed."
            }
            (Self::PositionsAcrossWrites, false) => "Writes cannot be linked by their positions.",
            (Self::PositionsAcrossWrites, true) if threshold == 0 => {
                "Writes that overlap show it, so users can be grouped by submodel. \
                 protocol.positions = \"one-time\" prevents this."
            }
            (Self::PositionsAcrossWrites, true) => "The coalition can see which writes overlap.",
        };
        match threshold {
            _ if !leaks => finding.to_owned(),
            0 => format!("{finding} The scheme does not promise otherwise."),
            _ if coalition <= threshold => format!("{finding} THIS BREAKS THE SCHEME'S PROMISE."),
            _ => format!(
                "{finding} The scheme promises to hide this from {}.",
                counted(threshold, "database")
            ),
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(if *self == Self::Private { "private" } else { "leaks" })
    }
}

impl fmt::Display for Attack {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let [success, low, high, chance] =
            [self.success, self.interval[0], self.interval[1], self.chance]
                .map(|rate| 100.0 * rate);
        let cases = grouped(self.cases);
        write!(
            formatter,
            "{success:.1}% of {cases} (99%: {low:.1} to {high:.1}); chance {chance:.1}%"
        )
    }
}

impl fmt::Display for Audit {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        writeln!(formatter, "{}\n", self.title())?;
        let attacks =
            self.checks.iter().flat_map(|check| &check.attacks).map(|attack| attack.name.len());
        let proofs =
            self.checks.iter().flat_map(|check| &check.exact).map(|proof| proof.subject.len());
        let width = attacks.chain(proofs).max().unwrap_or(0);
        for check in &self.checks {
            writeln!(formatter, "{}: {}\n  {}", check.name, check.verdict, check.explanation)?;
            for proof in &check.exact {
                writeln!(formatter, "  exact   {:<width$}  {}", proof.subject, proof.finding)?;
            }
            for attack in &check.attacks {
                writeln!(formatter, "  attack  {:<width$}  {attack}", attack.name)?;
            }
            writeln!(formatter)?;
        }
        let conclusion =
            if self.promises_hold { "Every promise holds." } else { "A PROMISE IS BROKEN." };
        writeln!(formatter, "{}\n{conclusion}", self.notes.join("\n"))
    }
}
