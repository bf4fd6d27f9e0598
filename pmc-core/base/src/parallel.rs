//! Threads. Work is split the same way on every machine, so threads never change a result.

use std::panic::resume_unwind;
use std::sync::mpsc::{Receiver, TryRecvError, channel};
use std::thread::{Builder, available_parallelism, scope};

/// Runs `aside` on a new thread with `stack` bytes, while `here` runs on the current one. The first result
/// is `None` if the system cannot start a thread.
pub fn join<A: Send, B>(
    stack: usize,
    aside: impl FnOnce() -> A + Send,
    here: impl FnOnce() -> B,
) -> (Option<A>, B) {
    scope(|scope| {
        let thread = Builder::new().stack_size(stack).spawn_scoped(scope, aside).ok();
        let result_here = here();
        let result_aside =
            thread.map(|thread| thread.join().unwrap_or_else(|panic| resume_unwind(panic)));
        (result_aside, result_here)
    })
}

/// Runs both functions, on two cores if their `work`, in rough nanoseconds, repays the start of a thread.
pub fn both<A: Send, B>(
    work: usize,
    first: impl Fn() -> A + Sync,
    second: impl FnOnce() -> B,
) -> (A, B) {
    let (first_result, second_result) =
        if work < 500_000 { (None, second()) } else { join(1 << 20, &first, second) };
    (first_result.unwrap_or_else(first), second_result)
}

/// Runs work that comes as many short rounds, each in two halves. `drive` starts each round with a command,
/// and gets the results of both halves. One further thread serves all the rounds, if a round takes enough
/// `nanoseconds` to repay the wait for that thread.
pub fn in_halves<C: Copy + Send, R: Send, T>(
    nanoseconds: usize,
    work: impl Fn(usize, C) -> R + Sync,
    drive: impl FnOnce(&dyn Fn(C) -> [R; 2]) -> T,
) -> T {
    let alone = |command: C| [work(0, command), work(1, command)];
    if nanoseconds < 10_000 || !available_parallelism().is_ok_and(|cores| cores.get() > 1) {
        return drive(&alone);
    }
    scope(|scope| {
        let (command_sender, commands) = channel();
        let (result_sender, results) = channel();
        let work = &work;
        let serve = move || {
            while let Some(command) = receive_soon(&commands)
                && result_sender.send(work(1, command)).is_ok()
            {}
        };
        if Builder::new().spawn_scoped(scope, serve).is_err() {
            return drive(&alone);
        }
        drive(&|command: C| {
            command_sender.send(command).expect("the other thread is waiting");
            let first_half = work(0, command);
            [first_half, receive_soon(&results).expect("the other thread finishes its half")]
        })
    })
}

/// Waits busily at first, since going to sleep takes longer than a round.
fn receive_soon<T>(receiver: &Receiver<T>) -> Option<T> {
    for _ in 0..2_000 {
        match receiver.try_recv() {
            Err(TryRecvError::Empty) => std::hint::spin_loop(),
            received => return received.ok(),
        }
    }
    receiver.recv().ok()
}
