//! The limits on memory that are set for this process.

use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

/// In bytes, each with the words that say whose it is.
pub(super) fn limits(system: &mut System) -> impl Iterator<Item = (u64, &'static str)> {
    // Stacks, code and the allocator's slack take address space too, and going over it is fatal.
    let [addresses, data] = soft_limits().map(|limit| Some(limit? / 3 * 2));
    let limits = [
        (of_cgroup(system), "its cgroup (such as Slurm's --mem) allows"),
        (addresses, "ulimit -v leaves room for"),
        (data, "ulimit -d leaves room for"),
    ];
    limits.into_iter().filter_map(|(bytes, whose)| Some((bytes?, whose)))
}

/// glibc reserves 64 MB of addresses for each thread that calls it, even beside another allocator.
/// Under `ulimit -v` a dozen threads would leave no room, so there they all share one arena.
pub(crate) fn spare_address_space() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    #[expect(unsafe_code)]
    if soft_limits()[0].is_some() {
        // SAFETY: it sets a number in the allocator, under the allocator's lock.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
    }
}

/// On the address space, and on data.
fn soft_limits() -> [Option<u64>; 2] {
    #[cfg(target_os = "linux")]
    return [rlimit::Resource::AS, rlimit::Resource::DATA]
        .map(|resource| resource.get_soft().ok().filter(|&bytes| bytes != rlimit::INFINITY));
    #[cfg(not(target_os = "linux"))]
    [None; 2]
}

/// A group without a limit has all of the machine's memory.
fn of_cgroup(system: &mut System) -> Option<u64> {
    let own = sysinfo::get_current_pid().ok()?;
    system.refresh_processes_specifics(
        ProcessesToUpdate::Some(&[own]),
        false,
        ProcessRefreshKind::nothing(),
    );
    let limit = system.process(own)?.cgroup_limits()?.total_memory;
    (limit < system.total_memory()).then_some(limit)
}
