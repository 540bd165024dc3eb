//! Lets a signal end a run with its best point.

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;
use std::sync::{Arc, atomic::AtomicBool};

/// A flag that the first signal raises. A second signal ends the process.
pub(super) fn interruption() -> Arc<AtomicBool> {
    let raised = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM].into_iter().chain(hang_up()) {
        // Without a handler, the signal still ends the process.
        _ = flag::register_conditional_shutdown(signal, 1, raised.clone());
        _ = flag::register(signal, raised.clone());
    }
    raised
}

/// The signal of a closing terminal, if it is known not to be ignored, as it is under `nohup`.
#[cfg(unix)]
fn hang_up() -> Option<i32> {
    use signal_hook::consts::SIGHUP;
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let ignored = u128::from_str_radix(status.split_once("SigIgn:")?.1.split_whitespace().next()?, 16).ok()?;
    (ignored & 1 << (SIGHUP - 1) == 0).then_some(SIGHUP)
}

#[cfg(not(unix))]
fn hang_up() -> Option<i32> {
    None
}
