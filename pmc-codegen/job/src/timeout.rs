//! Stops waiting for a plan, so that no model can hang an editor that expands a macro.

use std::ops::ControlFlow;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use pmc_core::diagnostic::{Diagnostic, Result, Span};
use pmc_core::plan::{Family, Plan};
use pmc_core::progress::Progress;
use pmc_core::request::Request;

/// The work is called off so much later, so that the message is always the same.
const GRACE: Duration = Duration::from_secs(1);

pub fn plan(request: &Request, seconds: u32) -> Result<(Plan, Family)> {
    let start = Instant::now();
    let timeout = Duration::from_secs(seconds.into());
    let own = request.clone();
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
        pmc_core::family(&own, &progress)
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
