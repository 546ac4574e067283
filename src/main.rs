//! The `pruw` command.

fn main() -> std::process::ExitCode {
    pruw::internal::main()
}
