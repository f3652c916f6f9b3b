use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// When to stop: at a deadline, or once another thread raises a flag.
#[derive(Debug, Clone, Default)]
pub struct Budget {
    deadline: Option<Instant>,
    flags: Vec<Arc<AtomicBool>>,
}

impl Budget {
    /// The same budget, but no more than `duration` from now.
    pub fn within(&self, duration: impl Into<Option<Duration>>) -> Self {
        let deadline = duration.into().and_then(|duration| Instant::now().checked_add(duration));
        Self {
            deadline: deadline.into_iter().chain(self.deadline).min(),
            flags: self.flags.clone(),
        }
    }

    pub fn unless(mut self, flag: &Arc<AtomicBool>) -> Self {
        self.flags.push(flag.clone());
        self
    }

    pub fn is_spent(&self) -> bool {
        self.flags.iter().any(|flag| flag.load(Ordering::Relaxed))
            || self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }
}
