//! The threads under the actors.

use std::sync::Arc;
use std::time::{Duration, Instant};

use actix::{Actor, Addr, Arbiter, ArbiterHandle, Context, System, SystemRunner};
use tokio::runtime::{Builder, Runtime};

use crate::error::{Cause, Result};
use crate::system::quietly;

/// Waking a thread takes as long as a whole phase of a small model. In a longer round it hardly counts.
const VIGIL: Duration = Duration::from_millis(2);

/// How often a thread looks for mail before it offers its core to any other.
const LOOKS: usize = 16;

/// They take new actors in turn. The first is the driver's, which only waits while actors work.
pub(super) struct Threads {
    all: Vec<ArbiterHandle>,
    /// Joined when dropped.
    spawned: Vec<Arbiter>,
    started: usize,
    /// The vigils end early if this is dropped.
    candle: Arc<()>,
}

/// Makes this thread the first one.
pub(super) fn system() -> Result<SystemRunner> {
    Ok(quietly(|| System::with_tokio_rt(runtime)).ok_or(Cause::NoThread)?)
}

/// Without sockets or timers, a message to a thread that is awake takes no system call.
fn runtime() -> Runtime {
    Builder::new_current_thread().build().expect("it opens nothing")
}

impl Threads {
    pub(super) fn new(count: usize) -> Result<Self> {
        let all = vec![Arbiter::current()];
        let mut threads = Self { all, spawned: Vec::new(), started: 0, candle: Arc::default() };
        for _ in 1..count {
            let arbiter = quietly(|| Arbiter::with_tokio_rt(runtime)).ok_or(Cause::NoThread)?;
            threads.all.push(arbiter.handle());
            threads.spawned.push(arbiter);
        }
        Ok(threads)
    }

    pub(super) fn start<A: Actor<Context = Context<A>> + Send>(&mut self, actor: A) -> Addr<A> {
        let thread = &self.all[self.started % self.all.len()];
        self.started += 1;
        A::start_in_arbiter(thread, |_| actor)
    }

    /// For a moment, has threads watch their mailboxes where they would sleep.
    pub(super) fn keep_awake(&mut self) {
        if self.spawned.is_empty() {
            return;
        }
        self.candle = Arc::default();
        let end = Instant::now() + VIGIL;
        for thread in &self.all {
            let candle = Arc::downgrade(&self.candle);
            thread.spawn(async move {
                while candle.strong_count() > 0 && Instant::now() < end {
                    for _ in 0..LOOKS {
                        tokio::task::yield_now().await;
                    }
                    std::thread::yield_now();
                }
            });
        }
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        for arbiter in self.spawned.drain(..) {
            arbiter.stop();
            arbiter.join().ok();
        }
    }
}
