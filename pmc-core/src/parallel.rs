//! Threads. Work is split the same way on every machine, so they never change a result.

use std::thread::{Builder, scope};

/// Runs `aside` on a thread with `stack` bytes while `here` runs. Where there are no threads, it runs after.
pub fn join<A: Send, B>(
    stack: usize,
    aside: impl Fn() -> A + Sync,
    here: impl FnOnce() -> B,
) -> (A, B) {
    scope(|scope| {
        let thread = Builder::new().stack_size(stack).spawn_scoped(scope, &aside);
        let own = here();
        let joined = thread
            .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        (joined.unwrap_or_else(|_| aside()), own)
    })
}

/// Both results, on two cores if `work`, in rough nanoseconds, repays a thread.
pub fn both<A: Send, B>(
    work: usize,
    first: impl Fn() -> A + Sync,
    second: impl FnOnce() -> B,
) -> (A, B) {
    if work < 500_000 { (first(), second()) } else { join(1 << 20, first, second) }
}
