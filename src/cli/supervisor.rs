//! Runs a command's work under the backstop, and sees to it that every property gets exactly one
//! result line, even if the work is stuck in reading or in a long computation.

use std::collections::HashSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver};
use std::sync::{Mutex, OnceLock};
use std::time::Duration;

use super::backstop::{Backstop, Cause, LONGEST_PAUSE, SHORTEST_PAUSE, Strike};
use crate::console::{self, Status, note, print};
use crate::setup::{Error, Result};
use crate::smt::Budget;
use crate::threads::{self, lock};

pub struct Supervisor {
    pub backstop: Backstop,
    ids: OnceLock<Vec<String>>,
    /// The properties that have their line. It is locked while one is printed.
    answered: Mutex<HashSet<String>>,
    answer_count: AtomicUsize,
    /// The gravest so far.
    status: Mutex<Status>,
    are_results_out: AtomicBool,
}

/// What the work has left undone.
pub struct Stop<'a> {
    pub cause: Cause,
    /// The properties that have no line. `None` if the work never said which there are.
    pub open: Option<Vec<&'a str>>,
}

impl Stop<'_> {
    pub fn reason(&self) -> String {
        match (self.cause, &self.open) {
            (Cause::Memory, None) => "the memory ran out while the input was read".to_owned(),
            (cause, _) => cause.to_string(),
        }
    }

    /// The open properties, or else those that `unread` expects of an input that was not read.
    pub fn ids(&self, unread: impl FnOnce() -> Result<Vec<String>>) -> Result<Vec<String>> {
        if self.cause == Cause::Memory {
            note(format_args!("note: {}; see --memory", self.reason()));
        }
        match &self.open {
            Some(open) => Ok(open.iter().map(|&id| id.to_owned()).collect()),
            None if console::has_failed() => Ok(Vec::new()),
            None => unread(),
        }
    }
}

enum Event {
    WorkEnded,
    Struck,
}

impl Supervisor {
    pub fn expect(&self, ids: impl IntoIterator<Item = impl Into<String>>) {
        self.ids.get_or_init(|| ids.into_iter().map(Into::into).collect());
    }

    /// Runs `answer`, which prints the line of a property. The other lines wait for it, so whatever
    /// takes time must be done before.
    pub fn answer(&self, id: &str, status: Status, answer: impl FnOnce()) {
        let mut answered = lock(&self.answered);
        self.raise_status(status);
        answer();
        answered.insert(id.to_owned());
        self.answer_count.fetch_add(1, Ordering::Relaxed);
    }

    fn raise_status(&self, status: Status) {
        let mut gravest = lock(&self.status);
        *gravest = status.max(*gravest);
    }

    fn exit_code(&self) -> u8 {
        let is_whole = self.are_results_out.load(Ordering::Relaxed) && !console::has_lost_results();
        let least = if is_whole { Status::Success } else { Status::Undecided };
        least.max(*lock(&self.status)).code()
    }

    /// Runs `work`, then `leave_open` for what that did not answer, then `embellish`, and exits. The
    /// last is for what a run that has passed its limits can do without.
    pub fn run(
        limits: Budget,
        work: impl FnOnce(&Self) -> Result<()> + Send,
        leave_open: impl FnOnce(&Stop) -> Result<()>,
        embellish: impl FnOnce() -> Result<()>,
    ) -> ! {
        let supervisor = &Self {
            backstop: Backstop::new(limits),
            ids: OnceLock::new(),
            answered: Mutex::default(),
            answer_count: AtomicUsize::new(0),
            status: Mutex::new(Status::Success),
            are_results_out: AtomicBool::new(false),
        };
        console::outlive_failures();
        let (sender, events) = mpsc::channel();
        let sender = &sender;
        let watch = || {
            supervisor.backstop.watch(
                || _ = sender.send(Event::Struck),
                || supervisor.are_results_out.load(Ordering::Relaxed),
            );
            console::exit_at_once(supervisor.exit_code())
        };
        let work = move || {
            supervisor.attempt(|| work(supervisor));
            _ = sender.send(Event::WorkEnded);
        };
        std::thread::scope(|scope| {
            let started = std::thread::Builder::new()
                .spawn_scoped(scope, watch)
                .and_then(|_| threads::builder().spawn_scoped(scope, work));
            if let Err(error) = started {
                console::fail(&Error::new(error));
            }
            supervisor.wait_for_work(&events);
            supervisor.backstop.stop_work();
            // The lock is kept to the end, so that the work prints no further line.
            let answered = lock(&supervisor.answered);
            let is_open = |id: &&str| !answered.contains(*id);
            let open: Option<Vec<_>> = supervisor
                .ids
                .get()
                .map(|ids| ids.iter().map(String::as_str).filter(is_open).collect());
            if open.as_ref().is_none_or(|open| !open.is_empty()) {
                supervisor.raise_status(Status::Undecided);
            }
            let cause = supervisor.backstop.cause().unwrap_or(Cause::Signal);
            supervisor.attempt(|| leave_open(&Stop { cause, open }));
            supervisor.are_results_out.store(true, Ordering::Relaxed);
            supervisor.attempt(embellish);
            console::exit(supervisor.exit_code())
        })
    }

