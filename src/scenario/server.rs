//! What takes a model in the clear: the `[server]` table, and narrow reads.

use super::resolver::Resolver;
use crate::error::{Error, Result};
use crate::protocol::{Bits, Design, Method, Optimizer};
use crate::text::two_figures;

const OPTIMIZER: &str = "server.optimizer";
const RATE: &str = "server.rate";
const READ_BITS: &str = "protocol.read_bits";

/// Adam's defaults, over the size of one value of a usual update.
const RATE_OVER_MOVE: f64 = 2.0;
const TAU_OVER_MOVE: f64 = 0.5;

/// Refuses what shares do not allow, unless the `design` has its model in the clear. A preset gives way.
pub(super) fn check(keys: &mut Resolver, design: &Design) -> Result<()> {
    if design.is_open() || !design.scheme.is_private() {
        return Ok(());
    }
    [OPTIMIZER, RATE, READ_BITS].into_iter().for_each(|key| keys.give_way(key));
    let key = match method(&mut keys.clone()) {
        Some(Method::Sgd) => RATE,
        Some(_) => OPTIMIZER,
        None if keys.is_given(READ_BITS) => READ_BITS,
        None => return Ok(()),
    };
    let problem = "databases can only add to a model that is hidden from them. Set protocol.open = true, which shows \
                   them the model and each round's sum";
    Err(Error::setting(key, problem))
}

pub(super) fn read_bits(keys: &mut Resolver) -> Option<Bits> {
    keys.optional(READ_BITS).map(Bits)
}

/// `None` if the model simply takes each round's sum.
pub(super) fn method(keys: &mut Resolver) -> Option<Method> {
    match keys.optional::<String>(OPTIMIZER).as_deref() {
        Some("momentum") => Some(Method::Momentum),
        Some("adam") => Some(Method::Adam),
        Some("yogi") => Some(Method::Yogi),
        _ => keys.optional(RATE).filter(|&rate: &f64| rate != 1.0).map(|_| Method::Sgd),
    }
}

/// Where a usual update moves each value by about `usual_move`.
pub(super) fn optimizer(keys: &mut Resolver, method: Method, usual_move: f64) -> Optimizer {
    let scaled = |factor: f64| two_figures((factor * usual_move).clamp(1e-12, 1e9));
    let is_adaptive = method.moments() == 2;
    Optimizer {
        method,
        rate: keys.or(RATE, if is_adaptive { scaled(RATE_OVER_MOVE) } else { 1.0 }),
        beta1: if method == Method::Sgd { 0.0 } else { keys.or("server.beta1", 0.5) },
        beta2: if is_adaptive { keys.or("server.beta2", 0.99) } else { 0.0 },
        tau: if is_adaptive { keys.or("server.tau", scaled(TAU_OVER_MOVE)) } else { 0.0 },
    }
}
