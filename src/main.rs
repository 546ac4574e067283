//! The `pruw` command.

/// Every round allocates and frees its messages. The system's allocator hands that memory back each
/// time, and page faults then take up to a quarter of a run.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    pruw::internal::main()
}
