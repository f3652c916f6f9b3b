//! Where sessions come from. Starting a solver often takes longer than its queries, so one that
//! has popped all that it was told can be kept for the next use.

use std::collections::HashMap;
use std::fs::File;
use std::io::ErrorKind;
use std::path::PathBuf;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::{Budget, Logic, Result, Session, Solver, SolverError};
use crate::threads::lock;

/// Solvers slow down as popped terms pile up, so one that was sent more than this is not kept.
const MAX_REUSED_BYTES: usize = 1 << 19;

/// What a session is for. Sessions never pass from one purpose to another.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Purpose {
    /// Goes into the name of the transcript.
    pub name: &'static str,
    pub logic: Logic,
}

#[derive(Default)]
pub struct Sessions {
    /// Where sessions write what they send, if anywhere.
    transcripts: Option<PathBuf>,
    transcribed: AtomicUsize,
    idle: Mutex<HashMap<(String, Purpose), Vec<Session>>>,
}

impl Sessions {
    pub fn new(transcripts: Option<PathBuf>) -> Self {
        Self { transcripts, ..Self::default() }
    }

    /// A session with nothing declared or asserted.
    pub fn blank(&self, solver: &Solver, purpose: Purpose, budget: &Budget) -> Result<Session> {
        let idle = lock(&self.idle).get_mut(&(solver.name.clone(), purpose)).and_then(Vec::pop);
        let Some(mut session) = idle else {
            return Session::start(
                solver,
                purpose.logic,
                self.transcript(solver, purpose)?,
                budget,
            );
        };
        session.budget = budget.clone();
        Ok(session)
    }

    /// Takes back a session that is blank again.
    pub fn keep(&self, solver: &Solver, purpose: Purpose, session: Session) {
        if session.sent_bytes <= MAX_REUSED_BYTES {
            lock(&self.idle).entry((solver.name.clone(), purpose)).or_default().push(session);
        }
    }

    fn transcript(&self, solver: &Solver, purpose: Purpose) -> Result<Option<File>> {
        let Some(folder) = &self.transcripts else { return Ok(None) };
        loop {
            let number = self.transcribed.fetch_add(1, Ordering::Relaxed);
            let path = folder.join(format!("{number:04}-{}-{}.smt2", purpose.name, solver.name));
            match File::create_new(&path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                Err(error) => {
                    return Err(SolverError::Transcript(format!("{}: {error}", path.display())));
                }
                Ok(file) => return Ok(Some(file)),
            }
        }
    }
}
