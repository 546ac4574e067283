//! What a shape hides, and from how many databases.

use super::{Positions, Shape, Sparsity};
use crate::text::counted;

/// The name of the built-in scenario that is of this kind.
pub(crate) fn variant_name(shape: &Shape) -> &'static str {
    match shape.sparsity {
        _ if !shape.is_private() => "plain",
        Sparsity::Dense => "basic",
        Sparsity::Random { .. } => "random",
        Sparsity::TopR(segments) if segments.positions == Positions::OneTime => "one-time",
        Sparsity::TopR(_) => "top-r",
    }
}

/// One or two sentences for a run's summary.
pub(crate) fn privacy_statement(shape: &Shape) -> Vec<String> {
    if !shape.is_private() {
        return vec![
            "Hides nothing: the server sees the model, each user's submodel and its update."
                .to_owned(),
        ];
    }
    let degrees = shape.rules.degrees;
    let positions = match shape.segments().map(|segments| segments.positions) {
        Some(Positions::Permuted) => " and one write's positions",
        Some(Positions::OneTime) => " and positions",
        None => "",
    };
    let mut statement = vec![format!(
        "Hides the submodel index from any {}, update values{positions} from any {}, and a \
         snapshot of the model from any {}.",
        counted(degrees.query, "database"),
        degrees.update,
        degrees.storage,
    )];
    statement.extend(shape.segments().map(|segments| {
        match segments.positions {
            Positions::Permuted => {
                "Writes can be linked: one database can group users by submodel from \
                                their positions. protocol.positions = \"one-time\" prevents it."
                    .to_owned()
            }
            Positions::OneTime => {
                "Writes cannot be linked, unless the coordinator colludes with a database."
                    .to_owned()
            }
        }
    }));
    statement
}
