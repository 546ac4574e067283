//! Running points side by side on this machine.

use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::points::Sweep;
use crate::error::Result;
use crate::library::{Emulation, Reopened};
use crate::system::memory;

impl Sweep {
    /// Runs every pending point, and tells `ended` of each, until `interrupt` is set.
    pub(crate) fn run_here(
        &self,
        threads: NonZeroUsize,
        interrupt: &Arc<AtomicBool>,
        ended: impl Fn(&Path, Result<()>) + Sync,
    ) {
        let (queue, points) = crossbeam_channel::unbounded();
        self.pending()
            .into_iter()
            .try_for_each(|point| queue.send(point))
            .expect("the receiver is held here");
        let at_once = side_by_side(points.len(), threads.get(), self.memory, memory::free());
        let threads = NonZeroUsize::new(threads.get() / at_once).unwrap_or(NonZeroUsize::MIN);

        let work = || {
            for point in points.try_iter().take_while(|_| !interrupt.load(Ordering::Relaxed)) {
                ended(&point, run(&point, threads, interrupt));
            }
        };
        // A thread that cannot start leaves its points to the others.
        std::thread::scope(|scope| {
            (1..at_once).for_each(|_| drop(std::thread::Builder::new().spawn_scoped(scope, work)));
            work()
        });
    }
}

fn side_by_side(points: usize, threads: usize, memory_of_each: u128, memory: u128) -> usize {
    // The estimate leaves out the allocator's slack, and the data while it is being read.
    let fitting = memory / (2 * memory_of_each).max(1);
    points.min(threads).min(fitting.try_into().unwrap_or(usize::MAX)).max(1)
}

fn run(point: &Path, threads: NonZeroUsize, interrupt: &Arc<AtomicBool>) -> Result<()> {
    if let Reopened::Unfinished(emulation) = Emulation::reopen(point)? {
        emulation.threads(threads).stop_on(interrupt.clone()).run()?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cores_and_memory_both_bound_how_many_run_at_once() {
        assert_eq!([1, 100, 300, 9000].map(|each| side_by_side(20, 8, each, 1000)), [8, 5, 1, 1]);
        assert_eq!(side_by_side(3, 8, 1, 1000), 3);
    }
}
