//! `smpt-prove NET PROPERTY`.

use std::collections::HashMap;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::Duration;

use serde_json::json;

use super::args::RunArgs;
use super::evidence;
use super::report::Report;
use super::summary::Summary;
use super::supervisor::{Stop, Supervisor};
use crate::certificate::Store;
use crate::console::{self, Status, note, one_field, print, progress_bar};
use crate::input;
use crate::page::Answer;
use crate::problem::Problem;
use crate::runner::{Audit, Outcome, Runner, Shortening, Strategy};

use crate::model::{Formula, Property, Question, Verdict};
use crate::prove::Decision;
use crate::setup::{self, Error, Result, Solvers};

/// The contest's examinations that we do not answer.
const OTHER_EXAMINATIONS: [&str; 5] =
    ["StateSpace", "CTLCardinality", "CTLFireability", "LTLCardinality", "LTLFireability"];

/// The check-up ends within ten seconds, unless it is given a limit.
const CHECK_UP_TIME: Duration = Duration::from_millis(9500);

pub fn run(args: RunArgs) -> Result<Status> {
    if args.property.examination.as_deref().is_some_and(|name| OTHER_EXAMINATIONS.contains(&name)) {
        print("DO_NOT_COMPETE");
        return Ok(Status::Undecided);
    }
    let report = args
        .proving
        .report
        .as_deref()
        .map(|path| Report::new(path, args.net.path()?))
        .transpose()?;
    let ending = Ending { problem: OnceLock::new(), summary: Summary::default(), report };
    let leave_open = |ids: &[&str], stop: Stop| {
        if !stop.was_loaded {
            open_stores(&args, ids)?;
        }
        let positions: HashMap<_, _> =
            ending.problem.get().into_iter().flat_map(Problem::ids).zip(0..).collect();
        for (id, fallback) in ids.iter().zip(0..) {
            print_undecided(
                &args,
                (*positions.get(id).unwrap_or(&fallback), id),
                stop.reason,
                None,
            );
        }
        ending.summary.print();
        match (&ending.report, ending.problem.get()) {
            (Some(report), Some(problem)) => report.write(problem, stop.reason),
            _ => Ok(()),
        }
    };
    Supervisor::run(&args, |supervisor| work(&args, supervisor, &ending), leave_open)
}

/// What the work gathers for the end of the run, which may come before its own.
struct Ending<'a> {
    problem: OnceLock<Problem>,
    summary: Summary,
    report: Option<Report<'a>>,
}

fn work(args: &RunArgs, supervisor: &Supervisor, ending: &Ending) -> Result<()> {
    let profiles = setup::profiles(args.solvers_file.as_deref())?;
    let solvers = Solvers::choose(&profiles, &args.solver)?;
    let (bytes, name) = input::open_net(args.net.path()?)?;
    let problem = match &ending.report {
        Some(report) => args.load(report.keep(bytes)?, &name)?,
        None => args.load(bytes, &name)?,
    };
    let problem = ending.problem.get_or_init(|| problem);
    if problem.is_check_up && !args.has_time_limit() {
        supervisor.limit(CHECK_UP_TIME);
    }
    if problem.is_check_up && !args.json && std::io::stderr().is_terminal() {
        ending.summary.begin(problem);
    }
    let methods = &args.proving.methods;
    if solvers.chosen.is_empty()
        && !methods.is_empty()
        && methods.iter().all(|method| method.needs_solver())
    {
        return Err(Error::new(profiles.none_installed()));
    } else if solvers.chosen.is_empty()
        && (methods.is_empty() || methods.iter().any(|method| method.needs_solver()))
    {
        note(format_args!(
            "note: {}. Traces are found and small nets are decided without one; a solver adds proofs for large and unbounded nets",
            profiles.none_installed()
        ));
    }
    let stores = open_stores(args, &problem.ids().collect::<Vec<_>>())?;
    supervisor.expect(problem.ids());
    let runner = args.runner(solvers, supervisor.budget())?;
    let strategy = Strategy {
        methods: methods.clone(),
        seed: args.proving.seed,
        no_lemmas: args.proving.no_lemmas,
        debug: args.proving.debug,
        shortening: shortening(args, problem),
    };
    // The other cores go on proving while a certificate is checked.
    let checking = Runner { jobs: 1, ..runner.clone() };
    let reporter = Reporter { args, problem, checking, stores, supervisor, ending };
    let bar = progress_bar(problem.properties.len(), "{bar:30} {pos}/{len} properties, {elapsed}");
    let report = |outcome| {
        reporter.report(&outcome).unwrap_or_else(|error| console::fail(&error));
        bar.inc(1);
    };
    runner.prove(problem, &strategy, report, |text| note(format_args!("note: {text}")));
    Ok(())
}

/// Nobody reads the traces of a contest's examination or file, so those are spared the search.
fn shortening(args: &RunArgs, problem: &Problem) -> Shortening {
    let is_batch = args.property.examination.is_some()
        || args.property.query().is_xml() && problem.properties.len() > 1;
    if args.proving.shortest {
        Shortening::Always
    } else if is_batch && !args.proving.show_model {
        Shortening::Never
    } else {
        Shortening::WhenCheap
    }
}

/// The verdict on a formula or a bound of the user's own says enough by itself.
fn needs_explaining(question: &Question) -> bool {
    match question {
        Question::Reachable(condition) => *condition == Formula::Deadlock,
        Question::Invariant(_) | Question::Bound(_) => false,
        _ => true,
    }
}

fn unwritable(path: &Path, error: std::io::Error) -> Error {
    Error::in_file(path, format!("cannot write certificates here: {error}"))
}

