//! Coding matrices depend only on public points, and the same few recur in every access.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use ndarray::Array2;

use crate::field::Fq;

/// Random selections never repeat, so a full memo is emptied.
const CAPACITY: usize = 256;

/// What a matrix is for, with all that it depends on.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Coding {
    Share { alphas: Vec<Fq>, points: Vec<Fq>, mask_terms: usize },
    Decode { alphas: Vec<Fq>, poles: Vec<Fq>, at: Option<Fq> },
}

thread_local! {
    static MEMO: RefCell<BTreeMap<Coding, Rc<Array2<Fq>>>> = RefCell::default();
}

pub(crate) fn recall(coding: Coding, compute: impl FnOnce() -> Array2<Fq>) -> Rc<Array2<Fq>> {
    MEMO.with_borrow_mut(|memo| {
        if memo.len() == CAPACITY {
            memo.clear();
        }
        memo.entry(coding).or_insert_with(|| Rc::new(compute())).clone()
    })
}
