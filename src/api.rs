//! The library's public face. The programs add files, output and signals around the same `Runner`.

use std::time::Duration;

use crate::model::Verdict;
use crate::problem::Problem;
use crate::runner::{Audit, DEFAULT_TIMEOUT, Outcome, Runner, Strategy};
use crate::setup::{self, Error, Solvers};
use crate::smt::{Budget, memory};
use crate::threads;

/// Settings for [`prove`] and [`check`]. Start from `Options::default()` and set fields.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Options {
    /// Names of solver profiles, or `all`. In [`prove`] they race, and in [`check`] all must agree.
    /// Empty means the best one installed.
    pub solvers: Vec<String>,
    /// The time for each property.
    pub timeout: Duration,
    /// The number of threads.
    pub jobs: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self { solvers: Vec::new(), timeout: DEFAULT_TIMEOUT, jobs: threads::available() }
    }
}

impl Options {
    fn runner(&self) -> Result<Runner, Error> {
        Ok(Runner {
            solvers: Solvers::choose(&setup::profiles(None)?, &self.solvers)?,
            sessions: Default::default(),
            enumerations: Default::default(),
            timeout: Some(self.timeout),
            jobs: self.jobs,
            budget: Budget::default().with_memory(memory::default_limit()),
        })
    }
}

/// What [`prove`] found for one property.
#[derive(Debug, Clone)]
pub struct Answer {
    id: String,
    result: Result<(Verdict, String), String>,
    explanation: Option<String>,
}

impl Answer {
    /// The property's id.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// `None` if the property is undecided.
    pub fn verdict(&self) -> Option<Verdict> {
        self.result.as_ref().ok().map(|(verdict, _)| *verdict)
    }

    /// The certificate's text. There is one whenever there is a verdict.
    pub fn certificate(&self) -> Option<&str> {
        self.result.as_ref().ok().map(|(_, certificate)| certificate.as_str())
    }

    /// The verdict in plain words, for people. Its wording may change.
    pub fn explanation(&self) -> Option<&str> {
        self.explanation.as_deref()
    }

    /// Why the property is undecided, if it is.
    pub fn reason(&self) -> Option<&str> {
        self.result.as_ref().err().map(String::as_str)
    }
}

/// Decides the properties with the default portfolio, and answers in their order.
pub fn prove(problem: &Problem, options: &Options) -> Result<Vec<Answer>, Error> {
    let (runner, mut answers) = (options.runner()?, Vec::new());
    let report = |Outcome { property: position, result, .. }| {
        let property = &problem.properties[position];
        let explanation = result.as_ref().ok().map(|(decision, _)| {
            decision.proof.explain(&problem.file.net, &property.question, decision.verdict)
        });
        let result = result
            .map(|(decision, certificate)| (decision.verdict, certificate))
            .map_err(|reason| reason.to_string());
        answers.push((position, Answer { id: property.id.clone(), result, explanation }));
    };
    threads::with_large_stack(|| runner.prove(problem, &Strategy::default(), report, drop));
    answers.sort_by_key(|&(property, _)| property);
    Ok(answers.into_iter().map(|(_, answer)| answer).collect())
}

/// Audits the text of a certificate for the property with this `id`.
pub fn check(
    problem: &Problem,
    id: &str,
    certificate: &str,
    options: &Options,
) -> Result<Audit, Error> {
    let property = problem.properties.iter().find(|property| property.id == id);
    let property =
        property.ok_or_else(|| Error::new(format!("the problem has no property `{id}`")))?;
    let runner = options.runner()?;
    let (audit, _) = threads::with_large_stack(|| {
        runner.check(problem, property, ("certificate", certificate), None)
    })?;
    Ok(audit)
}
