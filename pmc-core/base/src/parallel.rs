//! Threads. Work is split the same way on every machine, so they never change a result.

use std::panic::resume_unwind;
use std::sync::Mutex;
use std::sync::mpsc::{Receiver, Sender, TryRecvError, channel};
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
    let alone = |command: C| [work(0, command), work(1, command)];
    if nanoseconds < 10_000 || !available_parallelism().is_ok_and(|cores| cores.get() > 1) {
        return drive(&alone);
    }
    let (asked, answered) = (Mutex::new(None), Mutex::new(None));
    let serve = || drop(swap(&answered, swap(&asked, None).map(|command| work(1, command))));
    let (mut drive, mut result) = (Some(drive), None);
    with_server(&serve, &mut |server| {
        let shared = |command: C| {
            let Some(Server { ask, answers }) = server else { return alone(command) };
            swap(&asked, Some(command));
            ask.send(()).expect("the other thread is waiting");
            let own = work(0, command);
            let other = soon(answers).and_then(|()| swap(&answered, None));
            [own, other.expect("the other thread finishes its half")]
        };
        result = drive.take().map(|drive| drive(&shared));
    });
    result.expect("`drive` has run")
}

fn swap<T>(slot: &Mutex<Option<T>>, new: Option<T>) -> Option<T> {
    std::mem::replace(&mut slot.lock().expect("nothing panics under this lock"), new)
}

/// A thread that answers each request when it has served it. The channels carry no data, so that they
/// are compiled once.
struct Server {
    ask: Sender<()>,
    answers: Receiver<()>,
}

/// `client` gets None if there is no thread to be had.
fn with_server(serve: &(dyn Fn() + Sync), client: &mut dyn FnMut(Option<&Server>)) {
    scope(|scope| {
        let ((ask, requests), (answer, answers)) = (channel(), channel());
        let serve = move || {
            while soon(&requests).is_some_and(|()| {
                serve();
                answer.send(()).is_ok()
            }) {}
        };
        let is_running = Builder::new().spawn_scoped(scope, serve).is_ok();
        client(is_running.then_some(&Server { ask, answers }));
    });
}

/// Waits busily at first, since going to sleep takes longer than a round.
fn soon(receiver: &Receiver<()>) -> Option<()> {
    for _ in 0..2_000 {
        match receiver.try_recv() {
            Err(TryRecvError::Empty) => std::hint::spin_loop(),
            received => return received.ok(),
        }
    }
    receiver.recv().ok()
}
