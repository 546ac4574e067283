//! The answer to "what should I run?".

use std::collections::BTreeSet;
use std::fmt;
use std::io::Write;
use std::path::Path;

use serde::Serialize;

use super::advice::{Advice, Keys, refusal};
use super::comparison::Comparison;
use super::question::{Question, Subject};
use super::search::{Search, shortlist};
use crate::digest::sha256;
use crate::emulation::{Forecast, Outline};
use crate::encoding::read_text;
use crate::error::{Error, Result};
use crate::part::Part;
use crate::report::{Table, write_whole};
use crate::scenario::Crowd;
use crate::text::{bytes, counted, grouped, joined, printable};
use crate::trainer::ModelSize;

/// The few designs that are worth choosing between, and what each scheme would cost and hide.
///
/// It prints as `pruw plan` does, and serialises as with `--json`.
#[derive(Serialize)]
pub struct Plan {
    #[serde(flatten)]
    pub(super) comparison: Comparison,
    users: usize,
    per_round: usize,
    /// The best first.
    pub(super) advice: Vec<Advice>,
    /// The scenario's own design, unless that is refused.
    scenario: Option<Advice>,
    /// Those of the scenario's own design and of the best.
    warnings: Vec<String>,
    #[serde(skip)]
    heading: String,
}

impl Plan {
    /// It is an error if nothing fits the limits that were asked for.
    pub(crate) fn of(subject: &Subject, question: &Question) -> Result<Self> {
        let size = &subject.size;
        let (comparison, unfit) = Comparison::new(&subject.scenario, size.clone())?;
        let own = Advice::new(subject, &subject.scenario.without_faults(), Keys::new())
            .map(|own| own.checked(subject));
        let usual = own.as_ref().map_or(BTreeSet::new(), |own| own.gives_up.clone());
        let search = Search::new(subject, question);
        let advice = Vec::from_iter(
            shortlist(search.fitting(), &usual).into_iter().map(|design| design.checked(subject)),
        );

        let mut warnings =
            own.as_ref().map_or_else(|error| vec![refusal(error)], |own| own.warnings.clone());
        match (advice.first(), unfit) {
            (Some(best), _) => {
                warnings.retain(|warning| !warning.starts_with(Outline::TOO_LARGE));
                let more = best.warnings.iter().filter(|warning| !warnings.contains(warning));
                warnings.extend(Vec::from_iter(more.map(|warning| format!("design 1: {warning}"))));
                warnings.extend((best.best_for[0] != "balance").then(|| {
    format!("every design within these limits gives up more than the scenario's own. Design 1 gives up {}", given_up(best))
}));
            }
            (None, _) if question.is_limited() => {
                return Err(Error::setting("plan", search.way_out()));
            }
            (None, Some(refusal)) if own.is_err() => return Err(refusal),
            (None, _) => warnings.push(search.way_out()),
        }
        let crowd = subject.settings_of(&subject.scenario)?.crowd(size.users, size.rarest())?;
        let heading = heading(size, crowd, search.max_databases);
        Ok(Self {
            comparison,
            users: size.users,
            per_round: crowd.per_round(),
            advice,
            scenario: own.ok(),
            warnings,
            heading,
        })
    }

    /// Every scheme side by side, as `pruw plan --all` adds it.
    pub fn tables(&self) -> String {
        self.comparison.to_string()
    }

