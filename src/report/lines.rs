//! A run in words: before it starts, after each round, and at the end.

use super::table::Table;
use crate::emulation::{Cost, FaultCounts, RoundReport, RowsSummary, Run, SimulatedIn, Summary};
use crate::part::Part;
use crate::protocol::StoredPart;
use crate::scenario::Crowd;
use crate::text::{bytes, counted, grouped, joined, printable, score, some_of};

/// `training` is what the trainer has to say of itself.
pub(crate) fn opening_lines(run: &Run, training: Option<String>) -> Vec<String> {
    let (setup, federation) = (&run.setup, &run.federation);
    let parameters = |part| counted(federation.length(part), "parameter");
    let submodels = match federation.length(Part::Submodel) {
        0 => String::new(),
        _ => format!(
            "{} of {}, ",
            counted(federation.submodels.len(), "submodel"),
            parameters(Part::Submodel)
        ),
    };
    let mut lines = vec![format!(
        "data: {submodels}{} with {} a round, {}",
        counted(setup.crowd.users, "user"),
        grouped(setup.crowd.per_round()),
        counted(federation.examples(), "example"),
    )];
    lines.splice(..0, run.settings.notice.iter().map(|notice| format!("scenario: {notice}")));
    let Crowd { users, teams, teams_per_round, patience } = setup.crowd;
    if teams < users {
        lines.push(format!(
            "users: {} of {} or more, {teams_per_round} a round, who weigh {}",
            counted(teams, "team"),
            users / teams,
            if run.settings.weighs_examples { "by their examples" } else { "equally" },
        ));
    }
    lines.extend(
        (patience > 0)
            .then(|| format!("users: a write waits for up to {}", counted(patience, "round"))),
    );
    for part in [Part::Shared, Part::Rows, Part::Local] {
        let size = match federation.table() {
            Some([rows, width]) if part == Part::Rows => {
                format!("{} of {}", grouped(rows), counted(width, "value"))
            }
            _ => parameters(part),
        };
        let tensors = federation.tensors.iter().filter(|tensor| tensor.part == part);
        let names = some_of(tensors.map(|tensor| &tensor.name));
        lines.extend((!names.is_empty()).then(|| format!("{part}: {size} in {names}")));
    }
    lines.extend(training);
    let protocol = |part: &StoredPart| {
        let which = if setup.parts.len() > 1 {
            format!(" in the {} part", part.layout.part)
        } else {
            String::new()
        };
        let whole = if setup.parts.design.has_yielded(part) {
            ", writing whole since blocks would save nothing"
        } else {
            ""
        };
        format!("protocol{which}: {}{whole}", part.route.describe(part.variant))
    };
    lines.extend(setup.parts.iter().map(protocol));
    lines.extend(setup.limits.bound.map(|bound| bound_line(run, bound)));
    lines.extend(
        setup
            .privacy
            .iter()
            .flat_map(|privacy| privacy.accounting.statement(&run.settings, run.settings.rounds)),
    );
    lines
}

fn bound_line(run: &Run, bound: f64) -> String {
    let privacy = run.setup.privacy;
    let verb =
        if run.settings.design.proves_bound() { "proved to be within" } else { "bounded by" };
    let origin = match (run.is_bound_tried, privacy) {
        (false, _) => "",
        (true, None) => " (the longest update of a trial round)",
        (true, Some(_)) => " (a quarter of the median norm of a trial round)",
    };
    let step = privacy.map_or(1.0, |privacy| privacy.step);
    format!("privacy: updates are {verb} {bound}{origin}, and taken at a step of {step}")
}

pub(crate) fn round_line(
    report: &RoundReport,
    rounds: u32,
    metric: &str,
    baseline: Option<f64>,
) -> String {
    let digits = |number: u64| number.to_string().len();
    let (round_width, writes_width) = (digits(rounds.into()), digits(report.sampled));
    let loss = report.loss.map_or("-".to_owned(), |loss| format!("{loss:.3}"));
    let beside = baseline.map_or(String::new(), |value| format!(" (baseline {})", score(value)));
    let quality = report
        .quality
        .map_or(String::new(), |quality| format!("{metric} {}{beside}", score(quality)));
    let quality_width = 14 + beside.len();
    let mut line = format!(
        "round {:>round_width$}/{rounds}  writes {:>writes_width$}/{}  loss {loss:>5}  {quality:quality_width$}  up {:>7}  down {:>7}  {:.2} s + {:.2} s",
        report.round,
        report.writes_committed,
        report.sampled,
        bytes(report.bytes_up as f64),
        bytes(report.bytes_down as f64),
        report.read_seconds,
        report.write_seconds,
    );
    for (count, what) in [(report.vanished, "vanished"), (report.stragglers, "late")] {
        line.extend((count > 0).then(|| format!("  {count} {what}")));
    }
    for (databases, what) in
        [(&report.absent, "absent"), (&report.suspects, "lying"), (&report.repaired, "repaired")]
    {
        line.extend(
            (!databases.is_empty()).then(|| format!("  {what}: {}", joined(databases, ","))),
        );
    }
    line
}

