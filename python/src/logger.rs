//! From the `log` crate to Python's `logging`.

use std::cell::OnceCell;

use log::{Level, LevelFilter, Log, Metadata, Record};
use pyo3::prelude::*;

use crate::caller::Caller;

thread_local! {
    /// With the lowest of Python's levels that it wants. A run logs on the thread that started it, so
    /// the lines of runs side by side do not mix.
    static LISTENER: OnceCell<(Caller, u32)> = const { OnceCell::new() };
}

struct Forwarder;

/// Sends this thread's lines to `caller`, for as long as the thread lasts.
pub(crate) fn forward_to(caller: &Caller) {
    log::set_logger(&Forwarder).ok();
    log::set_max_level(LevelFilter::Debug);
    let level = caller.call(|host| host.getattr("level")?.extract()).unwrap_or(u32::MAX);
    LISTENER.with(|listener| listener.set((caller.clone(), level)).ok());
}

fn python_level(level: Level) -> u32 {
    match level {
        Level::Error => 40,
        Level::Warn => 30,
        Level::Info => 20,
        Level::Debug | Level::Trace => 10,
    }
}

impl Log for Forwarder {
    fn enabled(&self, about: &Metadata) -> bool {
        let is_wanted = |&(_, lowest): &(Caller, u32)| python_level(about.level()) >= lowest;
        about.target().starts_with("pruw")
            && LISTENER.with(|listener| listener.get().is_some_and(is_wanted))
    }

    fn log(&self, record: &Record) {
        if self.enabled(record.metadata()) {
            let line = (python_level(record.level()), record.args().to_string());
            let job = move |host: &Bound<PyAny>| host.call_method1("log", line).map(drop);
            LISTENER.with(|listener| listener.get().map(|(caller, _)| caller.post(job)));
        }
    }

    fn flush(&self) {}
}
