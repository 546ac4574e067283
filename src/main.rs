//! The `pruw` command.

/// Every round allocates and frees its messages. The system's allocator hands that memory back each
/// time, and the next round pays for it in page faults.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    pruw::internal::main()
}
