//! The evidence weighed, for programs and in plain words.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::attacks::{Attack, ModelReader, Picture, Surveillance, link_users};
use super::exact::{Coalitions, Evidence, Proof};
use super::secret::Secret;
use crate::emulation::{Setup, Summary};
use crate::protocol::Promises;
use crate::text::{counted, grouped, joined};
use crate::version::FORMAT;

const NOT_EXAMINED: &str = "Not examined: databases, a coordinator or a scheduler that break the protocol; anyone who \
                            has the seed; wall-clock time; the trainer; how dealers divide the noise; and most \
                            faults that only a large model would show.";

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
    /// These two are for screening, which keeps no secret.
    Holds,
    Fails,
}

impl Verdict {
    fn on(secret: Secret, is_broken: bool) -> Self {
        match (secret, is_broken) {
            (Secret::Screening, false) => Self::Holds,
            (Secret::Screening, true) => Self::Fails,
            (_, false) => Self::Private,
            (_, true) => Self::Leaks,
        }
    }
}

impl Audit {
    /// Whether all that the scheme promises against this coalition holds.
    pub fn promises_hold(&self) -> bool {
        self.promises_hold
    }

    /// What is promised and what is not, so that nobody takes "holds" for "nothing leaks".
    pub(super) fn conclusion(&self) -> Vec<String> {
        let list = |heading: &str, promised: bool, verdict: Verdict| {
            let checks = self
                .checks
                .iter()
                .filter(|check| (check.promised, check.verdict) == (promised, verdict));
            let names = joined(checks.map(|check| &check.name), ", ");
            (!names.is_empty()).then(|| format!("{heading}: {names}."))
        };
        let overall =
            if self.promises_hold { "Every promise holds." } else { "A PROMISE IS BROKEN." };
        let lists = [
            list("Promised, and private", true, Verdict::Private),
            list("Promised, and holds", true, Verdict::Holds),
            list("Promised, and leaks", true, Verdict::Leaks),
            list("Promised, and fails", true, Verdict::Fails),
            list("Not promised, and no leak was found", false, Verdict::Private),
            list("Not promised, and leaks", false, Verdict::Leaks),
        ];
        let lines = [overall.to_owned()].into_iter().chain(lists.into_iter().flatten());
        lines
            .chain([format!("Never hidden: {}.", Promises::TAKING_PART), NOT_EXAMINED.to_owned()])
            .collect()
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
        reader: &ModelReader,
        summary: &Summary,
    ) -> Self {
        let linkage = link_users(views);
        let secrets = [
            Secret::Storage,
            Secret::SubmodelIndex,
            Secret::RowIndices,
            Secret::UpdateValues,
            Secret::PositionsOneWrite,
            Secret::PositionsAcrossWrites,
            Secret::SingleUpdates,
            Secret::Epsilon,
            Secret::Screening,
        ];
        let layout =
            setup.layouts().min_by_key(|own| own.rules.degrees.storage).expect("a part is stored");
        let checks = secrets.into_iter().filter_map(|secret| {
            let threshold = secret.threshold(setup)?;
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
                || attacks.iter().any(|attack| attack.beats_chance)
                || secret == Secret::Epsilon && coalition > threshold;
            Some(Check {
                name: secret.name().to_owned(),
                verdict: Verdict::on(secret, leaks),
                promised: coalition <= threshold,
                threshold,
                explanation: secret.explain(layout, coalition, threshold, leaks),
                exact,
                attacks,
            })
        });
        let mut checks = Vec::from_iter(checks);
        let sees_updates =
            checks.iter().any(|check| check.name == Secret::UpdateValues.name() && !check.promised);
        checks.push(model_changes(setup, reader, sees_updates));
        checks.push(lone_updates(summary));
        Self {
            format: FORMAT,
            scheme: setup.parts.main().variant.to_owned(),
            databases: setup.databases().len(),
            coalition,
            coalitions: evidence.coalitions,
            promises_hold: checks.iter().all(|check| {
                !check.promised || matches!(check.verdict, Verdict::Private | Verdict::Holds)
            }),
            checks,
            notes: notes(coalition, evidence.coalitions),
            linkage: linkage.map(|linkage| linkage.picture),
        }
    }
}

/// Shares promise nothing here. Without noise it leaks whether or not these attacks succeed.
fn model_changes(setup: &Setup, reader: &ModelReader, sees_updates: bool) -> Check {
    let (rows, extent) = reader.narrow_rows().unzip();
    let attacks =
        Vec::from_iter(reader.name_submodels().into_iter().chain(rows).chain(reader.list_items()));
    let leaks =
        setup.privacy.is_none() || sees_updates || attacks.iter().any(|attack| attack.beats_chance);
    let finding = match setup.privacy.map(|privacy| privacy.accounting.budget) {
        None => "Whoever can read the model, as any user can, sees the sum of each round's updates beside \
                 the round's users. No scheme promises otherwise; privacy.epsilon limits it."
            .to_owned(),
        Some(_) if sees_updates => "This coalition sees updates before their noise, so epsilon holds only against other readers.".to_owned(),
        Some(budget) => format!(
            "Noise limits what the model's changes say of one user, to epsilon {} at delta {:e}. That is \
             a bound, and not secrecy.",
            budget.epsilon, budget.delta,
        ),
    };
    let openly = setup
        .parts
        .design
        .is_open()
        .then(|| "The model is open, so every database is such a reader.".to_owned());
    Check {
        name: Secret::ModelChanges.name().to_owned(),
        verdict: Verdict::on(Secret::ModelChanges, leaks),
        promised: false,
        threshold: 0,
        explanation: joined([finding].into_iter().chain(openly).chain(extent), " "),
        exact: Vec::new(),
        attacks,
    }
}

/// It is counted, and needs no attack.
fn lone_updates(Summary { writes, .. }: &Summary) -> Check {
    let explanation = format!(
        "A reader of the model sees {} of {} as a submodel's whole change, and {:.0}% of the written values \
         as one user's alone, without a name.",
        grouped(writes.lone),
        counted(writes.committed, "write"),
        100.0 * writes.lone_values,
    );
    Check {
        name: "lone-updates".to_owned(),
        verdict: if writes.lone_values > 0.0 { Verdict::Leaks } else { Verdict::Private },
        promised: false,
        threshold: 0,
        explanation,
        exact: Vec::new(),
        attacks: Vec::new(),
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
        "The attacks on the model's changes also read the model after each round.".to_owned(),
        "An attack's score is a lower bound, and one at chance proves nothing. Only the exact checks can show privacy."
            .to_owned(),
    ]
}

impl fmt::Display for Verdict {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(match self {
            Self::Private => "private",
            Self::Leaks => "leaks",
            Self::Holds => "holds",
            Self::Fails => "fails",
        })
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
        writeln!(formatter, "{}\n\n{}", self.notes.join("\n"), self.conclusion().join("\n"))
    }
}
