//! Runs a command under a time and a memory limit, and measures both.

use std::fs;
use std::io::{self, Read, Seek};
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use crate::smt::{Budget, ProcessGroup, memory};

/// A run is looked at this much more often than it is old, which bounds the error of its time.
const LOOKS_PER_AGE: u32 = 50;
const SHORTEST_PAUSE: Duration = Duration::from_micros(500);
const LONGEST_PAUSE: Duration = Duration::from_millis(20);
const KEPT_OUTPUT_BYTES: u64 = 1 << 20;

pub enum Ending {
    Exited(ExitStatus),
    OutOfTime,
    OutOfMemory,
}

pub struct Measured {
    pub ending: Ending,
    pub stdout: String,
    pub stderr: String,
    pub time: Duration,
    pub peak_bytes: u64,
}

pub fn run(command: &mut Command, budget: &Budget, max_bytes: u64) -> io::Result<Measured> {
    let (stdout, stderr) = (tempfile::tempfile()?, tempfile::tempfile()?);
    let started = Instant::now();
    let mut group = ProcessGroup::spawn(
        command.stdin(Stdio::null()).stdout(stdout.try_clone()?).stderr(stderr.try_clone()?),
    )?;
    let mut peak_bytes = 0;
    let ending = loop {
        peak_bytes = peak_bytes.max(memory::tree_bytes(&group.child.id().to_string(), "VmHWM:"));
        match group.child.try_wait()? {
            _ if peak_bytes > max_bytes => break Ending::OutOfMemory,
            Some(status) => break Ending::Exited(status),
            None if budget.is_spent() => break Ending::OutOfTime,
            None => std::thread::sleep(
                (started.elapsed() / LOOKS_PER_AGE).clamp(SHORTEST_PAUSE, LONGEST_PAUSE),
            ),
        }
    };
    let time = started.elapsed();
    drop(group);
    Ok(Measured { ending, stdout: contents(stdout)?, stderr: contents(stderr)?, time, peak_bytes })
}

fn contents(mut file: fs::File) -> io::Result<String> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.take(KEPT_OUTPUT_BYTES).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}
