//! `smpt-prove NET PROPERTY`.

use std::collections::HashMap;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::Duration;

use serde_json::json;

use super::args::RunArgs;
use super::backstop::Cause;
use super::evidence;
use super::report::Report;
use super::summary::Summary;
use super::supervisor::{Stop, Supervisor};
use crate::certificate::Store;
use crate::console::{self, Status, note, one_field, print, print_all, progress_bar};
use crate::input::{self, Query};
use crate::page::Answer;
use crate::problem::Problem;
use crate::runner::proving::{PropertyResult, Shortening, Strategy};
use crate::runner::{Audit, Runner};

use crate::model::{Formula, Property, Question, Verdict};
use crate::prove::{Decision, Undecided};
use crate::setup::{self, Error, Result, Solvers};
use crate::threads;

/// The contest's examinations that we do not answer.
const OTHER_EXAMINATIONS: [&str; 1] = ["StateSpace"];

/// The check-up ends within ten seconds, unless it is given a limit.
const CHECK_UP_TIME: Duration = Duration::from_millis(9500);

const FAILED: &str = "an error or a closed pipe ended the run";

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
    let draw = || match (&ending.report, ending.problem.get()) {
        (Some(report), Some(problem)) => report.write_with_pictures(problem),
        _ => Ok(()),
    };
    Supervisor::run(
        args.limits()?,
        |supervisor| work(&args, supervisor, &ending),
        |stop| leave_open(&args, &ending, stop),
        draw,
    )
}

/// Gives the open properties their lines, and writes the page as far as that is quick.
fn leave_open(args: &RunArgs, ending: &Ending, stop: &Stop) -> Result<()> {
    let problem = ending.problem.get();
    let reason = if console::has_failed() { FAILED.to_owned() } else { stop.reason() };
    let print_lines = || {
        let ids = stop.ids(|| match problem {
            Some(problem) => Ok(problem.ids().map(str::to_owned).collect()),
            None => args.ids(),
        })?;
        if stop.open.is_none() && !console::has_failed() {
            open_stores(args, &ids.iter().map(String::as_str).collect::<Vec<_>>())?;
        }
        let positions: HashMap<_, _> =
            problem.into_iter().flat_map(Problem::ids).zip(0..).collect();
        print_all(ids.iter().zip(0..).map(|(id, fallback)| {
            let position = *positions.get(id.as_str()).unwrap_or(&fallback);
            undecided_line(args, (position, id), &reason, None)
        }));
        Ok(())
    };
    print_lines().unwrap_or_else(|error| console::report_failure(&error));
    ending.summary.print();
    match (&ending.report, problem) {
        (Some(report), Some(problem)) => report.write_answers(problem, &reason),
        (Some(report), None) if !console::has_failed() => report.write_unread(&reason),
        _ => Ok(()),
    }
}

/// What the work gathers for the end of the run, which may come before its own.
struct Ending<'a> {
    problem: OnceLock<Problem>,
    summary: Summary,
    report: Option<Report<'a>>,
}

