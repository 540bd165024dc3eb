//! Threads that help the calling one through phases of a few dozen microseconds.
//!
//! A general pool lets its threads sleep between such phases, and waits for them to wake. With
//! rayon, two threads were no faster than one on the paper's Cournot game. These helpers stay awake
//! for a while, and the caller never waits for one that has not begun.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError, RwLock, TryLockError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

/// How long a helper looks for work before it sleeps.
const WAKEFUL: Duration = Duration::from_millis(2);

/// A helper runs the user's functions, so it needs as much stack as the caller may have been given.
/// Only what is used takes memory.
const STACK: usize = if usize::BITS >= 64 { 256 << 20 } else { 8 << 20 };

type Job<'a> = &'a (dyn Fn() + Sync);

#[derive(Default)]
struct Board {
    /// Helpers hold the read lock for as long as they run the job.
    job: RwLock<Option<Job<'static>>>,
    posted: AtomicU64,
    dismissed: AtomicBool,
    panic: Mutex<Option<Box<dyn std::any::Any + Send>>>,
}

pub(super) struct Crew {
    board: Arc<Board>,
    helpers: Vec<JoinHandle<()>>,
}

/// Waits busily, but lets another thread on the same core run.
fn pause(turn: u32) {
    if turn.is_multiple_of(256) { thread::yield_now() } else { std::hint::spin_loop() }
}

impl Board {
    /// Returns only when no helper runs the job that was there.
    fn post(&self, job: Option<Job<'static>>) {
        let mut turn = 0u32;
        loop {
            match self.job.try_write() {
                Ok(mut slot) => return *slot = job,
                Err(TryLockError::Poisoned(slot)) => return *slot.into_inner() = job,
                Err(TryLockError::WouldBlock) => turn = turn.wrapping_add(1),
            }
            pause(turn);
        }
    }

    fn serve(&self) {
        let (mut seen, mut since, mut turn) = (0, Instant::now(), 0u32);
        while !self.dismissed.load(Ordering::Acquire) {
            let posted = self.posted.load(Ordering::Acquire);
            if std::mem::replace(&mut seen, posted) != posted {
                if let Ok(job) = self.job.try_read()
                    && let Some(Err(panic)) = job.map(|job| catch_unwind(AssertUnwindSafe(job)))
                {
                    *self.panic.lock().unwrap_or_else(PoisonError::into_inner) = Some(panic);
                }
                since = Instant::now();
            }
            turn = turn.wrapping_add(1);
            if turn.is_multiple_of(256) && since.elapsed() > WAKEFUL {
                thread::park();
            }
            pause(turn);
        }
    }
}

impl Crew {
    /// Starts so many helpers, or as many as the system allows.
    pub fn new(helpers: usize) -> Self {
        let board = Arc::new(Board::default());
        let start = |board: Arc<Board>| thread::Builder::new().stack_size(STACK).spawn(move || board.serve()).ok();
        Self { helpers: (0..helpers).map_while(|_| start(board.clone())).collect(), board }
    }

    /// The number of threads, with the caller's.
    pub fn threads(&self) -> usize {
        self.helpers.len() + 1
    }

    /// Does `work` for every item. The caller takes them from the front and the helpers from the
    /// back, so that an item's data mostly stays in one core's cache.
    pub fn for_each<I: DoubleEndedIterator + Send>(&mut self, items: I, work: impl Fn(I::Item) + Sync) {
        let items = Mutex::new(items);
        let drain = |take: fn(&mut I) -> Option<I::Item>| {
            std::iter::from_fn(|| take(&mut *items.lock().ok()?)).for_each(&work);
        };
        let help = || drain(I::next_back);
        #[allow(unsafe_code)]
        // SAFETY: Only the lifetime changes. The job is reachable through the board alone, under
        // its read lock, and is taken off under the write lock before this function returns or
        // unwinds. `&mut self` keeps anyone else from posting meanwhile.
        let job = unsafe { std::mem::transmute::<Job<'_>, Job<'static>>(&help) };
        self.board.post(Some(job));
        let own = catch_unwind(AssertUnwindSafe(|| {
            self.board.posted.fetch_add(1, Ordering::Release);
            self.helpers.iter().for_each(|helper| helper.thread().unpark());
            drain(I::next);
        }));
        self.board.post(None);
        let theirs = self.board.panic.lock().unwrap_or_else(PoisonError::into_inner).take();
        if let Some(panic) = own.err().or(theirs) {
            resume_unwind(panic);
        }
    }
}

/// The helpers end by themselves; they hold nothing but the board.
impl Drop for Crew {
    fn drop(&mut self) {
        self.board.dismissed.store(true, Ordering::Release);
        self.helpers.iter().for_each(|helper| helper.thread().unpark());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_item_is_done_once_and_a_helpers_panic_reaches_the_caller() {
        let (mut crew, mut counts) = (Crew::new(3), [0; 40]);
        (0..2000).for_each(|_| crew.for_each(counts.iter_mut(), |count| *count += 1));
        assert_eq!(counts, [2000; 40]);

        // The caller stays in its item until a helper has the other.
        let meeting = std::sync::Barrier::new(2);
        let work = |item| assert!((meeting.wait(), item == 0).1);
        assert!(catch_unwind(AssertUnwindSafe(|| crew.for_each(0..2, work))).is_err());
        crew.for_each(counts.iter_mut(), |count| *count = 0);
        assert_eq!(counts, [0; 40]);
    }
}