pub(crate) fn summary_text(summary: &Summary) -> String {
    let Summary { shape, quality, reads, writes, seconds, .. } = summary;
    let traffic = &summary.bytes;
    let baseline = quality
        .baseline
        .map_or(String::new(), |value| format!("; the baseline is {}", score(value)));
    let alone = quality
        .alone
        .map_or(String::new(), |value| format!(", and users alone reach {}", score(value)));
    let between: String =
        [(traffic.repair, "repairs"), (traffic.noise, "noise"), (traffic.reshare, "resharing")]
            .into_iter()
            .filter(|(amount, _)| *amount > 0)
            .map(|(amount, what)| format!("; {} for {what}", bytes(amount as f64)))
            .collect();
    let test = quality.split.as_ref().map_or(String::new(), |split| match split.as_str() {
        "validation" => format!(", on {}", counted(quality.test_examples, "validation example")),
        _ => format!(", on {} (split: {split})", counted(quality.test_examples, "test example")),
    });
    let waits = [
        (writes.waited, "committed after waiting"),
        (writes.waiting, "still waiting"),
        (writes.withheld, "withheld, having waited in vain"),
    ];
    let waits: String = waits
        .iter()
        .filter(|own| own.0 > 0)
        .map(|(count, what)| format!("; {} {what}", grouped(count)))
        .collect();
    let mut facts = vec![
        (
            "scheme",
            format!(
                "{} on {}, {}",
                summary.variant_or_scheme(),
                counted(shape.databases, "database"),
                counted(summary.rounds, "round")
            ),
        ),
        (
            quality.metric.as_str(),
            format!(
                "{}, from {}{baseline}{alone}{test}",
                score(quality.r#final),
                score(quality.initial)
            ),
        ),
        (
            "writes",
            format!(
                "{} committed of {} attempted{waits}",
                grouped(writes.committed),
                grouped(writes.attempted)
            ),
        ),
        (
            "traffic",
            format!(
                "{} up and {} down by users; {} from the coordinator{between}",
                bytes(traffic.up as f64),
                bytes(traffic.down as f64),
                bytes(traffic.coordinator as f64),
            ),
        ),
        (
            "time",
            format!(
                "{:.1} s here, with the {} kernel; {:.1} s on the emulated network",
                seconds.setup + seconds.rounds + seconds.evaluation,
                summary.kernel,
                seconds.simulated,
            ),
        ),
    ];
    facts.extend(time_line(&seconds.simulated_in).map(|line| ("", line)));
    if !quality.metrics.is_empty() {
        let scores =
            quality.metrics.iter().map(|(name, &value)| format!("{name} {}", score(value)));
        facts.insert(2, ("", joined(scores, ", ")));
    }
    facts.extend((writes.lone_values > 0.0).then(|| {
let (lone, percent) = (counted(writes.lone, "write"), 100.0 * writes.lone_values);
("lone", format!("{lone} made a submodel's whole change, and {percent:.0}% of the written values had one writer"))
}));
    facts.extend(summary.bound.as_ref().map(|bound| {
        ("bound", format!("{} cut down to the norm {}", counted(writes.cut, "update"), bound.norm))
    }));
    facts.extend(summary.rows.as_ref().map(|rows| ("rows", rows_line(rows))));
    facts.extend(writes.fraction.map(|r| {
        let r_prime =
            reads.fraction.map_or(String::new(), |r_prime| format!(", r' = {r_prime:.3}"));
        ("sparsity", format!("r = {r:.3}{r_prime}"))
    }));
    facts.extend(summary.distortion.as_ref().map(|distortion| {
        let (read, write) = (&distortion.read, &distortion.write);
        let text = format!(
            "reads {:.3} of {} allowed, writes {:.3} of {}",
            read.measured, read.budget, write.measured, write.budget,
        );
        ("distortion", text)
    }));
    facts.extend(faults_line(&summary.faults).map(|line| ("faults", line)));
    facts.push((
        "verified",
        format!("the shares rebuild the ledger; sha256 {:.16}", summary.model_sha256),
    ));
    facts.extend(
        summary
            .privacy
            .iter()
            .zip(["privacy"].into_iter().chain(std::iter::repeat("")))
            .map(|(line, name)| (name, line.clone())),
    );

    let costs = costs_table("symbols per parameter", &named_costs(summary));
    let facts: String =
        facts.iter().map(|(name, fact)| printable(&format!("{name:<10}  {fact}")) + "\n").collect();
    let parts = parts_table(summary).map_or(String::new(), |table| format!("{table}\n"));
    format!("{facts}\n{parts}{costs}\n{}", submodels_table(summary))
}

pub(super) fn named_costs(Summary { cost, .. }: &Summary) -> [(&'static str, Cost); 2] {
    [("one read", cost.read.clone()), ("one write", cost.write.clone())]
}

pub(super) fn costs_table(heading: &str, costs: &[(impl ToString, Cost)]) -> Table {
    Table::of(costs)
        .column(heading, |(name, _)| name.to_string())
        .column("measured", |(_, cost)| format!("{:.3}", cost.measured))
        .column("formula", |(_, cost)| format!("{:.3}", cost.formula))
        .column("all counted", |(_, cost)| format!("{:.3}", cost.total))
        .finish()
}

/// `None` for a run that was stored without it.
fn time_line(spent: &SimulatedIn) -> Option<String> {
    let parts = spent.named().into_iter().filter(|&(_, seconds)| seconds > 0.0);
    let parts = joined(parts.map(|(name, seconds)| format!("{name} {seconds:.2} s")), ", ");
    (!parts.is_empty()).then(|| format!("of which {parts}"))
}

pub(super) fn rows_line(rows: &RowsSummary) -> String {
    let percent = 100.0 * rows.seated as f64 / rows.wanted.max(1) as f64;
    format!(
        "{} seated {percent:.1}% of the {} that users wanted",
        counted(rows.slots, "slot"),
        counted(rows.wanted, "row")
    )
}

/// Only for a model of several parts.
pub(super) fn parts_table(summary: &Summary) -> Option<Table> {
    let mut table = Table::new(["part", "parameters", "up", "down"]);
    for part in &summary.parts {
        let [up, down] = [part.bytes.up, part.bytes.down].map(|amount| bytes(amount as f64));
        table.row([part.name.to_string(), grouped(part.length), up, down]);
    }
    (summary.parts.len() > 1).then_some(table)
}

fn submodels_table(summary: &Summary) -> String {
    const MOST_ROWS: usize = 16;
    let submodels = &summary.quality.submodels;
    let mut table = Table::new(["submodel", "users", &summary.quality.metric]);
    for submodel in submodels.iter().take(MOST_ROWS) {
        let quality = submodel.r#final.map_or("-".to_owned(), score);
        table.row([submodel.name.clone(), grouped(submodel.users), quality]);
    }
    match submodels.len().saturating_sub(MOST_ROWS) {
        0 => table.to_string(),
        more => format!("{table}and {} more, in summary.json\n", grouped(more)),
    }
}

pub(super) fn faults_line(faults: &FaultCounts) -> Option<String> {
    let counts = [
        (faults.vanished, "drop-out"),
        (faults.stragglers, "straggler"),
        (faults.absences, "database absence"),
        (faults.skipped_rounds, "skipped round"),
        (faults.lost_messages, "lost message"),
        (faults.wrong_reads, "dropped read"),
        (faults.rejected, "rejected write"),
        (faults.hostile, "hostile user"),
        (faults.lost_resharings, "lost resharing"),
    ];
    let counts =
        counts.into_iter().filter(|count| count.0 > 0).map(|(count, noun)| counted(count, noun));
    let lists = [("caught lying", &faults.suspects), ("repaired", &faults.repaired)]
        .into_iter()
        .filter(|list| !list.1.is_empty())
        .map(|(what, databases)| format!("database {} {what}", joined(databases, " and ")));
    Some(joined(counts.chain(lists), ", ")).filter(|line| !line.is_empty())
}