fn work(args: &RunArgs, supervisor: &Supervisor, ending: &Ending) -> Result<()> {
    let backstop = &supervisor.backstop;
    if args.property.query() == Query::CheckUp && !args.has_time_limit() {
        backstop.limit(CHECK_UP_TIME);
    }
    let profiles = setup::profiles(args.solvers_file.as_deref())?;
    let solvers = Solvers::choose(&profiles, &args.solver)?;
    let (bytes, name) = input::open_net(args.net.path()?)?;
    let problem = match &ending.report {
        Some(report) => args.load(report.keep(bytes)?, &name)?,
        None => args.load(bytes, &name)?,
    };
    let problem = ending.problem.get_or_init(|| problem);
    if problem.is_check_up && !args.has_time_limit() {
        backstop.limit(CHECK_UP_TIME);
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
    // The search for a shortest trace and the check each get the time of a property again.
    let rounds = 1 + usize::from(args.proving.shortest) + usize::from(args.proving.check_proof);
    if let Some(time) = args.time_for(rounds * problem.properties.len()) {
        backstop.expect_end_within(time);
    }
    let runner = args.runner(solvers, &backstop.budget())?;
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
        reporter.report(&outcome).unwrap_or_else(|error| console::report_failure(&error));
        bar.inc(1);
    };
    std::thread::scope(|scope| {
        // A run that is cut short has no time left to lay out the net.
        if let Some(page) = &ending.report {
            threads::spawn(scope, || page.drawing(problem));
        }
        runner.prove(problem, &strategy, report, |text| note(format_args!("note: {text}")));
    });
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

fn undecided_line(
    args: &RunArgs,
    (position, id): (usize, &str),
    reason: &str,
    outcome: Option<&PropertyResult>,
) -> String {
    if args.json {
        let (time, queries) = (
            outcome.map(|outcome| outcome.time.as_secs_f64()),
            outcome.map(|outcome| outcome.queries),
        );
        json!({
            "id": id, "verdict": "CANNOT_COMPUTE", "reason": reason, "method": null, "solver": null,
            "time": time, "queries": queries, "certificate": null, "certificate_size": null,
            "position": position, "explanation": null, "trace": null,
        })
        .to_string()
    } else {
        format!("FORMULA {} CANNOT_COMPUTE", one_field(id))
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
    fn report(&self, outcome: &PropertyResult) -> Result<()> {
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
                        let why =
                            self.supervisor.backstop.cause().map_or(why, |cause| cause.to_string());
                        (format!("its certificate could not be checked: {why}"), Status::Undecided)
                    }
                    _ => return self.claim(property, outcome, decision, certificate),
                }
            }
            Err(reason)
                if matches!(property.question, Question::Unanswerable { malformed: true, .. }) =>
            {
                (reason.to_string(), Status::BadInput)
            }
            Err(reason) => (self.true_reason(reason), Status::Undecided),
        };
        self.supervisor.answer(&property.id, status, || {
            let severity = if status == Status::Undecided { "note" } else { "error" };
            note(format_args!("{severity}: {} is undecided: {reason}", property.id));
            print(undecided_line(
                self.args,
                (outcome.property, &property.id),
                &reason,
                Some(outcome),
            ));
            if let Some(report) = &self.ending.report {
                report.add(outcome.property, Answer::Undecided(reason));
            }
        });
        Ok(())
    }

    /// The prover cannot tell why it was told to stop.
    fn true_reason(&self, reason: &Undecided) -> String {
        use crate::coloured::Stop::OutOfTime;
        match (reason, self.supervisor.backstop.cause()) {
            (Undecided::Stopped, _) if console::has_failed() => FAILED.to_owned(),
            (Undecided::Stopped, Some(cause))
            | (Undecided::Colours(OutOfTime), Some(cause @ (Cause::Memory | Cause::Signal))) => {
                cause.to_string()
            }
            _ => reason.to_string(),
        }
    }

    fn check(&self, property: &Property, certificate: &str) -> Result<Audit> {
        Ok(self.checking.check(self.problem, property, ("certificate", certificate), None)?.0)
    }

    /// Stores the certificate, and only then prints the verdict.
    fn claim(
        &self,
        property: &Property,
        outcome: &PropertyResult,
        decision: &Decision,
        certificate: &str,
    ) -> Result<()> {
        let (id, proving) = (&property.id, &self.args.proving);
        for store in &self.stores {
            store.save(id, certificate).map_err(|error| unwritable(&store.path(id), error))?;
        }
        let carries_over = self.problem.file.carries_over(&property.question, decision.verdict);
        let (net, question) = decision.about(self.problem.nodes(), &property.question);
        let explanation = || decision.proof.explain(net, question, decision.verdict);
        let (mut notes, mut summarised) = (Vec::new(), None);
        let line = if self.args.json {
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
            line.to_string()
        } else {
            let time = if proving.show_time {
                format!(" TIME {:.3}", outcome.time.as_secs_f64())
            } else {
                String::new()
            };
            if self.ending.summary.is_begun() {
                summarised = Some(explanation());
            } else if needs_explaining(&property.question)
                || self.problem.is_check_up
                || self.args.property.temporal.is_some()
                || decision.verdict == Verdict::Unbounded
            {
                notes.push(format!("{}: {}", one_field(id), explanation()));
            }
            let technique = decision.method.technique();
            format!("FORMULA {} {} TECHNIQUES {technique}{time}", one_field(id), decision.verdict)
        };
        if let Some(conjuncts) =
            proving.show_proof.then(|| decision.proof.show_invariant(net)).flatten()
        {
            notes.push("inductive invariant:".to_owned());
            notes.extend(conjuncts.iter().map(|conjunct| format!("  {conjunct}")));
        }
        if proving.show_model {
            notes.extend(decision.proof.show_traces(net));
        }
        if proving.check_proof {
            notes.push(format!("CERTIFICATE {} VALID {}", one_field(id), decision.verdict));
        }
        let on_page = self.ending.report.as_ref().map(|report| {
            (report, Answer::decided(net, question, decision, proving.check_proof, &report.room))
        });
        self.supervisor.answer(id, Status::Success, || {
            print(line);
            notes.iter().for_each(note);
            console::note_carrying_over(id, carries_over);
            if let Some(explanation) = summarised {
                self.ending.summary.add(id, decision.verdict, explanation);
            }
            if let Some((report, answer)) = on_page {
                report.add(outcome.property, answer);
            }
        });
        Ok(())
    }
}