    /// Writes the best design as a scenario file. It replaces no file but one that it has written, and nobody has changed.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        let Some(best @ Advice { round, holds_against, settings, .. }) = self.advice.first() else {
            return Err(Error::setting(
                "plan",
                self.warnings.last().expect("it says why nothing fits"),
            ));
        };
        let signed = |text: &str| format!("# pruw plan {:.8}\n{text}", sha256([text]));
        let is_ours =
            |text: String| text.split_once('\n').is_some_and(|(_, rest)| signed(rest) == text);
        if path.exists() && !read_text(path).is_ok_and(is_ours) {
            return Err(Error::input(
                path,
                "this exists, and is not as a plan has left it. Choose another file",
            ));
        }
        let text = format!(
            "# For {}.\n# It holds against {}, and gives up {}.\n# A turn takes {}, and a round {} and {} s.\n\n{}",
            self.heading,
            joined(holds_against, ", "),
            given_up(best),
            bytes(round.turn_bytes as f64),
            bytes(round.total_bytes as f64),
            seconds(round.seconds),
            settings.to_open_toml(),
        );
        write_whole(path, |file| file.write_all(signed(&text).as_bytes()))
    }

    /// A line for each rival whose turn, or whose round, takes fewer bytes than that of every design.
    fn better_rivals(&self) -> impl Iterator<Item = String> {
        let least = |figure: fn(&Forecast) -> u128| {
            self.advice.iter().map(|design| figure(&design.round)).min().unwrap_or(0)
        };
        let (turn, total) = (least(|round| round.turn_bytes), least(|round| round.total_bytes));
        self.comparison.rivals.iter().filter_map(move |rival| {
            let theirs = [rival.access.bytes(), rival.round_bytes(self.per_round)];
            let [in_turn, in_all] = theirs.map(|amount| bytes(amount as f64));
            (theirs[0] < turn || theirs[1] < total).then(|| format!(
                "A rival would serve better if servers may see the model: {}, at {in_turn} a turn and {in_all} in all.\n  It assumes {}.",
                rival.name, rival.assumes
            ))
        })
    }
}

impl fmt::Debug for Plan {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "Plan({})", self.heading)
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let numbered = self
            .advice
            .iter()
            .zip(1..)
            .map(|(own, number)| (format!("{number}  {}", joined(&own.best_for, ", ")), own));
        let rows = Vec::from_iter(
            numbered
                .chain(self.scenario.iter().map(|own| ("the scenario as it is".to_owned(), own))),
        );
        let table = Table::of(&rows)
            .column("best for", |(name, _)| name.clone())
            .column("databases", |(_, own)| own.databases)
            .bytes("a turn", |(_, own)| own.round.turn_bytes)
            .bytes("all in a round", |(_, own)| own.round.total_bytes)
            .column("seconds", |(_, own)| seconds(own.round.seconds))
            .column("holds against", |(_, own)| listed(&own.holds_against, "nobody"))
            .finish()
            .to_string();
        let mut lines = table.lines();
        writeln!(formatter, "{}\n\n{}", self.heading, lines.next().unwrap_or_default())?;
        for (line, (_, own)) in lines.zip(&rows) {
            writeln!(formatter, "{line}")?;
            if !own.keys.is_empty() {
                writeln!(formatter, "   gives up {}\n   {}", given_up(own), short_keys(&own.keys))?;
            }
        }
        writeln!(formatter)?;
        self.better_rivals().try_for_each(|line| writeln!(formatter, "{line}"))?;
        self.warnings
            .iter()
            .try_for_each(|warning| writeln!(formatter, "warning: {}", printable(warning)))?;
        writeln!(
            formatter,
            "Bare keys are of [protocol]. --save writes design 1, and --all compares every scheme."
        )
    }
}

fn heading(size: &ModelSize, crowd: Crowd, max_databases: usize) -> String {
    let parts = size.lengths.iter().map(|(part, &length)| match (part, size.table) {
        (Part::Submodel, _) => {
            format!("{} of {}", counted(size.submodels, "submodel"), counted(length, "parameter"))
        }
        (Part::Rows, Some([rows, width])) => {
            format!("{} of {}", counted(rows, "row"), counted(width, "value"))
        }
        _ => format!("{} in the {part} part", grouped(length)),
    });
    let (users, per_round) = (counted(crowd.users, "user"), grouped(crowd.per_round()));
    format!(
        "{}; {users}, {per_round} a round; up to {}",
        joined(parts, ", "),
        counted(max_databases, "database")
    )
}

fn seconds(seconds: f64) -> String {
    if seconds < 100.0 { format!("{seconds:.2}") } else { grouped(seconds.round()) }
}

fn listed(items: impl IntoIterator<Item = impl fmt::Display>, otherwise: &str) -> String {
    Some(joined(items, ", ")).filter(|list| !list.is_empty()).unwrap_or(otherwise.to_owned())
}

fn given_up(design: &Advice) -> String {
    listed(design.gives_up.iter().map(|&made| <&str>::from(made)), "nothing")
}

/// Without those that another key or the table implies.
fn short_keys(keys: &Keys) -> String {
    let shown =
        keys.iter().filter(|(key, _)| !["protocol.positions", "protocol.databases"].contains(key));
    let pairs =
        shown.map(|(key, value)| format!("{}={value}", key.trim_start_matches("protocol.")));
    joined(pairs, " ").replace('"', "")
}
