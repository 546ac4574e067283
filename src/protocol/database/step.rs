//! What a database does on each message. The actors and the library are two shells round this.

use std::sync::Arc;

use super::dealing::{Dealing, Exchange};
use super::repair::{Repair, RepairWork, all_symbols};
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
    /// Nobody may ask or write in another's name. What it sends may include a message to itself.
    pub(crate) fn step(
        &mut self,
        from: Role,
        message: ToDatabase,
        secrets: &impl Secrets,
    ) -> Output {
        use ToDatabase::*;
        match message {
            Deal(stores) => self.stores = Some(stores.into_iter().map(Arc::new).collect()),
            Settle { committed, waiting, round_is_over } => {
                self.settle(&committed, &waiting, round_is_over);
                let lacks = self.pending.lacks(&waiting);
                return Reply::Settled { has_shares: self.stores.is_some(), lacks }.into();
            }
            // Otherwise one that was wiped within a round would deal a piece of zeros.
            AnswerQueries(_) | Acknowledge(_) | Challenge(_) | BeginExchange(..) | Confirm(..)
                if self.stores.is_none() =>
            {
                return Reply::Empty.into();
            }

            DealMasks(repair) => {
                let masks = repair.masks(&self.parts, self.id, secrets.entropy());
                return hand_out(&repair.helpers, masks, |own| Masks(repair.clone(), own));
            }
            Masks(repair, masks) => {
                let mut work = self.take_work(&repair);
                self.stores.iter().for_each(|stores| work.add_masks(stores, &masks));
                self.repair = Some((repair, work));
            }
            SendSums(repair) => {
                let sums = match self.parts.design.is_open() {
                    true => self.stores.as_deref().map(all_symbols),
                    false => self.take_work(&repair).into_sums(&repair),
                };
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

            BeginExchange(dealing, exchange) => {
                let hands = match exchange {
                    Exchange::Packs => {
                        self.pack(&dealing, secrets.noise(&dealing).as_deref(), secrets.entropy())
                    }
                    Exchange::Relays => self.relay(&dealing, secrets.entropy()),
                };
                return hand_out(&dealing.dealers, hands, |own| {
                    Dealt(dealing.clone(), exchange, own)
                });
            }
            Dealt(dealing, exchange, shares) if let Role::Database(dealer) = from => {
                self.hand(&dealing).take(exchange, dealer, shares)
            }
            Confirm(dealing, exchange) => {
                return Reply::Whether(self.hand(&dealing).has_all(exchange)).into();
            }

            // Under a hidden model, shares of the sum are nobody else's to see.
            PassOn(dealing, lacking) if self.parts.design.is_open() => {
                let parts = self.parts.clone();
                let Some(sums) = self.hand(&dealing).sums(&parts) else { return Output::default() };
                return hand_out(&lacking, vec![sums; lacking.len()], |own| {
                    Opened(dealing.clone(), own)
                });
            }
            Opened(dealing, sums) if from.database().is_some() => {
                self.hand(&dealing).passed_on = Some(sums)
            }

            PassOn(..) | Opened(..) | Dealt(..) | Sums(..) | Ask(..) | StageWrite(..)
            | StageProof(..) => {}
        }
        Output::default()
    }

    /// The work on this `repair`. Any other was left unfinished by lost messages.
    fn take_work(&mut self, repair: &Repair) -> RepairWork {
        self.repair.take().filter(|(of, _)| of == repair).map(|(_, work)| work).unwrap_or_default()
    }
}

/// Sends each of the `recipients` its one of `hands`.
fn hand_out(
    recipients: &[DatabaseId],
    hands: Vec<Vec<Shares>>,
    message: impl Fn(Vec<Shares>) -> ToDatabase,
) -> Output {
    recipients.iter().zip(hands).map(|(&to, hand)| Message::Database(to, message(hand))).collect()
}

impl<Own: Entropy> Secrets for Own {
    fn entropy(&self) -> &dyn Entropy {
        self
    }
}
