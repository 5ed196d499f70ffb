//! The `overstory` program.

/// The system allocator keeps much of what the cache evicts, and the process would outgrow its budget.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    overstory::run()
}
