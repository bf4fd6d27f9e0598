//! Threads. Work is split the same way on every machine, so they never change a result.

use std::panic::resume_unwind;
use std::sync::mpsc::{Receiver, TryRecvError, channel};
use std::thread::{Builder, available_parallelism, scope};

/// Runs `aside` on a thread with `stack` bytes while `here` runs. None if there is no such thread to be had.
pub fn join<A: Send, B>(
    stack: usize,
    aside: impl FnOnce() -> A + Send,
    here: impl FnOnce() -> B,
) -> (Option<A>, B) {
    let (mut aside, mut here, mut theirs, mut own) = (Some(aside), Some(here), None, None);
    run_both(stack, &mut || theirs = aside.take().map(|work| work()), &mut || {
        own = here.take().map(|work| work())
    });
    (theirs, own.expect("`here` has run"))
}

/// Not generic, so that threads are compiled once.
fn run_both(stack: usize, aside: &mut (dyn FnMut() + Send), here: &mut dyn FnMut()) {
    scope(|scope| {
        let thread = Builder::new().stack_size(stack).spawn_scoped(scope, aside);
        here();
        if let Ok(Err(panic)) = thread.map(|thread| thread.join()) {
            resume_unwind(panic);
        }
    });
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

/// For work that comes as many short rounds, each in two halves. `drive` starts each round with a
/// command, and gets the results of both. A second thread serves all the rounds, if one takes enough
/// `nanoseconds` to repay the wait for it.
pub fn in_halves<C: Copy + Send, R: Send, T>(
    nanoseconds: usize,
    work: impl Fn(usize, C) -> R + Sync,
    drive: impl FnOnce(&dyn Fn(C) -> [R; 2]) -> T,
) -> T {
    let (work, alone) = (&work, |command: C| [work(0, command), work(1, command)]);
    if nanoseconds < 10_000 || !available_parallelism().is_ok_and(|cores| cores.get() > 1) {
        return drive(&alone);
    }
    scope(|scope| {
        let ((ask, commands), (answer, results)) = (channel(), channel());
        let serve = move || {
            while soon(&commands).is_some_and(|command| answer.send(work(1, command)).is_ok()) {}
        };
        if Builder::new().spawn_scoped(scope, serve).is_err() {
            return drive(&alone);
        }
        drive(&move |command| {
            ask.send(command).expect("the other thread is waiting");
            [work(0, command), soon(&results).expect("the other thread finishes its half")]
        })
    })
}

/// Waits busily at first, since going to sleep takes longer than a round.
fn soon<T>(receiver: &Receiver<T>) -> Option<T> {
    for _ in 0..2_000 {
        match receiver.try_recv() {
            Err(TryRecvError::Empty) => std::hint::spin_loop(),
            received => return received.ok(),
        }
    }
    receiver.recv().ok()
}
