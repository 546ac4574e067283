//! What a scheme hides, and from how many databases.

use super::geometry::Layout;

/// Each number is that of the largest coalition that learns nothing. At 0, nothing is promised.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Promises {
    /// One snapshot of the model.
    pub storage: usize,
    /// What a query points at.
    pub index: &'static str,
    /// That, from queries.
    pub queries: usize,
    pub update_values: usize,
    /// Only where writes name positions.
    pub positions: Option<PositionPromises>,
    /// The worst that a single database does learn, in a few words.
    pub reveals: &'static str,
    /// A sentence that a run's summary adds to the numbers.
    pub caveat: Option<&'static str>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct PositionPromises {
    pub one_write: usize,
    /// Which writes overlap.
    pub across_writes: usize,
}

impl Promises {
    /// What no private scheme hides.
    pub(crate) const TAKING_PART: &str = "who takes part, and when";

    pub(crate) fn of_degrees(layout: &Layout) -> Self {
        let degrees = layout.rules.degrees;
        let is_private = layout.hides_values();
        let bare = "Hides nothing: the server sees the model, each user's submodel and its update.";
        Self {
            storage: degrees.storage,
            index: "the submodel index",
            queries: degrees.query,
            update_values: degrees.update,
            positions: None,
            reveals: if is_private { Self::TAKING_PART } else { "everything" },
            caveat: (!is_private).then_some(bare),
        }
    }

    /// Whoever can read updates can tell the submodels apart by them.
    pub(crate) fn submodel_index(&self) -> usize {
        self.queries.min(self.update_values)
    }

    /// How a round's sum divides among its writers, from databases that also read the model, if the
    /// stored polynomials are drawn afresh in each round. Such a database is a user too, and so knows any
    /// lasting permutation.
    pub(crate) fn single_updates(&self) -> usize {
        let positions = self.positions.map_or(usize::MAX, |positions| positions.across_writes);
        self.submodel_index().min(positions)
    }

    /// One or two sentences for a run's summary.
    pub(crate) fn statement(&self) -> Vec<String> {
        let [index, values, storage] = [self.submodel_index(), self.update_values, self.storage]
            .map(|count| match count {
                1 => "any one database".to_owned(),
                _ => format!("any {count} databases"),
            });
        let positions = match self.positions {
            None => "",
            Some(PositionPromises { across_writes: 0, .. }) => ", one write's positions",
            Some(_) => ", positions",
        };
        let updates = match index == values {
            true => format!("{positions} and update values"),
            false => format!(" from {index}, update values"),
        };
        let hides = format!(
            "Hides {}{updates} from {values}, and a snapshot of the model from {storage}.",
            self.index
        );
        let hides = (self.storage > 0).then_some(hides);
        hides.into_iter().chain(self.caveat.map(String::from)).collect()
    }
}
