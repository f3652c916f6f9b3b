//! What every command shares: results on standard output, everything else on standard error,
//! signals, and how a program ends.

use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, LazyLock, Mutex};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};

use crate::certificate::percent_encode;
use crate::setup::{Error, Result};
use crate::smt::{Budget, kill_all_groups};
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

/// A budget that a signal ends.
pub fn until_interrupted() -> Result<Budget> {
    let interrupted = Arc::new(AtomicBool::new(false));
    let register = |signal, flag| signal_hook::flag::register(signal, flag).map_err(Error::new);
    for signal in [SIGINT, SIGTERM, SIGHUP] {
        register(signal, interrupted.clone())?;
    }
    // Caught, so that a limit on file size is a failed write, like a full disk.
    register(SIGXFSZ, Arc::default())?;
    Ok(Budget::default().unless(&interrupted))
}

pub fn seconds(text: &str) -> std::result::Result<Duration, String> {
    let duration =
        text.trim().parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.ok_or_else(|| "expected a number of seconds, such as 10 or 0.5".to_owned())
}

pub fn create_folder(folder: &Path) -> Result<()> {
    let writable = std::fs::create_dir_all(folder).and_then(|()| tempfile::tempfile_in(folder));
    writable
        .map(drop)
        .map_err(|error| Error::in_file(folder, format!("cannot write to this folder: {error}")))
}
