//! Subprocesses that cannot outlive us, with whatever children they start.

use std::io;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::{Mutex, MutexGuard, PoisonError};

use rustix::process::{Pid, Signal, WaitOptions, kill_process_group, waitpgid};

/// Each group, with the id of the child in it.
static LIVE_GROUPS: Mutex<Vec<(Pid, u32)>> = Mutex::new(Vec::new());

fn live_groups() -> MutexGuard<'static, Vec<(Pid, u32)>> {
    LIVE_GROUPS.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn live_processes() -> Vec<u32> {
    live_groups().iter().map(|&(_, child)| child).collect()
}

/// A child in a process group of its own, which is killed on drop.
pub struct ProcessGroup {
    pub child: Child,
    /// Leads the group, and kills it when our end of its input closes. That also happens when we
    /// are killed outright; the kernel's parent-death signal would miss a wrapper's children.
    guardian: Child,
}

impl ProcessGroup {
    pub fn spawn(command: &mut Command) -> io::Result<Self> {
        let mut groups = live_groups();
        let mut guardian = Command::new("/bin/sh")
            .args(["-c", "read -r line; kill -s KILL 0"])
            .env_clear()
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .process_group(0)
            .spawn()?;
        let group = Pid::from_child(&guardian);
        match command.process_group(group.as_raw_nonzero().get()).spawn() {
            Ok(child) => {
                groups.push((group, child.id()));
                Ok(Self { child, guardian })
            }
            // Waiting closes the guardian's input, which ends it.
            Err(error) => guardian.wait().and(Err(error)),
        }
    }
}

impl Drop for ProcessGroup {
    fn drop(&mut self) {
        let group = Pid::from_child(&self.guardian);
        // The group's id cannot be reused before the guardian is reaped, so this hits only ours.
        let _ = kill_process_group(group, Signal::KILL);
        let _ = self.child.kill();
        let _ = self.child.wait();
        live_groups().retain(|&(live, _)| live != group);
        let _ = self.guardian.wait();
    }
}

/// Ends every subprocess and blocks new ones. For a program that is about to exit.
pub fn kill_all_groups() {
    let groups = live_groups();
    for &(group, _) in groups.iter() {
        let _ = kill_process_group(group, Signal::KILL);
    }
    for &(group, _) in groups.iter() {
        while waitpgid(group, WaitOptions::empty()).is_ok() {}
    }
    std::mem::forget(groups);
}
