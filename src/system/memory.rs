//! Refusing work that would not fit, before any of it is allocated.

use sysinfo::System;

use super::limits::limits;
use crate::error::{Error, Result};
use crate::text::bytes;

/// The bytes that this process can hope to get and that nothing else is using now.
pub(crate) fn free() -> u128 {
    least(System::available_memory).0
}

/// Of the machine's `amount` and the process's limits, with the words that say which it is.
fn least(amount: fn(&System) -> u64) -> (u128, &'static str) {
    let least = System::new().ok().and_then(|mut system| {
        system.refresh_memory();
        // It is zero where the platform does not say.
        let machine = Some((amount(&system), "the machine has")).filter(|machine| machine.0 > 0);
        machine.into_iter().chain(limits(&mut system)).min()
    });
    least.map_or((usize::MAX as u128, "addresses reach"), |(bytes, whose)| (bytes.into(), whose))
}

/// A product that sticks at the top instead of wrapping.
pub(crate) fn product(factors: &[usize]) -> u128 {
    factors.iter().fold(1, |product: u128, &factor| product.saturating_mul(factor as u128))
}

/// One part of an estimate, with the key that shrinks it.
pub(crate) struct Need {
    pub bytes: u128,
    pub what: &'static str,
    pub key: &'static str,
    pub remedy: &'static str,
}

pub(crate) fn total(needs: &[Need]) -> u128 {
    needs.iter().fold(0, |sum: u128, need| sum.saturating_add(need.bytes))
}

/// Refuses `needs` that exceed the machine, and blames the largest.
pub(crate) fn check(needs: &[Need]) -> Result<()> {
    // Asking the system takes longer than a small run does.
    const SURELY_FITS: u128 = 64 << 20;
    let total = total(needs);
    let room = (total > SURELY_FITS).then(|| least(System::total_memory));
    let Some((available, whose)) = room.filter(|room| total > room.0) else { return Ok(()) };
    let Need { what, key, remedy, .. } =
        needs.iter().max_by_key(|need| need.bytes).expect("something was needed");
    let (total, available) = (bytes(total as f64), bytes(available as f64));
    Err(Error::setting(
        key,
        format!(
            "this run needs about {total} of memory, mostly for {what}, and {whose} \
             {available}. {remedy}"
        ),
    ))
}
