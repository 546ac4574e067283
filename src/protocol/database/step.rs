//! What a database does on each message. The actors and the library are two shells round this.

use std::sync::Arc;

use super::dealing::Dealing;
use super::repair::{Repair, RepairWork};
use super::state::{DatabaseState, Noise};
use crate::ids::{DatabaseId, Role};
use crate::protocol::algebra::sharing::Shares;
use crate::protocol::messages::{Message, Output, Reply, ToDatabase, ToUser};
use crate::streams::Entropy;

/// A database's own randomness.
pub(crate) trait Secrets {
    fn entropy(&self) -> &dyn Entropy;

    /// What it adds to its piece, under differential privacy.
    fn noise(&self, _dealing: &Dealing) -> Option<Noise> {
        None
    }
}

impl DatabaseState {
    /// Nobody may ask or write in another's name.
    pub(crate) fn step(
        &mut self,
        from: Role,
        message: ToDatabase,
        secrets: &impl Secrets,
    ) -> Output {
        use ToDatabase::*;
        match message {
            Deal(stores) => self.stores = Some(stores.into_iter().map(Arc::new).collect()),
            Settle { committed, round_is_over } => {
                self.settle(&committed, round_is_over);
                return Reply::Whether(self.stores.is_some()).into();
            }

            DealMasks(repair) => {
                let masks = repair.masks(&self.parts, self.id, secrets.entropy());
                return self.hand_out(
                    &repair.helpers,
                    masks,
                    |own| Masks(repair.clone(), own),
                    secrets,
                );
            }
            Masks(repair, masks) => {
                let mut work = self.take_work(&repair);
                self.stores.iter().for_each(|stores| work.add_masks(stores, &masks));
                self.repair = Some((repair, work));
            }
            SendSums(repair) => {
                let sums = self.take_work(&repair).into_sums(&repair);
                return sums
                    .map(|sums| Message::Database(repair.lost, Sums(repair, sums)))
                    .into_iter()
                    .collect();
            }
            Sums(repair, sums) if let Role::Database(helper) = from => {
                let mut work = self.take_work(&repair);
                work.take_sums(helper, sums);
                self.repair = Some((repair, work));
            }
            FinishRepair(repair) => {
                if let Ok((stores, culprits)) =
                    self.take_work(&repair).into_stores(&repair, &self.parts)
                {
                    self.stores = Some(stores);
                    return Reply::Decoded(culprits).into();
                }
            }

            Ask(read, queries) if from == Role::User(read.user) => self.take_queries(read, queries),
            AnswerQueries(reads) => {
                let answers =
                    reads.iter().zip(self.answer(&reads)).filter_map(|((read, order), answer)| {
                        Some(Message::User(read.user, ToUser::Answer(order.clone(), answer?)))
                    });
                return answers.collect();
            }

            ShiftShares(write, shifts) => self.pending.keep_shifts(write, shifts),
            StageWrite(name, updates) if from == Role::User(name.access.user) => {
                self.pending.stage(name, updates)
            }
            StageProof(write, proofs) if from == Role::User(write.user) => {
                self.pending.keep_proofs(write, proofs)
            }
            Acknowledge(call) => {
                return Reply::Acknowledgements(self.pending.acknowledge(&call)).into();
            }
            Challenge(call) => return Reply::Reports(self.pending.report(&call)).into(),

            BeginDealing(dealing) => {
                let hands =
                    self.deal(&dealing, secrets.noise(&dealing).as_deref(), secrets.entropy());
                return self.hand_out(
                    &dealing.dealers,
                    hands,
                    |own| DealtShares(dealing.clone(), own),
                    secrets,
                );
            }
            DealtShares(dealing, shares) => self.take_dealt(dealing, shares),
            ConfirmDealing(dealing) => {
                return Reply::Whether(self.dealt(&dealing).is_some()).into();
            }

            Sums(..) | Ask(..) | StageWrite(..) | StageProof(..) => {}
        }
        Output::default()
    }

    /// Sends each of the `recipients` its one of `hands`. Its own is no message.
    fn hand_out(
        &mut self,
        recipients: &[DatabaseId],
        hands: Vec<Vec<Shares>>,
        message: impl Fn(Vec<Shares>) -> ToDatabase,
        secrets: &impl Secrets,
    ) -> Output {
        let mut output = Output::default();
        for (&recipient, hand) in recipients.iter().zip(hands) {
            match recipient == self.id {
                true => drop(self.step(Role::Database(recipient), message(hand), secrets)),
                false => output.sends.push(Message::Database(recipient, message(hand))),
            }
        }
        output
    }

    /// The work on this `repair`. Any other was left unfinished by lost messages.
    fn take_work(&mut self, repair: &Repair) -> RepairWork {
        self.repair.take().filter(|(of, _)| of == repair).map(|(_, work)| work).unwrap_or_default()
    }
}

impl<Own: Entropy> Secrets for Own {
    fn entropy(&self) -> &dyn Entropy {
        self
    }
}
