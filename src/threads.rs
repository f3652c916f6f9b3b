//! Threads with room for the deepest formula that the readers accept.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, Builder, Scope, ScopedJoinHandle};

/// Address space only: pages that are never touched cost no memory.
const STACK_BYTES: usize = 128 << 20;

pub fn builder() -> Builder {
    Builder::new().stack_size(STACK_BYTES)
}

/// Runs `work` on `count` threads at once, this one included, and returns what each returned.
pub fn in_parallel<T: Send>(count: usize, work: impl Fn() -> T + Sync) -> Vec<T> {
    thread::scope(|scope| {
        let others: Vec<_> = (1..count).map(|_| spawn(scope, &work)).collect();
        [work()].into_iter().chain(others.into_iter().map(join)).collect()
    })
}

pub fn with_large_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    thread::scope(|scope| join(spawn(scope, work)))
}

pub fn spawn<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    work: impl FnOnce() -> T + Send + 'scope,
) -> ScopedJoinHandle<'scope, T> {
    builder().spawn_scoped(scope, work).expect("the system can start a thread")
}

fn join<T>(thread: ScopedJoinHandle<T>) -> T {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// A panic elsewhere is reported when its thread is joined, so it need not spread through a lock.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn available() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}
