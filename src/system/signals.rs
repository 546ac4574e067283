//! Ctrl-C and its kin.

/// Calls `handler` on Ctrl-C, a request to terminate or a hang-up. A signal that was ignored when
/// the process started stays ignored, which is how `nohup` and a shell's `&` work.
pub(crate) fn on_request_to_stop(handler: impl FnMut() + Send + 'static) {
    // Without the handler, Ctrl-C still stops the process, and the last checkpoint stands.
    keeping_ignored(|| drop(ctrlc::set_handler(handler)));
}

#[cfg(not(unix))]
fn keeping_ignored(install: impl FnOnce()) {
    install()
}

#[cfg(unix)]
#[expect(unsafe_code)]
fn keeping_ignored(install: impl FnOnce()) {
    // SAFETY: zeros are a valid `sigaction`, and without a new action the call only fills in the old.
    let is_ignored = |&signal: &libc::c_int| unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    };
    let ignored =
        Vec::from_iter([libc::SIGINT, libc::SIGTERM, libc::SIGHUP].into_iter().filter(is_ignored));
    install();
    for signal in ignored {
        // SAFETY: ignoring a signal runs no code.
        unsafe { libc::signal(signal, libc::SIG_IGN) };
    }
}
