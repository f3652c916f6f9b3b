//! Sees to it that every property gets exactly one result line, and that the program ends on time,
//! even if the work is stuck in reading or in a long computation.

use std::collections::HashSet;

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};

use super::args::RunArgs;
use crate::console::{self, Status, until_interrupted};
use crate::setup::{Error, Result};
use crate::smt::Budget;
use crate::threads::{self, lock};

const WATCH_INTERVAL: Duration = Duration::from_millis(10);
/// How long the work gets to hand in what it has, once it is told to stop.
const GRACE: Duration = Duration::from_millis(50);

pub struct Supervisor {
    budget: Budget,
    started: Instant,
    /// Takes the place of the budget, once the problem turns out to have a time limit of its own.
    narrowed: OnceLock<Budget>,
    ids: OnceLock<Vec<String>>,
    /// The properties that have their line, and the gravest status so far.
    answered: Mutex<(HashSet<String>, Status)>,
}

/// Why some properties are left open.
#[derive(Clone, Copy)]
pub struct Stop {
    pub reason: &'static str,
    pub was_loaded: bool,
}

impl Supervisor {
    pub fn budget(&self) -> &Budget {
        self.narrowed.get().unwrap_or(&self.budget)
    }

    /// Ends the run so long after it began.
    pub fn limit(&self, time: Duration) {
        self.narrowed
            .get_or_init(|| self.budget.within(time.saturating_sub(self.started.elapsed())));
    }
    pub fn expect(&self, ids: impl Iterator<Item = impl Into<String>>) {
        self.ids.get_or_init(|| ids.map(Into::into).collect());
    }

    /// Runs `answer`, which prints the line of a property. It is never cut off halfway.
    pub fn answer(&self, id: &str, answer: impl FnOnce() -> Status) {
        let mut answered = lock(&self.answered);
        answered.1 = answer().max(answered.1);
        answered.0.insert(id.to_owned());
    }

    /// Runs `work`, calls `leave_open` for the properties that it did not answer, and exits.
    pub fn run(
        args: &RunArgs,
        work: impl FnOnce(&Self) -> Result<()> + Send,
        leave_open: impl Fn(&[&str], Stop) -> Result<()>,
    ) -> Result<Status> {
        let budget = until_interrupted()?.within(args.global_timeout).with_memory(args.memory());
        let supervisor = &Self {
            budget,
            started: Instant::now(),
            narrowed: OnceLock::new(),
            ids: OnceLock::new(),
            answered: Mutex::new((HashSet::new(), Status::Success)),
        };
        let (done, outcome) = mpsc::channel();
        std::thread::scope(|scope| {
            threads::builder()
                .spawn_scoped(scope, move || done.send(work(supervisor)))
                .map_err(Error::new)?;
            let mut reason = "the run was stopped";
            let outcome = loop {
                if supervisor.ids.get().is_none() && supervisor.budget.is_out_of_memory() {
                    reason = "the memory ran out while the input was read";
                    console::note(format_args!("note: {reason}; see --memory"));
                    break Err(RecvTimeoutError::Timeout);
                }
                let is_late = supervisor.budget().is_spent();
                match outcome.recv_timeout(if is_late { GRACE } else { WATCH_INTERVAL }) {
                    Err(RecvTimeoutError::Timeout) if !is_late => {}
                    outcome => break outcome,
                }
            };
            let answered = lock(&supervisor.answered);
            let status = match outcome {
                Ok(Err(error)) => console::fail(&error),
                // The work panicked, and has said where.
                Err(RecvTimeoutError::Disconnected) => Status::Contradiction,
                _ => answered.1,
            };
            let was_loaded = supervisor.ids.get().is_some();
            let ids = supervisor
                .ids
                .get()
                .cloned()
                .map_or_else(|| args.ids(), Ok)
                .unwrap_or_else(|error| console::fail(&error));
            let open: Vec<_> =
                ids.iter().map(String::as_str).filter(|&id| !answered.0.contains(id)).collect();
            leave_open(&open, Stop { reason, was_loaded })
                .unwrap_or_else(|error| console::fail(&error));
            console::exit(
                if open.is_empty() { status } else { status.max(Status::Undecided) }.code(),
            )
        })
    }
}
