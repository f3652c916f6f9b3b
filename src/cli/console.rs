//! Results on standard output, everything else on standard error, and how a program ends.

use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::sync::{LazyLock, Mutex};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::certificate::percent_encode;
use crate::setup::Error;
use crate::smt::kill_all_groups;
use crate::threads::lock;

/// What a shell reports for a program that wrote to a closed pipe.
const CLOSED_PIPE: u8 = 141;

/// From the mildest to the gravest. A run ends with the gravest that it met.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Success,
    Undecided,
    BadInput,
    /// An invalid certificate, or verdicts that contradict one another.
    Contradiction,
}

impl Status {
    pub fn code(self) -> u8 {
        match self {
            Self::Success => 0,
            Self::Contradiction => 1,
            Self::BadInput => 2,
            Self::Undecided => 3,
        }
    }
}

static BAR: LazyLock<Mutex<ProgressBar>> = LazyLock::new(|| Mutex::new(ProgressBar::hidden()));

/// A bar that shows only on a terminal, and steps aside for other output.
pub fn progress_bar(length: usize, template: &str) -> ProgressBar {
    let bar = ProgressBar::new(length as u64)
        .with_style(ProgressStyle::with_template(template).expect("the template is valid"));
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(200));
    }
    *lock(&BAR) = bar.clone();
    bar
}

/// Users' text must not start a line of its own, or drive the terminal.
pub fn one_line(text: impl Display) -> String {
    percent_encode(&text.to_string(), |character| {
        character.is_control() || "\u{2028}\u{2029}".contains(character)
    })
}

/// An id in a result line, which must not shift the fields after it.
pub fn one_field(id: &str) -> String {
    percent_encode(id, |character| character.is_control() || character.is_whitespace())
}

/// Says whether a verdict under `--untimed` also holds with time and priorities.
pub fn note_carrying_over(id: &str, carries_over: Option<bool>) {
    match carries_over {
        Some(true) => note(format_args!(
            "note: {id}: this verdict carries over to the net with time and priorities"
        )),
        Some(false) => note(format_args!(
            "note: {id}: this verdict is for the plain net; with time and priorities it may not carry over"
        )),
        None => {}
    }
}

/// Prints a result and flushes it.
pub fn print(text: impl Display) {
    let bar = lock(&BAR).clone();
    let written = bar.suspend(|| {
        let mut stdout = std::io::stdout().lock();
        stdout.write_all(format!("{text}\n").as_bytes()).and_then(|()| stdout.flush())
    });
    match written {
        Ok(()) => {}
        Err(error) if error.kind() == ErrorKind::BrokenPipe => exit(CLOSED_PIPE),
        Err(error) => fail(&Error::new(format!("cannot write to standard output: {error}"))),
    }
}

pub fn note(text: impl Display) {
    let bar = lock(&BAR).clone();
    // With standard error gone there is nobody left to tell.
    let _ = bar.suspend(|| std::io::stderr().write_all((one_line(text) + "\n").as_bytes()));
}

pub fn fail(error: &Error) -> ! {
    note(format_args!("error: {error}"));
    exit(Status::BadInput.code())
}

/// Ends the program at once, whatever its other threads are doing.
pub fn exit(code: u8) -> ! {
    lock(&BAR).finish_and_clear();
    kill_all_groups();
    std::process::exit(code.into())
}
