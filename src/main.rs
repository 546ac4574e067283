//! The `pruw` command.

/// Every round allocates and frees its messages. The system's allocator hands that memory back each
/// time, and the next round pays for it in page faults.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    let mut words = std::env::args_os();
    let program = words.next().map(|name| std::env::current_exe().map_or(name, Into::into));
    pruw::program::command(program.as_slice(), &Vec::from_iter(words)).into()
}
