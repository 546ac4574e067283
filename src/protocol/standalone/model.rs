//! The steps that concern the whole model: dealing it, and rebuilding it.

use super::terms::{Terms, check_memory};
use super::wire::{Context, Epoch, Frame, Kind, decode_all};
use crate::error::{Error, Result};
use crate::field::Fq;
use crate::protocol::algebra::sharing::Shares;
use crate::protocol::database::store::{Store, rebuild};
use crate::streams::Fresh;

impl Terms {
    /// Each database's shares of `model`, which has a row for each submodel. Whoever deals knows the
    /// model, and must collude with no database.
    pub fn deal(&self, model: &[impl AsRef<[f64]>]) -> Result<Vec<Vec<u8>>, Error> {
        self.deal_from(model, Fresh::from_system()?)
    }

    /// The same, where `generator` fills its argument with bytes that nobody can guess.
    pub fn deal_with(
        &self,
        model: &[impl AsRef<[f64]>],
        generator: impl FnOnce(&mut [u8]),
    ) -> Result<Vec<Vec<u8>>, Error> {
        self.deal_from(model, Fresh::from_generator(generator))
    }

    /// The model, from the shares of all databases or of enough of them, in any order.
    pub fn rebuild(&self, shares: &[impl AsRef<[u8]>]) -> Result<Vec<Vec<f64>>, Error> {
        let layout = self.layout();
        let frames = decode_all(shares, Kind::Shares, self)?;
        let needed = layout.rules.stored_degree() + 1;
        if frames.len() < needed {
            let problem =
                format!("it takes those of {needed} databases, and these are of {}", frames.len());
            return Err(Kind::Shares.refusal(problem));
        }
        let stores: Vec<Store> = frames.into_iter().map(store).collect();
        let model = rebuild(layout, &stores.iter().collect::<Vec<_>>()).map_err(|_| {
            Kind::Shares.refusal("they disagree, so a database or a write was wrong")
        })?;
        (0..).zip(&model).map(|(n, row)| self.decode(row, &format!("submodel {n}"))).collect()
    }

    fn deal_from(&self, model: &[impl AsRef<[f64]>], entropy: Fresh) -> Result<Vec<Vec<u8>>> {
        let layout = self.layout();
        if model.len() != layout.submodels {
            let problem = format!(
                "it has {} submodels where the terms have {}",
                model.len(),
                layout.submodels
            );
            return Err(Error::setting("model", problem));
        }
        check_memory(layout, layout.storage_symbols())?;
        let zeros = vec![Fq::ZERO; layout.length];
        let rows = (0..)
            .zip(model)
            .map(|(n, row)| self.encode(row.as_ref(), &zeros, &format!("model[{n}]")));
        let state = entropy.word();
        let stores =
            Store::deal(self.parts.main(), &rows.collect::<Result<Vec<_>>>()?, None, &entropy);
        let frame = |Store { database, model, .. }| {
            let context = Context { epoch: Epoch { deal: state, round: 0 }, ..Context::default() };
            Frame { kind: Kind::Shares, database, tag: 0, state, context, symbols: model.0 }
                .encode(self)
        };
        Ok(stores.into_iter().map(frame).collect())
    }
}

pub(super) fn store(frame: Frame) -> Store {
    Store::new(frame.database, Shares(frame.symbols))
}
