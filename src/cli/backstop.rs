//! The backstop ends a program that passes a limit, whatever its work is doing.
//!
//! It has a thread of its own, which writes nothing and takes no lock that the work could keep. When
//! it *strikes*, it tells the work to stop. The program then has a short *allowance* of time to hand
//! in its results and end by itself, and after that the backstop ends it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::console;
use crate::smt::{Budget, memory};

/// In percent of the memory limit. The work gives up by itself below all of these.
const STRIKING_PERCENT: u64 = 105;
const HANDING_IN_PERCENT: u64 = 112;
const ENDING_PERCENT: u64 = 120;

/// The pause between two looks is the time that the free memory would last at this rate.
const FASTEST_BYTES_PER_MICROSECOND: u64 = 4000;
pub const SHORTEST_PAUSE: Duration = Duration::from_millis(5);
pub const LONGEST_PAUSE: Duration = Duration::from_millis(50);

/// The allowance is a tenth of the time that the program has run, within these bounds.
const SHORTEST_ALLOWANCE: Duration = Duration::from_millis(400);
const LONGEST_ALLOWANCE: Duration = Duration::from_secs(2);
/// What is left of the allowance for the result lines, while memory goes on growing.
const LAST_ALLOWANCE: Duration = Duration::from_millis(100);

/// Why the backstop strikes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Cause {
    #[error("the time ran out")]
    Time,
    #[error("the memory ran out")]
    Memory,
    #[error("the run was stopped")]
    Signal,
}

#[derive(Clone, Copy)]
pub struct Strike {
    pub cause: Cause,
    pub allowance: Duration,
    /// The bytes that were in use.
    used: u64,
}

pub struct Backstop {
    limits: Budget,
    started: Instant,
    /// Time limits that are known only once the problem is read. The work is told of the first.
    narrowed: OnceLock<Budget>,
    latest: OnceLock<Budget>,
    is_work_stopped: Arc<AtomicBool>,
    strike: OnceLock<Strike>,
}

impl Backstop {
    pub fn new(limits: Budget) -> Self {
        let (narrowed, latest, is_work_stopped, strike) = Default::default();
        Self { limits, started: Instant::now(), narrowed, latest, is_work_stopped, strike }
    }

    fn limits(&self) -> &Budget {
        self.narrowed.get().unwrap_or(&self.limits)
    }

    /// What the work may spend.
    pub fn budget(&self) -> Budget {
        self.limits().clone().unless(&self.is_work_stopped)
    }

    /// Ends the run so long after it began.
    pub fn limit(&self, time: Duration) {
        self.narrowed
            .get_or_init(|| self.limits.within(time.saturating_sub(self.started.elapsed())));
    }

    /// For work that keeps limits of its own, which add up to `time` from now. The backstop strikes
    /// a little after that.
    pub fn expect_end_within(&self, time: Duration) {
        let slack = time / 10 + 2 * LONGEST_PAUSE;
        self.latest.get_or_init(|| Budget::default().within(time.saturating_add(slack)));
    }

    pub fn stop_work(&self) {
        self.is_work_stopped.store(true, Ordering::Relaxed);
    }

    pub fn strike(&self) -> Option<Strike> {
        self.strike.get().copied()
    }

    fn time_left(&self) -> Option<Duration> {
        [self.limits()].into_iter().chain(self.latest.get()).filter_map(Budget::time_left).min()
    }

    /// Why the backstop has struck, or is about to. The work can notice a deadline or a signal first.
    pub fn cause(&self) -> Option<Cause> {
        if let Some(strike) = self.strike() {
            Some(strike.cause)
        } else if self.time_left() == Some(Duration::ZERO) {
            Some(Cause::Time)
        } else {
            self.limits.is_cancelled().then_some(Cause::Signal)
        }
    }

    /// The bytes until memory reaches a share of its limit, if it has one.
    fn room_below(&self, percent: u64) -> Option<u64> {
        Some((self.limits.memory()? / 100 * percent).saturating_sub(memory::used()))
    }

    /// Whether memory has grown since the strike, to more than a share of its limit.
    fn has_grown_past(&self, percent: u64) -> bool {
        self.room_below(percent) == Some(0)
            && self.strike().is_some_and(|strike| memory::used() > strike.used + strike.used / 50)
    }

    /// Whether memory grows too fast to wait for further results.
    pub fn cannot_wait(&self) -> bool {
        self.has_grown_past(HANDING_IN_PERCENT)
    }

    fn wait_for_cause(&self) -> Cause {
        loop {
            let room = self.room_below(STRIKING_PERCENT);
            if let Some(cause) = self.cause() {
                return cause;
            } else if room == Some(0) {
                return Cause::Memory;
            }
            let lasts =
                room.map(|room| Duration::from_micros(room / FASTEST_BYTES_PER_MICROSECOND));
            let pause = lasts.into_iter().chain(self.time_left()).min().unwrap_or(LONGEST_PAUSE);
            sleep(pause.clamp(SHORTEST_PAUSE, LONGEST_PAUSE));
        }
    }

    /// Waits for a limit to be passed, strikes, and returns when the program must end. That is
    /// sooner where memory goes on growing, and at once if the results are out by then.
    pub fn watch(&self, on_strike: impl FnOnce(), are_results_out: impl Fn() -> bool) {
        let cause = self.wait_for_cause();
        let allowance = (self.started.elapsed() / 10).clamp(SHORTEST_ALLOWANCE, LONGEST_ALLOWANCE);
        self.strike.get_or_init(|| Strike { cause, allowance, used: memory::used() });
        self.stop_work();
        console::wait_for_readers(if cause == Cause::Memory {
            Duration::ZERO
        } else {
            allowance / 4
        });
        on_strike();
        // Pauses are counted, so that time in which the machine did not run us does not count.
        let mut left = allowance;
        while !left.is_zero() {
            sleep(SHORTEST_PAUSE);
            left = left.saturating_sub(SHORTEST_PAUSE);
            if self.has_grown_past(ENDING_PERCENT) {
                left = if are_results_out() { Duration::ZERO } else { left.min(LAST_ALLOWANCE) };
            }
        }
    }
}