    fn attempt(&self, part: impl FnOnce() -> Result<()>) {
        match catch_unwind(AssertUnwindSafe(part)) {
            Ok(Ok(())) => {}
            Ok(Err(error)) => console::report_failure(&error),
            // The panic has said where it was.
            Err(_) => self.raise_status(Status::Contradiction),
        }
    }

    fn wait_for_work(&self, events: &Receiver<Event>) {
        while !console::has_failed() {
            match (events.recv_timeout(LONGEST_PAUSE), self.backstop.strike()) {
                (Ok(Event::WorkEnded), _) => return,
                (_, Some(strike)) => return self.wait_for_answers(events, strike),
                _ => {}
            }
        }
    }

    /// Lets the work hand in what it has found, for as long as answers keep coming.
    fn wait_for_answers(&self, events: &Receiver<Event>, Strike { allowance, .. }: Strike) {
        let Some(ids) = self.ids.get() else { return };
        let (mut waited, mut last_answer, mut count) = (Duration::ZERO, Duration::ZERO, 0);
        while waited < allowance * 3 / 4
            && waited - last_answer < allowance / 3
            && count < ids.len()
            && !self.backstop.cannot_wait()
            && !matches!(events.recv_timeout(SHORTEST_PAUSE), Ok(Event::WorkEnded))
        {
            waited += SHORTEST_PAUSE;
            let now = self.answer_count.load(Ordering::Relaxed);
            if now > count {
                (count, last_answer) = (now, waited);
            }
        }
    }
}

/// The best result that a command has so far, which is printed if the command is cut short.
#[derive(Default)]
pub struct Fallback {
    text: Mutex<Option<String>>,
    is_printed: AtomicBool,
}

impl Fallback {
    pub fn set(&self, text: String) {
        *lock(&self.text) = Some(text);
    }

    /// Prints it, unless that has been done.
    pub fn print(&self) {
        if let Some(text) = &*lock(&self.text)
            && !self.is_printed.swap(true, Ordering::Relaxed)
        {
            print(text);
        }
    }
}

/// Runs a command that answers no properties, such as `info`, and exits.
pub fn within_limits(
    limits: Budget,
    work: impl FnOnce(&Budget, &Fallback) -> Result<()> + Send,
) -> ! {
    let fallback = Fallback::default();
    let work = |supervisor: &Supervisor| match work(&supervisor.backstop.budget(), &fallback) {
        // To be cut short is no fault of the input's.
        Err(_) if supervisor.backstop.cause().is_some() => Ok(()),
        result => result.map(|()| supervisor.expect(Vec::<String>::new())),
    };
    let leave_open = |stop: &Stop| {
        fallback.print();
        match (&stop.open, stop.cause) {
            (None, Cause::Time) => note("note: the time ran out; see --timeout"),
            (None, Cause::Memory) => note("note: the memory ran out; see --memory"),
            _ => {}
        }
        Ok(())
    };
    Supervisor::run(limits, work, leave_open, || Ok(()))
}
