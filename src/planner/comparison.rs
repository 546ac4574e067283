//! Every scheme side by side, for one size of model.

use std::collections::BTreeMap;

use serde::Serialize;

use super::choices::Choices;
use super::estimate::{Estimate, WHOLE_MODEL};
use super::rivals::Rival;
use super::rows::RowsPlan;
use crate::dp::Accounting;
use crate::emulation::{DifferentialPrivacy, Load};
use crate::error::{Error, Result};
use crate::part::Part;
use crate::protocol::{Design, Promises};
use crate::scenario::{OpenSettings, Scenario, VARIANTS, Variant};
use crate::text::bytes;
use crate::trainer::ModelSize;
use crate::version::FORMAT;

/// It prints as the tables of `pruw plan --all`.
#[derive(Debug, Serialize)]
pub(crate) struct Comparison {
    format: i64,
    pub(super) databases: usize,
    pub(super) submodels: usize,
    /// Of one submodel.
    pub(super) length: usize,
    /// The length of one copy of each part that the model has.
    pub(super) parts: BTreeMap<Part, usize>,
    /// The two baselines, then each scheme that fits.
    pub(super) schemes: Vec<Estimate>,
    pub(super) rivals: [Rival; 2],
    /// Only for a model with a table. If that is all that it stores, there are no `schemes`.
    pub(super) rows: Option<RowsPlan>,
    /// For the basic scheme, and for the scenario's own.
    pub(super) beyond_the_paper: Vec<Choices>,
    /// That of the scenario's own scheme, against databases that also read or lie.
    pub(super) promise: Vec<String>,
    differential_privacy: Option<DifferentialPrivacy>,
    /// What that covers, and what it leaves out.
    pub(super) privacy: Vec<String>,
    /// Why each of the others does not.
    pub(super) unfit: Vec<String>,
    pub(super) notes: Vec<String>,
}

impl Comparison {
    /// With why the first private scheme does not fit, if none does.
    pub(crate) fn new(scenario: &Scenario, size: ModelSize) -> Result<(Self, Option<Error>)> {
        let mut settings = OpenSettings::new(scenario)?;
        let crowd = settings.crowd(size.users, size.rarest())?;
        let promise = settings.clone().fit(&size).map_or(Vec::new(), |parts| {
            Promises::of(&parts).against_readers(crowd.smallest_team(), settings.budget.is_some())
        });
        // What a baseline does with a model in the clear, the others can do only with an open one.
        let scenario = &match settings.server.is_some() || settings.design.read_bits.is_some() {
            true => scenario.clone().set("protocol.open", true)?,
            false => scenario.clone(),
        };
        // A baseline has one server, whatever the scenario says.
        let basic = OpenSettings::new(&scenario.without_faults().set("protocol.scheme", "basic")?)?;
        let load = Load::new(&settings, crowd, &size);
        let accounting = Accounting::new(&settings, &size, crowd);
        let rivals =
            Rival::both(&size, settings.slots(), settings.design.read_bits, crowd.per_round());

        let design = &settings.design;
        // A table is the same under every private scheme.
        let is_own_sparse = design.scheme.is_private()
            && design.scheme.name() != "basic"
            && size.dense_parts().count() > 0;
        let compared = [&basic].into_iter().chain(is_own_sparse.then_some(&settings));
        let beyond_the_paper = compared.filter_map(|own| Choices::new(own, &size, load)).collect();

        let mut schemes = Vec::new();
        let mut unfit = Vec::new();
        let mut refusal = None::<Error>;
        let rows = match size.table.map(|table| RowsPlan::new(&settings, &basic, table)).transpose()
        {
            Ok(rows) => rows,
            Err(error) => {
                unfit.push(format!("rows: {error}"));
                refusal = Some(error);
                None
            }
        };
        for Variant { name, keys } in
            VARIANTS.into_iter().filter(|_| size.dense_parts().count() > 0)
        {
            let own = OpenSettings::new(&scenario.without_faults().set_all(keys)?);
            let fitted = own.and_then(|mut own| own.fit(&size));
            match fitted {
                Ok(parts) => schemes.push(Estimate::new(name, &parts, load)),
                Err(error) => {
                    unfit.push(format!("{name}: {error}"));
                    refusal.get_or_insert(error);
                }
            }
        }
        if schemes.iter().any(|scheme| scheme.colluding > 0) {
            refusal = None;
        }
        let Design { databases, collusion, .. } = basic.design;
        if !schemes.is_empty() && databases > 1 {
            schemes
                .insert(1, Estimate::whole_model(databases, collusion.min(databases - 1), &size));
        }
        let of_rows = rows.iter().flat_map(|rows| rows.notes.clone());
        let (notes, length) = (
            notes(&schemes)
                .into_iter()
                .chain(of_rows)
                .chain(accounting.and_then(Accounting::warning))
                .collect(),
            size.length(Part::Submodel),
        );
        let ModelSize { submodels, lengths: parts, .. } = size;
        let comparison = Self {
            format: FORMAT,
            databases,
            submodels,
            length,
            parts,
            schemes,
            rivals,
            rows,
            beyond_the_paper,
            promise,
            differential_privacy: accounting
                .map(|accounting| DifferentialPrivacy::new(accounting, &settings, settings.rounds)),
            privacy: accounting
                .iter()
                .flat_map(|accounting| accounting.statement(&settings, settings.rounds))
                .collect(),
            unfit,
            notes,
        };
        Ok((comparison, refusal))
    }
}

/// Says which schemes do not pay, and whether their queries are to blame.
fn notes(rows: &[Estimate]) -> Vec<String> {
    let others = [(WHOLE_MODEL, "fetching and writing the whole model"), ("basic", "basic")];
    let note = |row: &Estimate| {
        let (total, queries) = (row.access.bytes(), row.access.query_bytes());
        let beaten = others.iter().find_map(|&(name, rival)| {
            let theirs = rows.iter().find(|row| row.name == name)?.access.bytes();
            (theirs < total).then_some((rival, theirs))
        });
        let (name, share) = (&row.name, 100.0 * queries as f64 / total as f64);
        let [queries_text, total_text] = [queries, total].map(|amount| bytes(amount as f64));
        match beaten {
            Some((rival, theirs)) if total - queries <= theirs => Some(format!(
                "{name}: its queries ({queries_text}) cost more than the scheme saves. \
                 An access takes {total_text}, against {} for {rival}.",
                bytes(theirs as f64),
            )),
            Some((rival, theirs)) => Some(format!(
                "{name}: an access takes {}{total_text}, against {} for {rival}.",
                if row.read_is_upper_bound { "up to " } else { "" },
                bytes(theirs as f64),
            )),
            None if share > 50.0 => Some(format!(
                "{name}: queries are {share:.0}% of its traffic, which the paper's costs leave out."
            )),
            None => None,
        }
    };
    rows.iter().skip(2).filter(|row| row.colluding > 0).filter_map(note).collect()
}
