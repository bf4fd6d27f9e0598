//! Stops waiting for a plan, so that no model can hang an editor that expands a macro.

use std::ops::ControlFlow;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use pmc_core::diagnostic::{Diagnostic, Result, Span};
use pmc_core::plan::{Family, Plan};
use pmc_core::progress::Progress;
use pmc_core::request::Request;

/// The worker is cancelled this long after the timeout, so that the caller always reports the
/// timeout and never the cancellation.
const GRACE: Duration = Duration::from_secs(1);

/// Solves `request` on another thread, and fails if that takes more than `seconds`. If no thread
/// can be started, it solves without a time limit.
pub fn plan(request: &Request, seconds: u32) -> Result<(Plan, Family)> {
    let start = Instant::now();
    let timeout = Duration::from_secs(seconds.into());
    let owned_request = request.clone();
    let progress = Progress::new(move |_| {
        if start.elapsed() > timeout + GRACE {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    // The channel closes when the work ends, however that comes.
    let (sender, receiver) = channel::<()>();
    let work = move || {
        let _open = sender;
        pmc_core::family(&owned_request, &progress)
    };
    let Ok(thread) = std::thread::Builder::new().spawn(work) else {
        return pmc_core::family(request, &Progress::default());
    };
    match receiver.recv_timeout(timeout) {
        Err(RecvTimeoutError::Timeout) => Err(Diagnostic::new(Span::START, format!("solving this takes more than the limit of {seconds} s"))
            .help("set `opt-level = 2` under `[profile.dev.build-override]` in Cargo.toml, use build.rs, or raise the limit with `max_seconds`")),
        _ => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
    }
}
