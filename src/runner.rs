//! Proving and checking, as the library and both programs do them. The prover's options and the
//! checker are put together here, and nowhere else.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use crate::check::{Checker, Record, Rejection};
use crate::input::Position;
use crate::model::{Property, Verdict};
use crate::problem::Problem;
use crate::prove::{self, Decision, Event, Method, Undecided};
use crate::setup::{Error, Solvers};
use crate::smt::{Budget, Sessions};

/// How long a property may take when no limit is given.
pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(300);

/// What proving and checking both need.
#[derive(Clone)]
pub struct Runner {
    pub solvers: Solvers,
    pub sessions: Arc<Sessions>,
    /// For each property.
    pub timeout: Option<Duration>,
    pub jobs: usize,
    pub budget: Budget,
}

/// How to prove.
#[derive(Default)]
pub struct Strategy {
    /// Empty for the default portfolio.
    pub methods: Vec<Method>,
    pub seed: Option<u64>,
    pub no_lemmas: bool,
    pub debug: bool,
}

/// What became of one property. A decision comes with the text of its certificate.
pub struct Outcome {
    /// By position.
    pub property: usize,
    pub result: Result<(Decision, String), Undecided>,
    pub time: Duration,
    pub queries: u64,
}

impl Runner {
    /// Calls `report` for each property as soon as it is settled, and `notice` with anything else
    /// that the user should know.
    pub fn prove(
        &self,
        problem: &Problem,
        strategy: &Strategy,
        mut report: impl FnMut(Outcome),
        notice: impl Fn(String),
    ) {
        let options = prove::Options {
            methods: if strategy.methods.is_empty() {
                Method::portfolio()
            } else {
                strategy.methods.clone()
            },
            solvers: self.solvers.chosen.clone(),
            spare_solvers: self.solvers.spare.clone(),
            timeout: self.timeout,
            jobs: self.jobs,
            seed: strategy.seed,
            lemmas: !strategy.no_lemmas,
            sessions: self.sessions.clone(),
            debug: strategy.debug,
        };
        let net = &problem.file.net;
        prove::run(net, &problem.properties, &options, &self.budget, |event| match event {
            Event::Notice(text) => notice(text),
            Event::Settled(settled) => {
                let id = &problem.properties[settled.property].id;
                let result = settled.result.and_then(|decision| {
                    let certificate = decision.proof.certificate(net, id, decision.verdict)?;
                    Ok((decision, certificate))
                });
                report(Outcome {
                    property: settled.property,
                    result,
                    time: settled.time,
                    queries: settled.queries,
                });
            }
        });
    }

    /// Audits the `text` of a certificate, which `origin` names in messages. With `export`, its
    /// obligations are also written to that folder.
    pub fn check(
        &self,
        problem: &Problem,
        property: &Property,
        (origin, text): (&str, &str),
        export: Option<&Path>,
    ) -> Result<(Audit, Vec<Record>), Error> {
        let checker = Checker {
            net: &problem.file.net,
            solvers: &self.solvers.chosen,
            solvers_for_quantifiers: &self.solvers.for_quantifiers,
            sessions: &self.sessions,
            export,
            jobs: self.jobs.max(1),
            budget: self.budget.within(self.timeout),
        };
        let mut records = Vec::new();
        let audit = match checker.check(property, text, &mut records) {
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