fn open_stores(args: &RunArgs, ids: &[&str]) -> Result<Vec<Store>> {
    let folder = |path: &PathBuf| Store::folder(path, ids).map_err(|error| unwritable(path, error));
    let exported = args.proving.export_proof.iter().map(|path| match ids {
        [_] if !path.is_dir() => Store::file(path).map_err(|error| unwritable(path, error)),
        _ => folder(path),
    });
    args.certificates.iter().map(folder).chain(exported).collect()
}

fn print_undecided(
    args: &RunArgs,
    (position, id): (usize, &str),
    reason: &str,
    outcome: Option<&Outcome>,
) {
    if args.json {
        let (time, queries) = (
            outcome.map(|outcome| outcome.time.as_secs_f64()),
            outcome.map(|outcome| outcome.queries),
        );
        print(json!({
            "id": id, "verdict": "CANNOT_COMPUTE", "reason": reason, "method": null, "solver": null,
            "time": time, "queries": queries, "certificate": null, "certificate_size": null,
            "position": position, "explanation": null, "trace": null,
        }));
    } else {
        print(format_args!("FORMULA {} CANNOT_COMPUTE", one_field(id)));
    }
}

struct Reporter<'a> {
    args: &'a RunArgs,
    problem: &'a Problem,
    checking: Runner,
    stores: Vec<Store>,
    supervisor: &'a Supervisor,
    ending: &'a Ending<'a>,
}

impl Reporter<'_> {
    fn report(&self, outcome: &Outcome) -> Result<()> {
        let property = &self.problem.properties[outcome.property];
        let (reason, status) = match &outcome.result {
            Ok((decision, certificate)) => {
                match self
                    .args
                    .proving
                    .check_proof
                    .then(|| self.check(property, certificate))
                    .transpose()?
                {
                    Some(Audit::Invalid(why)) => {
                        (format!("its certificate is invalid: {why}"), Status::Contradiction)
                    }
                    Some(Audit::Unknown(why)) => {
                        (format!("its certificate could not be checked: {why}"), Status::Undecided)
                    }
                    _ => {
                        self.supervisor.answer(&property.id, || {
                            self.claim(property, outcome, decision, certificate)
                        });
                        return Ok(());
                    }
                }
            }
            Err(reason)
                if matches!(property.question, Question::Unanswerable { malformed: true, .. }) =>
            {
                (reason.to_string(), Status::BadInput)
            }
            Err(reason) => (reason.to_string(), Status::Undecided),
        };
        self.supervisor.answer(&property.id, || {
            let severity = if status == Status::Undecided { "note" } else { "error" };
            note(format_args!("{severity}: {} is undecided: {reason}", property.id));
            print_undecided(self.args, (outcome.property, &property.id), &reason, Some(outcome));
            if let Some(report) = &self.ending.report {
                report.add(outcome.property, Answer::Undecided(reason));
            }
            status
        });
        Ok(())
    }

    fn check(&self, property: &Property, certificate: &str) -> Result<Audit> {
        Ok(self.checking.check(self.problem, property, ("certificate", certificate), None)?.0)
    }

    /// Stores the certificate, and only then prints the verdict.
    fn claim(
        &self,
        property: &Property,
        outcome: &Outcome,
        decision: &Decision,
        certificate: &str,
    ) -> Status {
        let (id, proving) = (&property.id, &self.args.proving);
        for store in &self.stores {
            store
                .save(id, certificate)
                .unwrap_or_else(|error| console::fail(&unwritable(&store.path(id), error)));
        }
        let carries_over = self.problem.file.carries_over(&property.question, decision.verdict);
        let (net, question) = decision.about(self.problem.nodes(), &property.question);
        let explanation = || decision.proof.explain(net, question, decision.verdict);
        if self.args.json {
            let mut line = json!({
                "id": id, "verdict": decision.verdict.to_string(),
                "method": decision.method.name(), "solver": decision.solver,
                "time": outcome.time.as_secs_f64(), "queries": outcome.queries,
                "certificate": self.stores.first().map(|store| store.path(id).display().to_string()),
                "certificate_size": certificate.len(), "position": outcome.property,
                "explanation": explanation(),
            });
            evidence::describe(&mut line, net, &decision.proof.0);
            carries_over
                .into_iter()
                .for_each(|carries_over| line["carries_over"] = carries_over.into());
            print(line);
        } else {
            let time = if proving.show_time {
                format!(" TIME {:.3}", outcome.time.as_secs_f64())
            } else {
                String::new()
            };
            print(format_args!(
                "FORMULA {} {} TECHNIQUES {}{time}",
                one_field(id),
                decision.verdict,
                decision.method.technique()
            ));
            if self.ending.summary.is_begun() {
                self.ending.summary.add(id, decision.verdict, explanation());
            } else if needs_explaining(&property.question)
                || self.problem.is_check_up
                || decision.verdict == Verdict::Unbounded
            {
                note(format_args!("{}: {}", one_field(id), explanation()));
            }
        }
        if let Some(conjuncts) =
            proving.show_proof.then(|| decision.proof.show_invariant(net)).flatten()
        {
            note("inductive invariant:");
            conjuncts.iter().for_each(|conjunct| note(format_args!("  {conjunct}")));
        }
        if proving.show_model {
            decision.proof.show_traces(net).iter().for_each(note);
        }
        if proving.check_proof {
            note(format_args!("CERTIFICATE {} VALID {}", one_field(id), decision.verdict));
        }
        if let Some(report) = &self.ending.report {
            report.add(
                outcome.property,
                Answer::decided(net, question, decision, proving.check_proof),
            );
        }
        console::note_carrying_over(id, carries_over);
        Status::Success
    }
}
