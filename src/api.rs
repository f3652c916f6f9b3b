//! The library's public face. The programs add files, output and signals around the same calls.

use std::io::Read;
use std::path::Path;
use std::time::Duration;

use crate::check::{Checker, Rejection};
use crate::input::{self, Asked, NetFile, NetOptions, Position, Query};
use crate::model::{Property, Verdict};
use crate::prove::{self as prover, Event};
use crate::setup::{self, Error, Solvers};
use crate::smt::{Budget, Sessions};
use crate::threads;

/// How long a property may take when no limit is given.
pub(crate) const DEFAULT_TIMEOUT: Duration = Duration::from_secs(300);

/// A net with the properties to decide on it.
#[derive(Debug, Clone)]
pub struct Problem {
    pub(crate) file: NetFile,
    pub(crate) properties: Vec<Property>,
    notes: Vec<String>,
    /// The property file or text, and the hash of the bytes that were parsed.
    pub(crate) source: (String, String),
}

impl Problem {
    /// Reads a net in any format that the programs do, gzipped or not, or a contest instance's folder.
    pub fn load(net: impl AsRef<Path>, query: &Query) -> Result<Self, Error> {
        let path = net.as_ref();
        threads::with_large_stack(|| {
            let (bytes, name) = input::open_net(path)?;
            Self::read(bytes, &name, path, &NetOptions::default(), query, &[])
        })
    }

    pub(crate) fn read(
        bytes: impl Read,
        name: &str,
        path: &Path,
        options: &NetOptions,
        query: &Query,
        positions: &[usize],
    ) -> Result<Self, Error> {
        let file = input::read_net(bytes, name, options)?;
        let Asked { properties, notes, source, sha256 } = query.ask(path, &file)?;
        let properties = input::select(properties, positions, |property| &property.id);
        let origin = query.file(path).map_or(name.to_owned(), |file| file.display().to_string());
        let properties = properties.map_err(|error| error.in_file(origin))?;
        let stored = file.notes.iter().filter(|_| *query == Query::Target).cloned();
        let notes = file.warning_lines().chain(stored).chain(notes).collect();
        Ok(Self { file, properties, notes, source: (source, sha256) })
    }

    /// Warnings and notes on how the files were read, as the programs print them.
    pub fn notes(&self) -> impl Iterator<Item = &str> {
        self.notes.iter().map(String::as_str)
    }

    /// The ids of the properties, in order.
    pub fn ids(&self) -> impl Iterator<Item = &str> {
        self.properties.iter().map(|property| property.id.as_str())
    }
}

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

/// What [`prove`] found for one property.
#[derive(Debug, Clone)]
pub struct Answer {
    id: String,
    result: Result<(Verdict, String), String>,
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

    /// Why the property is undecided, if it is.
    pub fn reason(&self) -> Option<&str> {
        self.result.as_ref().err().map(String::as_str)
    }
}

/// What [`check`] made of a certificate.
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

impl Audit {
    /// `origin` names the certificate's `text` in messages.
    pub(crate) fn of(
        result: Result<Verdict, Rejection>,
        origin: &str,
        text: &str,
    ) -> Result<Self, Error> {
        Ok(match result {
            Ok(verdict) => Self::Valid(verdict),
            Err(Rejection::Malformed(fault)) => Self::Invalid(
                Position::of(text, fault.offset).error(fault.cause).in_file(origin).to_string(),
            ),
            Err(Rejection::Invalid(reason)) => Self::Invalid(reason),
            Err(Rejection::Unknown(reason)) => Self::Unknown(reason),
            Err(Rejection::Unwritable(cause)) => return Err(Error::new(cause)),
        })
    }
}

/// Decides the properties with the default portfolio, and answers in their order.
pub fn prove(problem: &Problem, options: &Options) -> Result<Vec<Answer>, Error> {
    let solvers = Solvers::choose(&setup::profiles(None)?, &options.solvers)?;
    let options = prover::Options {
        solvers: solvers.chosen,
        spare_solvers: solvers.spare,
        timeout: Some(options.timeout),
        jobs: options.jobs,
        lemmas: true,
        ..Default::default()
    };
    let net = &problem.file.net;
    let mut answers: Vec<_> =
        problem.ids().map(|id| Answer { id: id.to_owned(), result: Err(String::new()) }).collect();
    threads::with_large_stack(|| {
        prover::run(net, &problem.properties, &options, &Budget::default(), |event| {
            if let Event::Settled(settled) = event {
                let answer = &mut answers[settled.property];
                answer.result = settled.result.and_then(|found| {
                    let certificate = found.proof.certificate(net, &answer.id, found.verdict);
                    Ok((found.verdict, certificate.map_err(|error| error.to_string())?))
                });
            }
        });
    });
    Ok(answers)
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
    let solvers = Solvers::choose(&setup::profiles(None)?, &options.solvers)?;
    let checker = Checker {
        net: &problem.file.net,
        solvers: &solvers.chosen,
        solvers_for_quantifiers: &solvers.for_quantifiers,
        sessions: &Sessions::default(),
        export: None,
        jobs: options.jobs.max(1),
        budget: Budget::default().within(options.timeout),
    };
    Audit::of(
        threads::with_large_stack(|| checker.check(property, certificate, &mut Vec::new())),
        "certificate",
        certificate,
    )
}
