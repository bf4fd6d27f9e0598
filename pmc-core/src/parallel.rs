//! Threads. Work is split the same way on every machine, so they never change a result.

use std::panic::resume_unwind;
use std::thread::{Builder, scope};

/// Runs `aside` on a thread with `stack` bytes while `here` runs. None if there is no such thread to be had.
pub fn join<A: Send, B>(
    stack: usize,
    aside: impl FnOnce() -> A + Send,
    here: impl FnOnce() -> B,
) -> (Option<A>, B) {
    scope(|scope| {
        let thread = Builder::new().stack_size(stack).spawn_scoped(scope, aside);
        let own = here();
        (thread.ok().map(|thread| thread.join().unwrap_or_else(|panic| resume_unwind(panic))), own)
    })
}

/// Both results, on two cores if `work`, in rough nanoseconds, repays a thread.
pub fn both<A: Send, B>(
    work: usize,
    first: impl Fn() -> A + Sync,
    second: impl FnOnce() -> B,
) -> (A, B) {
    let (aside, own) =
        if work < 500_000 { (None, second()) } else { join(1 << 20, &first, second) };
    (aside.unwrap_or_else(first), own)
}
