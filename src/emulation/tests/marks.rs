//! Liars that mark single users' copies. A user's update carries the mark into its submodel, where any
//! reader of the model finds it.

use std::sync::Arc;

use crate::emulation::network::interceptor::{Interceptor, Passage};
use crate::emulation::results::feed::Signal;
use crate::emulation::run::controls::Controls;
use crate::field::Fq;
use crate::ids::{DatabaseId, Role};
use crate::protocol::{Agreement, Extent, Layout, Message, ToUser, alphas};
use crate::{
    BoxError, Emulation, Federation, Part, Scenario, Scores, Snapshot, Tensors, Trainer, Turn, User,
};

const USERS: usize = 8;

/// It only decays its values, which start at zero.
struct Decay;

impl Trainer for Decay {
    fn federation(&self) -> Federation {
        let users = (0..USERS).map(|user| User::new(user % 3, 1));
        Federation::new(["a", "b", "c"], users).tensor("w", &[64 * USERS], Part::Submodel)
    }

    fn train(&self, _: &Turn, tensors: &mut Tensors) -> Result<Option<f64>, BoxError> {
        tensors.values_mut().iter_mut().for_each(|value| *value *= 0.5);
        Ok(Some(0.0))
    }

    fn evaluate(&self, _: &Snapshot) -> Result<Scores, BoxError> {
        Ok(Scores::new("nothing", 0.0))
    }
}

/// The first databases change the symbol that has the user's number, to lie on another codeword. That
/// agrees with as many honest databases as any can.
struct Markers {
    liars: usize,
    layout: Layout,
}

impl Markers {
    fn error(&self, liar: DatabaseId, read: &Agreement) -> Fq {
        let points = alphas(&read.databases);
        let over =
            |roots: &[Fq]| roots.iter().fold(Fq::ONE, |all, &root| all * (points[liar.0] - root));
        let agreeing = &points[points.len() + 1 - read.answers_needed(read.group)..];
        Fq::new(1000) * over(agreeing) / over(&self.layout.points(0..read.group))
    }
}

impl Interceptor for Markers {
    fn tamper(&self, Passage { from, .. }: Passage, message: &mut Message) {
        if let (Role::Database(liar), Message::User(user, ToUser::Answer(order, symbols))) =
            (from, message)
            && liar.0 < self.liars
        {
            symbols[0].as_mut().unwrap().0[user.0] += self.error(liar, &order.agreements[0]);
        }
    }
}

/// How many users' marks show in their own submodel's change and in no other, and how many wrote.
fn named(liars: usize, keys: &[(&str, usize)]) -> (usize, usize) {
    let scenario = Scenario::default().set("rounds", 1).unwrap().set("protocol.collusion", liars);
    let scenario = scenario.unwrap().set_all(keys).unwrap();
    let mut run = Emulation::with_trainer(&scenario, Decay).unwrap().run;
    let layout = run.setup.parts[0].layout;
    // A user's symbol is among the groups that start a period, which lie so far apart.
    let group = run.setup.parts[0].usual_read(Extent::Whole).group;
    let stride = (group..).step_by(group).find(|stride| stride % layout.period == 0).unwrap();
    run.interceptors.push(Arc::new(Markers { liars, layout }));
    let (mut changes, mut writes) = (vec![vec![false; USERS]; 3], 0);
    // The emulator's observer ends a run whose users were misled. No deployment has one.
    let _ = run.execute(Controls::default().tapping(vec![DatabaseId(0)]), &mut |signal| {
        if let Signal::Secret(write) = signal
            && write.committed
        {
            let groups = write.deltas[0].values.chunks(stride);
            for (moved, group) in changes[write.submodel.0].iter_mut().zip(groups) {
                *moved |= group.iter().any(|&value| value != Fq::ZERO);
            }
            writes += 1;
        }
        Ok(())
    });
    let is_named = |&user: &usize| (0..3).all(|own| changes[own][user] == (own == user % 3));
    ((0..USERS).filter(is_named).count(), writes)
}

#[test]
fn liars_name_every_users_submodel_unless_there_is_a_spare_answer_for_each_of_them() {
    assert_eq!(named(1, &[("protocol.redundancy", 0)]), (USERS, USERS));
    assert_eq!(named(2, &[("protocol.redundancy", 1)]), (USERS, USERS));
    assert_eq!([named(1, &[]), named(2, &[])], [(0, 0); 2]);
}
