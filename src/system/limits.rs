//! The limits on memory that Linux sets for a process. Elsewhere these files do not exist.

use std::fs::read_to_string;
use std::path::Path;

const ADDRESS_SPACE: &str = "Max address space";

/// In bytes, each with the words that say whose it is.
pub(super) fn limits() -> Vec<(u64, &'static str)> {
    // Stacks, code and the allocator's slack take address space too, and going over it is fatal.
    let soft = |name| soft_limit(&own("limits"), name).map(|bytes| bytes / 3 * 2);
    let limits = [
        (
            of_cgroups(&own("cgroup"), &own("mountinfo")),
            "its cgroup (such as Slurm's --mem) allows",
        ),
        (soft(ADDRESS_SPACE), "ulimit -v leaves room for"),
        (soft("Max data size"), "ulimit -d leaves room for"),
    ];
    limits.into_iter().filter_map(|(bytes, whose)| Some((bytes?, whose))).collect()
}

/// glibc reserves 64 MB of addresses for each thread that calls it, even beside another allocator.
/// Under `ulimit -v` a dozen threads would leave no room, so there they all share one arena.
pub(crate) fn spare_address_space() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    #[expect(unsafe_code)]
    if soft_limit(&own("limits"), ADDRESS_SPACE).is_some() {
        // SAFETY: it sets a number in the allocator, under the allocator's lock.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
    }
}

fn own(file: &str) -> String {
    read_to_string(format!("/proc/self/{file}")).unwrap_or_default()
}

fn soft_limit(limits: &str, name: &str) -> Option<u64> {
    limits.lines().find_map(|line| line.strip_prefix(name)?.split_whitespace().next()?.parse().ok())
}

/// The least over the process's group and all above it, in either version of cgroups.
fn of_cgroups(memberships: &str, mounts: &str) -> Option<u64> {
    let has_memory = |list: &str| list.split(',').any(|controller| controller == "memory");
    let of_mount = |line: &str| {
        let (place, kind) = line.split_once(" - ")?;
        let [_, _, _, root, mount, ..] = Vec::from_iter(place.split(' '))[..] else { return None };
        let (is_unified, file) = match Vec::from_iter(kind.split(' '))[..] {
            ["cgroup2", ..] => (true, "memory.max"),
            ["cgroup", _, options] if has_memory(options) => (false, "memory.limit_in_bytes"),
            _ => return None,
        };
        let group = memberships.lines().find_map(|line| {
            let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
            (if is_unified { controllers.is_empty() } else { has_memory(controllers) })
                .then_some(group)
        })?;
        // A container mounts only its own branch of the tree.
        let groups = Path::new(group).strip_prefix(root).ok()?.ancestors();
        let limit = |group| read_to_string(Path::new(mount).join(group).join(file)).ok();
        groups.filter_map(|group| limit(group)?.trim().parse().ok()).min()
    };
    mounts.lines().filter_map(of_mount).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_group_above_the_process_counts_in_both_versions() {
        let tree = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("slurm/memory.max", "9000"),
            ("slurm/job/memory.max", "4000"),
            ("slurm/job/step/memory.max", "max"),
            ("slurm/other/memory.max", "10"),
            ("memory.limit_in_bytes", "9223372036854771712"),
            ("job/memory.limit_in_bytes", "3000"),
        ] {
            let file = tree.path().join(file);
            std::fs::create_dir_all(file.parent().unwrap()).unwrap();
            std::fs::write(file, format!("{limit}\n")).unwrap();
        }
        let mount = |root, kind| {
            format!("35 24 0:30 {root} {} rw shared:9 - {kind}", tree.path().display())
        };
        let (unified, old) =
            (mount("/", "cgroup2 none rw"), mount("/box", "cgroup none rw,memory"));
        assert_eq!(of_cgroups("0::/slurm/job/step", &unified), Some(4000));
        assert_eq!(of_cgroups("0::/", &unified), None);
        assert_eq!(of_cgroups("5:cpu:/\n4:memory:/box/job\n0::/", &old), Some(3000));
    }
}
