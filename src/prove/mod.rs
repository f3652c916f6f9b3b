//! The prover. A property becomes goals, each of the form "can a marking like this be reached?"
//! (`agenda`). The `portfolio` hands goals to methods in time slices, and a method answers with a
//! trace or with an inductive invariant.
//!
//! | File | Job |
//! |---|---|
//! | `board`, `queue`, `schedule`, `lanes` | the open properties, who runs next, for how long, and on which solver |
//! | `stage`, `reduction/`, `structure/` | the net that methods see, and what its shape gives for free |
//! | `walk/`, `state_equation`, `backward/`, `pdr/` | the methods |
//! | `literal`, `predicate`, `sequence` | exact arithmetic on formulas and firing sequences |
//! | `render`, `horn` | proofs and problems as text |

mod agenda;
mod backward;
mod board;
mod goal;
mod horn;
mod lanes;
mod literal;
mod method;
mod pdr;
mod portfolio;
mod predicate;
mod queue;
mod reduction;
mod render;
mod schedule;
mod sequence;
mod stage;
mod state_equation;
mod structure;
mod walk;

use std::time::Duration;

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};

pub use horn::horn_clauses;
pub use method::Method;
pub use portfolio::run;
pub use render::Proof;

use crate::certificate::Trace;
use crate::model::Verdict;
use crate::smt::{Budget, Purpose, Session, Sessions, Solver, SolverError};
use structure::{Invariant, Structure};

#[derive(Default)]
pub struct Options {
    /// Empty for the default portfolio.
    pub methods: Vec<Method>,
    /// They race.
    pub solvers: Vec<Solver>,
    /// Each in turn takes the place of a solver that keeps failing.
    pub spare_solvers: Vec<Solver>,
    /// For each property, counted while it is worked on.
    pub timeout: Option<Duration>,
    pub jobs: usize,
    pub seed: Option<u64>,
    /// Whether methods start from structural invariants.
    pub lemmas: bool,
    pub sessions: Sessions,
    pub trace_tasks: bool,
}

impl Options {
    fn methods(&self) -> &[Method] {
        if self.methods.is_empty() { &Method::DEFAULT } else { &self.methods }
    }

    fn uses(&self, method: Method) -> bool {
        self.methods().contains(&method)
    }
}

pub enum Event {
    Settled(Settled),
    /// Something that the user should know, which is not a result.
    Notice(String),
}

pub struct Settled {
    /// By position.
    pub property: usize,
    /// The decision, or why there is none.
    pub result: std::result::Result<Decision, String>,
    /// Since the run began.
    pub time: Duration,
    pub queries: u64,
}

pub struct Decision {
    pub verdict: Verdict,
    pub proof: Proof,
    /// The method that found the last piece of evidence, and its solver.
    pub method: Method,
    pub solver: Option<String>,
}

/// What a time slice found out about a goal.
enum Finding {
    Reachable(Trace),
    Unreachable(Invariant),
    /// More time may help.
    Nothing,
    /// More time will not help this method.
    Exhausted,
}

/// Why a method stopped without a finding.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
enum Setback {
    #[error("a number does not fit in 64 bits")]
    Overflow,
    #[error("declined, because {0}")]
    Declined(&'static str),
    #[error(transparent)]
    Solver(#[from] SolverError),
}

impl Setback {
    fn false_model() -> Self {
        SolverError::Faulty("a model that does not satisfy the query".into()).into()
    }
}

type Result<T> = std::result::Result<T, Setback>;

fn tokens_in_model(value: &BigInt) -> Result<i64> {
    if value.is_negative() {
        return Err(Setback::false_model());
    }
    literal::narrow(value.to_i128().ok_or(Setback::Overflow)?)
}

/// What all methods share.
struct Context<'a> {
    structure: Structure<'a>,
    options: &'a Options,
}

impl Context<'_> {
    fn start(&self, solver: &Solver, purpose: Purpose, budget: &Budget) -> Result<Session> {
        let mut session = self.options.sessions.blank(solver, purpose, budget)?;
        session.expect_satisfiable()?;
        Ok(session)
    }
}
