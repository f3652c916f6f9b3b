//! Proving and checking, as the library and both programs do them. The prover's options and the
//! checker are put together here, and nowhere else.

#[cfg(feature = "prover")]
pub mod proving;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use crate::check::{Checker, Enumerations, Record, Rejection};
use crate::input::Position;
use crate::model::{Property, Verdict};
use crate::problem::Problem;
use crate::setup::{Error, Solvers};
use crate::smt::{Budget, Sessions};

/// How long a property may take when no limit is given.
pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(300);

/// What proving and checking both need.
#[derive(Clone)]
pub struct Runner {
    pub solvers: Solvers,
    pub sessions: Arc<Sessions>,
    /// A runner serves one problem, whose markings are enumerated at most once for checking.
    pub enumerations: Arc<Enumerations>,
    /// For each property.
    pub timeout: Option<Duration>,
    pub jobs: usize,
    pub budget: Budget,
}

impl Runner {
    /// Audits the `text` of a certificate, which `origin` names in messages. With `export`, its
    /// obligations are also written to that folder.
    pub fn check(
        &self,
        problem: &Problem,
        property: &Property,
        (origin, text): (&str, &str),
        export: Option<&Path>,
    ) -> Result<(Audit, Vec<Record>), Error> {
        // What was enumerated for the saved net says nothing about another.
        let (net, enumerations) = match problem.other_net(&property.question) {
            Some(net) => (&**net, &Enumerations::default()),
            None => (&problem.file.net, &*self.enumerations),
        };
        let checker = Checker {
            net,
            solvers: &self.solvers.chosen,
            solvers_for_quantifiers: &self.solvers.for_quantifiers,
            sessions: &self.sessions,
            enumerations,
            export,
            consult: self.solvers.consult,
            budget: self.budget.within(property.timeout.or(self.timeout)),
        };
        let mut records = Vec::new();
        let checked = checker.check(problem.colours(), property, text, &mut records);
        let audit = match checked {
            Ok(verdict) => Audit::Valid(verdict),
            Err(Rejection::Malformed(fault)) => Audit::Invalid(
                Position::of(text, fault.offset).error(fault.cause).in_file(origin).to_string(),
            ),
            Err(Rejection::Invalid(reason)) => Audit::Invalid(reason),
            Err(Rejection::Unknown(reason)) => Audit::Unknown(reason),
            Err(Rejection::Unwritable(cause)) => return Err(Error::new(cause)),
        };
        Ok((audit, records))
    }
}

/// What [`check`](crate::check()) made of a certificate.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Audit {
    /// It proves this verdict.
    Valid(Verdict),
    /// It is malformed or false, for this reason.
    Invalid(String),
    /// It could not be settled, for this reason.
    Unknown(String),
}
