//! What a layout hides, and from how many databases.

use super::design::Positions;
use super::layout::{Layout, Sparsity};

/// The name of the built-in scenario that is of this kind.
pub(crate) fn variant_name(layout: &Layout) -> &'static str {
    match layout.sparsity {
        _ if !layout.is_private() => "plain",
        Sparsity::Dense => "basic",
        Sparsity::Random { .. } => "random",
        Sparsity::TopR(segments) if segments.positions == Positions::OneTime => "one-time",
        Sparsity::TopR(_) => "top-r",
    }
}

/// One or two sentences for a run's summary.
pub(crate) fn privacy_statement(layout: &Layout) -> Vec<String> {
    if !layout.is_private() {
        return vec![
            "Hides nothing: the server sees the model, each user's submodel and its update."
                .to_owned(),
        ];
    }
    let degrees = layout.rules.degrees;
    let positions = match layout.segments().map(|segments| segments.positions) {
        Some(Positions::Permuted) => ", one write's positions",
        Some(Positions::OneTime) => ", positions",
        None => "",
    };
    // Whoever can read updates can tell the submodels apart by them.
    let [query, update, storage] =
        [degrees.query.min(degrees.update), degrees.update, degrees.storage].map(|count| {
            if count == 1 {
                "any one database".to_owned()
            } else {
                format!("any {count} databases")
            }
        });
    let updates = if query == update {
        format!("{positions} and update values")
    } else {
        format!(" from {query}, update values")
    };
    let mut statement = vec![format!(
        "Hides the submodel index{updates} from {update}, and a snapshot of the model from {storage}."
    )];
    statement.extend(layout.segments().filter(|segments| segments.quota < segments.size).map(|segments| {
        match segments.positions {
            Positions::Permuted => {
                "Writes can be linked: one database can group users by submodel from \
                                their positions. protocol.positions = \"one-time\" prevents it."
                    .to_owned()
            }
            Positions::OneTime => {
                "Those databases cannot link writes either, unless the coordinator colludes with them."
                    .to_owned()
            }
        }
    }));
    statement
}
