use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use super::memory;

/// Work stops growing at this share of the limit, since memory is only looked at now and then.
const FULL_PERCENT: u64 = 80;
const LAST_PERCENT: u64 = 95;
/// When memory is full, what holds less than this share of it may go on.
const SMALL_PERCENT: u64 = 5;
/// So many basic steps take some tens of microseconds, and a look at the clock far less.
const STEPS_BETWEEN_LOOKS: usize = 1 << 14;

/// The basic steps since the last look at the budget. Each copy of a budget counts its own.
#[derive(Debug, Default)]
struct Steps(AtomicUsize);

impl Clone for Steps {
    fn clone(&self) -> Self {
        Self::default()
    }
}

/// When to stop: at a deadline, once another thread raises a flag, or when memory is full.
#[derive(Debug, Clone, Default)]
pub struct Budget {
    deadline: Option<Instant>,
    flags: Vec<Arc<AtomicBool>>,
    /// The bytes for the whole process, with its solvers.
    memory: Option<u64>,
    /// The budget is spent once more bytes than this are in use.
    ceiling: Option<u64>,
    steps: Steps,
}

impl Budget {
    /// The same budget, but no more than `duration` from now.
    pub fn within(&self, duration: impl Into<Option<Duration>>) -> Self {
        let deadline = duration.into().and_then(|duration| Instant::now().checked_add(duration));
        Self { deadline: deadline.into_iter().chain(self.deadline).min(), ..self.clone() }
    }

    pub fn unless(mut self, flag: &Arc<AtomicBool>) -> Self {
        self.flags.push(flag.clone());
        self
    }

    pub fn with_memory(self, bytes: Option<u64>) -> Self {
        Self { memory: bytes, ..self }
    }

    /// The limit, in bytes.
    pub fn memory(&self) -> Option<u64> {
        self.memory
    }

    /// Whether a flag has been raised.
    pub fn is_cancelled(&self) -> bool {
        self.flags.iter().any(|flag| flag.load(Ordering::Relaxed))
    }

    pub fn time_left(&self) -> Option<Duration> {
        self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }

    fn uses_more_than(&self, percent: u64) -> bool {
        self.memory.is_some_and(|limit| memory::used() > limit / 100 * percent)
    }

    /// For work that cannot make room by giving up a part, such as reading or checking.
    pub fn is_out_of_memory(&self) -> bool {
        self.uses_more_than(LAST_PERCENT)
    }

    /// Whether a piece of work that holds so many bytes should give up, so that the rest can go on.
    pub fn is_too_large(&self, bytes: impl FnOnce() -> u64) -> bool {
        self.uses_more_than(FULL_PERCENT)
            && self.memory.is_some_and(|limit| bytes() > limit / 100 * SMALL_PERCENT)
    }

    /// Whether memory would not yet be full with so many more bytes.
    pub fn has_room_for(&self, bytes: u64) -> bool {
        self.memory.is_none_or(|limit| memory::used() + bytes <= limit / 100 * FULL_PERCENT)
    }

    /// The same budget, which also ends when memory is full and has grown since now.
    pub fn until_memory_grows(self) -> Self {
        let ceiling = |limit: u64| (limit / 100 * FULL_PERCENT).max(memory::used() + limit / 100);
        Self { ceiling: self.memory.map(ceiling), ..self }
    }

    /// Counts work of so many basic steps, such as arcs read or words copied, and says whether it is
    /// time to ask the budget again. A loop that reports its cost here is interrupted as promptly
    /// on a large net as on a small one, and pays almost nothing for it.
    pub fn is_due_after(&self, cost: usize) -> bool {
        let steps = self.steps.0.load(Ordering::Relaxed).saturating_add(cost);
        let is_due = steps >= STEPS_BETWEEN_LOOKS;
        self.steps.0.store(if is_due { 0 } else { steps }, Ordering::Relaxed);
        is_due
    }

    /// Counts work as [`Self::is_due_after`] does, and looks at the budget when that is due.
    pub fn is_spent_after(&self, cost: usize) -> bool {
        self.is_due_after(cost) && self.is_spent()
    }

    pub fn is_spent(&self) -> bool {
        self.is_cancelled()
            || self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
            || self.ceiling.is_some_and(|ceiling| memory::used() > ceiling)
    }
}
