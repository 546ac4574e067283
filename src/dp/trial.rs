//! A default for the bound, from a few users' first updates. It is public set-up, outside epsilon.

use std::collections::BTreeMap;

use crate::error::{Cause, Result};
use crate::ids::{Round, SubmodelId, UserId};
use crate::part::Part;
use crate::streams::{Purpose, Seed};
use crate::trainer::{BoxError, Federation, Tensors, Trainer, Turn, first_tensors, wanted_rows};

const USERS_TRIED: usize = 15;

/// The median norm of what they would send, or 1 if none has anything to say.
pub(crate) fn usual_norm(
    trainer: &dyn Trainer,
    federation: &Federation,
    slots: usize,
    seed: Seed,
) -> Result<f64> {
    let first = first_tensors(trainer, federation, SubmodelId(0), seed)?.split();
    let width = federation.table().map_or(0, |[_, width]| width);
    let norm_of = |user: UserId| -> Result<Option<f64>, BoxError> {
        let stream = seed.of_stream(Purpose::Batches.key().user(user));
        let mut turn = Turn::new(user, federation.submodel_of(user), Round(1), slots, stream);
        let mut start = BTreeMap::from_iter(
            first
                .iter()
                .filter(|(part, _)| **part != Part::Rows)
                .map(|(&part, values)| (part, values.clone())),
        );
        if let Some(table) = first.get(&Part::Rows) {
            turn.rows = wanted_rows(trainer, &turn, &federation.tensors)?;
            turn.rows.truncate(slots);
            start.insert(
                Part::Rows,
                turn.rows.iter().flat_map(|row| &table[row * width..][..width]).copied().collect(),
            );
        }
        let mut tensors = Tensors::join(&federation.tensors, start.clone());
        trainer.train(&turn, &mut tensors)?;
        let stored = tensors.split().into_iter().filter(|(part, _)| *part != Part::Local);
        let changes = stored.flat_map(|(part, values)| {
            values.into_iter().zip(&start[&part]).map(|(new, old)| new - old)
        });
        Ok(Some(changes.map(|change| f64::from(change).powi(2)).sum::<f64>().sqrt())
            .filter(|norm| norm.is_normal()))
    };
    let mut norms = Vec::new();
    for user in (0..federation.users.len())
        .map(UserId)
        .filter(|user| {
            federation.users[user.0].examples() > 0 && !federation.users[user.0].is_hostile()
        })
        .take(USERS_TRIED)
    {
        let task = format!("for user {user} in the trial that sets privacy.bound");
        norms.extend(norm_of(user).map_err(|source| Cause::Trainer { task, source })?);
    }
    norms.sort_by(f64::total_cmp);
    Ok(norms.get(norms.len() / 2).copied().unwrap_or(1.0))
}
