//! The emulation runs on threads of its own. Whatever needs Python goes to the thread that called it,
//! which otherwise waits without the GIL.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use pruw::{BoxError, Event};
use pyo3::prelude::*;

use crate::{RunError, exception, json};

/// How long Ctrl-C may go unnoticed.
const PATIENCE: Duration = Duration::from_millis(50);

/// It is given the package's `Host`.
type Work = Box<dyn FnOnce(&Bound<PyAny>) -> PyResult<()> + Send>;

struct Job {
    work: Work,
    /// Whether it is done even after an exception, since a checkpoint needs it.
    saves: bool,
}

/// The way to the calling thread.
#[derive(Clone)]
pub(crate) struct Caller {
    jobs: Sender<Job>,
    /// Raised by the first exception.
    pub stop: Arc<AtomicBool>,
    /// Raised by `pruw.Stop`.
    pub finish: Arc<AtomicBool>,
}

impl Caller {
    /// Waits for the result. After an exception, Python is not called again.
    pub(crate) fn call<T: Send + 'static>(
        &self,
        job: impl FnOnce(&Bound<PyAny>) -> PyResult<T> + Send + 'static,
    ) -> Result<T, BoxError> {
        self.ask(job, false)
    }

    /// The same, but Python is called even after an exception.
    pub(crate) fn call_to_save<T: Send + 'static>(
        &self,
        job: impl FnOnce(&Bound<PyAny>) -> PyResult<T> + Send + 'static,
    ) -> Result<T, BoxError> {
        self.ask(job, true)
    }

    fn ask<T: Send + 'static>(
        &self,
        job: impl FnOnce(&Bound<PyAny>) -> PyResult<T> + Send + 'static,
        saves: bool,
    ) -> Result<T, BoxError> {
        let (reply, replies) = crossbeam_channel::bounded(1);
        let stop = self.stop.clone();
        let work: Work = Box::new(move |host| {
            let (answer, result) = match job(host) {
                Ok(value) => (Ok(value), Ok(())),
                Err(error) => (Err(error.to_string()), Err(error)),
            };
            // Before the reply, so that the run cannot begin another round.
            stop.fetch_or(result.is_err(), Ordering::Relaxed);
            reply.send(answer).ok();
            result
        });
        self.jobs.send(Job { work, saves }).ok();
        Ok(replies.recv().map_err(|_| "it was interrupted")??)
    }

    pub(crate) fn post(&self, job: impl FnOnce(&Bound<PyAny>) -> PyResult<()> + Send + 'static) {
        self.jobs.send(Job { work: Box::new(job), saves: false }).ok();
    }

    /// Tells the host of each round, of so many.
    pub(crate) fn watcher(&self, rounds: u32) -> impl FnMut(&Event) {
        move |event| {
            if let Event::Round(report) = event {
                let news = (report.round, rounds, json(report));
                let is_last =
                    self.call(move |host| host.call_method1("end_round", news)?.extract());
                self.finish.fetch_or(is_last.unwrap_or(false), Ordering::Relaxed);
            }
        }
    }
}

/// Does `work` on a new thread, and its jobs on this one.
pub(crate) fn serve<T: Send + 'static>(
    host: &Bound<PyAny>,
    work: impl FnOnce(&Caller) -> Result<T, pruw::Error> + Send + 'static,
) -> PyResult<T> {
    let ((jobs, queue), stop) = (crossbeam_channel::bounded(256), Arc::<AtomicBool>::default());
    let caller = Caller { jobs, stop: stop.clone(), finish: Arc::default() };
    let worker = std::thread::Builder::new().spawn(move || work(&caller));
    let worker = worker.map_err(|error| RunError::new_err(format!("no thread starts: {error}")))?;

    let run = |job: Job| {
        let result = catch_unwind(AssertUnwindSafe(|| (job.work)(host)));
        result.unwrap_or_else(|panic| Err(panicked(panic)))
    };
    let served = do_jobs(host, &queue, run);
    if served.is_err() {
        // The run saves what it can and lets go of its folder, unless a second Ctrl-C comes first.
        stop.store(true, Ordering::Relaxed);
        do_jobs(host, &queue, |job| if job.saves { run(job) } else { Ok(()) })?;
    }
    let result = host.py().detach(|| worker.join());
    served?;
    result.map_err(panicked)?.map_err(exception)
}

/// Until the work is over, or a job or a signal raises an exception.
fn do_jobs(
    host: &Bound<PyAny>,
    queue: &Receiver<Job>,
    run: impl Fn(Job) -> PyResult<()>,
) -> PyResult<()> {
    loop {
        match host.py().detach(|| queue.recv_timeout(PATIENCE)) {
            Ok(job) => run(job)?,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
        }
        host.py().check_signals()?;
    }
}

fn panicked(panic: Box<dyn Any + Send>) -> PyErr {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("it gave no reason");
    RunError::new_err(format!("the emulator panicked, which is a bug in pruw: {text}"))
}
