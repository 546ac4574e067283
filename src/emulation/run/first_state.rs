//! The state of a run before its first round.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::prepared::Run;
use super::starting_state::{Idle, StartingState};
use crate::emulation::network::traffic::Traffic;
use crate::emulation::observer::ledger::decode;
use crate::emulation::scheduler::memory::SchedulerMemory;
use crate::error::{Error, Result};
use crate::ids::{Role, SubmodelId};
use crate::part::Part;
use crate::protocol::fixed_point;
use crate::trainer::{Snapshot, first_tensors};

impl Run {
    /// As the first shares will rebuild it.
    pub(crate) fn first_model(&self) -> Result<Snapshot> {
        let StartingState { model, idle, .. } = first_state(self)?;
        let (stored, local) = (decode(&self.setup, model).into(), idle.local_tensors());
        Ok(Snapshot { federation: self.federation.clone(), stored, local, round: 0 })
    }
}

pub(crate) fn first_state(run: &Run) -> Result<StartingState> {
    let setup = &run.setup;
    let (mut model, mut first_local) = (vec![Vec::new(); setup.parts.len()], None);
    for submodel in (0..run.federation.submodels.len()).map(SubmodelId) {
        let mut parts =
            first_tensors(run.trainer.as_ref(), &run.federation, submodel, run.settings.seed)?
                .split();
        first_local.get_or_insert_with(|| parts.remove(&Part::Local).unwrap_or_default());
        for ((layout, order), copies) in setup.layouts().zip(&setup.orders).zip(&mut model) {
            if layout.part.copy_for(submodel) == submodel {
                let mut values = parts.remove(&layout.part).unwrap_or_default();
                setup.units.to_stored(layout.part, &mut values);
                if values.iter().any(|value| value.abs() > fixed_point::LIMIT) {
                    let problem = format!(
                        "the first values of submodel {submodel} are far larger than those of submodel 1. Give all one scale"
                    );
                    return Err(Error::setting("model", problem));
                }
                copies.push(order.store(fixed_point::encode_all(&values, fixed_point::LIMIT)));
            }
        }
    }
    let coordinator = run.randomness_of(Role::Coordinator);
    let permutations = setup.parts.iter().map(|part| part.route.draw_permutation(&coordinator));
    let idle = Idle {
        users: Default::default(),
        first_local: first_local.unwrap_or_default().into(),
        permutations: Arc::new(permutations.collect()),
    };
    let (memory, traffic) = (SchedulerMemory::new(&setup.parts), Traffic::new(setup.parts.len()));
    Ok(StartingState {
        model,
        databases: Vec::new(),
        waiting: BTreeMap::new(),
        idle,
        memory,
        traffic,
    })
}
