//! Running the library without the GIL, so that Ctrl-C still reaches Python.
//!
//! No thread outlives a call, and rayon's global pool is never used, so a forked child finds nothing missing.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use bnquery::{Error, Options};
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::errors::Fallible;
use crate::settings::Settings;

pub const TICK: Duration = Duration::from_millis(30);

thread_local! {
    /// Makes rayon run parallel work on this very thread.
    static THIS_THREAD: Option<ThreadPool> = ThreadPoolBuilder::new().num_threads(1).use_current_thread().build().ok();
}

/// Does the work on other threads, while this one looks for signals.
pub fn patiently<T: Send>(
    py: Python,
    settings: &Settings,
    work: impl FnOnce(&Options) -> Result<T, Error> + Send,
) -> Fallible<T> {
    let cancel = Arc::new(AtomicBool::new(false));
    let options = settings.options.clone().cancel_on(cancel.clone());
    let pool = ThreadPoolBuilder::new()
        .num_threads(settings.threads)
        .build()
        .map_err(|error| Error::Options(error.to_string()))?;
    py.detach(|| {
        std::thread::scope(|scope| {
            let (is_working, has_ended) = mpsc::channel::<()>();
            let worker = scope.spawn(move || {
                let _is_working = is_working;
                pool.install(|| work(&options))
            });
            while has_ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                if let Err(signal) = Python::attach(|py| py.check_signals()) {
                    cancel.store(true, Ordering::Relaxed);
                    return Err(signal.into());
                }
            }
            Ok(worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?)
        })
    })
}

/// Starting a thread takes longer than most exact answers, so this one tries for a moment first. What it finds
/// stands only if `is_final`, since the short limit may have left an estimate.
pub fn quickly<T: Send>(
    py: Python,
    settings: &Settings,
    work: impl Fn(&Options) -> Result<T, Error> + Send + Sync,
    is_final: impl Fn(&T) -> bool,
) -> Fallible<T> {
    if settings.time_limit.is_none_or(|limit| limit > TICK) && THIS_THREAD.with(Option::is_some) {
        let brief = settings.options.clone().time_limit(Some(TICK));
        if let Ok(answer) = py.detach(|| work(&brief))
            && is_final(&answer)
        {
            return Ok(answer);
        }
    }
    patiently(py, settings, work)
}
