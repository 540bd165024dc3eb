//! Ends a run from outside: at a time limit, or when a flag is raised.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// Most rounds end within this time, and a run that stops between rounds resumes to the same bits.
const GRACE: Duration = Duration::from_millis(200);

#[derive(Debug, Default)]
pub(crate) struct Alarm<'a> {
    deadline: Option<Instant>,
    flag: Option<&'a AtomicBool>,
    /// When it was first heard.
    rang: OnceLock<Instant>,
}

impl<'a> Alarm<'a> {
    pub fn new(time_limit: Option<Duration>, flag: Option<&'a AtomicBool>) -> Self {
        Self { deadline: time_limit.and_then(|limit| Instant::now().checked_add(limit)), flag, rang: OnceLock::new() }
    }

    pub fn is_past_deadline(&self) -> bool {
        self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    pub fn is_flagged(&self) -> bool {
        self.flag.is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    /// Whether a loop inside a round should give up, and leave its step inexact.
    pub fn is_overdue(&self) -> bool {
        (self.is_flagged() || self.is_past_deadline()) && self.rang.get_or_init(Instant::now).elapsed() > GRACE
    }
}
