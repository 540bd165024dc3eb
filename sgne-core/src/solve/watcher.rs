//! The observer and the alarm: the two ways in which a run is stopped from outside.

use super::{Status, options::Observer};
use crate::method::Progress;
use crate::problem::Context;
use std::time::{Duration, Instant};

/// However long rounds and stopping tests take, the observer is called again after this time.
const SILENCE: Duration = Duration::from_millis(100);

pub(super) struct Watcher<'g, 'a> {
    context: &'g Context<'g>,
    observer: Option<Observer<'a>>,
    pub progress: Progress,
    called: Instant,
    has_objected: bool,
    /// Why the run must stop, once all ranks know.
    pub verdict: Option<Status>,
}

impl<'g, 'a> Watcher<'g, 'a> {
    pub fn new(context: &'g Context<'g>, observer: Option<Observer<'a>>) -> Self {
        let progress =
            Progress { round: 0, samples: 0, step: 0.0, distance: None, estimate_spread: None, price_spread: None };
        Self { context, observer, progress, called: Instant::now(), has_objected: false, verdict: None }
    }

    /// Shows the observer the progress, if that is `due` or it has not been called for a while.
    pub fn show(&mut self, due: bool) {
        if let Some(observer) = self.observer.as_mut().filter(|_| !self.has_objected)
            && (due || self.called.elapsed() >= SILENCE)
        {
            self.has_objected = observer(&self.progress).is_break();
            self.called = Instant::now();
        }
    }

    /// Whether the run must stop. All ranks must ask at once.
    pub fn must_stop(&mut self) -> bool {
        self.show(false);
        let (alarm, team) = (&self.context.alarm, &self.context.team);
        let own = [self.has_objected || alarm.is_flagged(), alarm.is_past_deadline()];
        let [interrupted, late] = team.any_of(own);
        self.verdict =
            self.verdict.or(interrupted.then_some(Status::Interrupted)).or(late.then_some(Status::TimeLimit));
        self.verdict.is_some()
    }
}
