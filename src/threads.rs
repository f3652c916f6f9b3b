//! Threads with room for the deepest formula that the readers accept.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, Builder};

/// Address space only: pages that are never touched cost no memory.
const STACK_BYTES: usize = 128 << 20;

pub fn builder() -> Builder {
    Builder::new().stack_size(STACK_BYTES)
}

/// Runs `work` on `count` threads at once, and returns what each returned.
pub fn in_parallel<T: Send>(count: usize, work: impl Fn() -> T + Sync) -> Vec<T> {
    thread::scope(|scope| {
        let start =
            |_| builder().spawn_scoped(scope, &work).expect("the system can start a thread");
        let threads: Vec<_> = (0..count).map(start).collect();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    })
}

pub fn with_large_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let work = Mutex::new(Some(work));
    in_parallel(1, || lock(&work).take().map(|work| work()))
        .pop()
        .flatten()
        .expect("the one thread ran the work")
}

/// A panic elsewhere is reported when its thread is joined, so it need not spread through a lock.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn available() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}
