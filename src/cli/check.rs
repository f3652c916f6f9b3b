//! `smpt-check NET PROPERTY --certificates DIR`.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::args::{CheckCli, RunArgs, create_folder};
use super::console::{self, Status, one_line, print, progress_bar};
use super::supervisor::Supervisor;
use crate::api::{Audit, Problem};
use crate::certificate::{self, MAX_CERTIFICATE_BYTES, hex};
use crate::check::{Checker, Obligation, Record};
use crate::input::{self, Query};
use crate::model::{Net, Property, Question};
use crate::setup::{self, Error, Result, Solvers};
use crate::smt::Budget;
use crate::threads;

pub fn run(cli: CheckCli) -> Result<Status> {
    let args = &cli.run;
    let location = args.certificates.as_ref().or(args.proving.export_proof.as_ref());
    let location = location.ok_or_else(|| Error::new("--certificates DIR_OR_FILE is required"))?;
    let leave_open = |ids: &[&str], _| {
        ids.iter()
            .for_each(|id| print_result(args, id, "UNKNOWN", "the run was stopped", json!({})));
        Ok(())
    };
    Supervisor::run(args, |supervisor| work(&cli, location, supervisor), leave_open)
}

fn work(cli: &CheckCli, location: &Path, supervisor: &Supervisor) -> Result<()> {
    let args = &cli.run;
    let solvers = Solvers::choose(&setup::profiles(args.solvers_file.as_deref())?, &args.solver)?;
    let (problem, inputs) = load(args)?;
    supervisor.expect(problem.ids());
    let offers = certificate::find(location, &problem.ids().collect::<Vec<_>>())
        .map_err(|error| Error::in_file(location, error))?;
    cli.export.as_deref().map(create_folder).transpose()?;
    let sessions = args.sessions()?;
    let versions = if args.json { versions(&solvers, &supervisor.budget) } else { Value::Null };
    let bar = progress_bar(offers.len(), "{bar:30} {pos}/{len} certificates, {elapsed}");
    let next = AtomicUsize::new(0);
    threads::in_parallel(args.jobs().min(offers.len()), || {
        while let Some((property, files)) =
            problem.properties.iter().zip(&offers).nth(next.fetch_add(1, Ordering::Relaxed))
        {
            let checker = Checker {
                net: &problem.file.net,
                solvers: &solvers.chosen,
                solvers_for_quantifiers: &solvers.for_quantifiers,
                sessions: &sessions,
                export: cli.export.as_deref(),
                jobs: args.jobs(),
                budget: supervisor.budget.within(args.timeout()),
            };
            let mut record = json!({ "checker": env!("CARGO_PKG_VERSION"), "solvers": versions });
            extend(&mut record, inputs.clone());
            let (word, detail, status) =
                audit(&checker, property, files, args.json.then_some(&mut record))
                    .unwrap_or_else(|error| console::fail(&error));
            supervisor.answer(&property.id, || {
                print_result(args, &property.id, word, &detail, record);
                status
            });
            bar.inc(1);
        }
    });
    Ok(())
}

fn print_result(args: &RunArgs, id: &str, word: &str, detail: &str, record: Value) {
    if args.json {
        let (verdict, reason) =
            if word == "VALID" { (Some(detail), None) } else { (None, Some(detail)) };
        let mut line = json!({ "id": id, "result": word, "verdict": verdict, "reason": reason });
        extend(&mut line, record);
        print(line);
    } else {
        print(one_line(format_args!("CERTIFICATE {id} {word} {detail}")));
    }
}

fn extend(object: &mut Value, more: Value) {
    if let (Value::Object(object), Value::Object(more)) = (object, more) {
        object.extend(more);
    }
}

/// The result word, what follows it, and the status. Every file that is offered must be valid.
fn audit(
    checker: &Checker,
    property: &Property,
    files: &[PathBuf],
    mut record: Option<&mut Value>,
) -> Result<(&'static str, String, Status)> {
    if let Question::Unanswerable { reason, malformed } = &property.question {
        return Ok((
            "UNKNOWN",
            reason.clone(),
            if *malformed { Status::BadInput } else { Status::Undecided },
        ));
    }
    let mut result =
        ("MISSING", "no certificate names this property".to_owned(), Status::Undecided);
    for path in files {
        let (started, mut bytes, mut records) = (Instant::now(), Vec::new(), Vec::new());
        let read = std::fs::File::open(path)
            .and_then(|file| file.take(MAX_CERTIFICATE_BYTES + 1).read_to_end(&mut bytes));
        let name = path.display().to_string();
        let audit = match (read, certificate::decode(&bytes)) {
            (Err(error), _) => Audit::Unknown(format!("{name}: {error}")),
            (Ok(size), _) if size as u64 > MAX_CERTIFICATE_BYTES => {
                Audit::Invalid(format!("{name}: the file is past the limit of 256 MiB"))
            }
            (_, None) => Audit::Invalid(format!("{name}: the file is not UTF-8 text")),
            (_, Some(text)) => {
                Audit::of(checker.check(property, &text, &mut records), &name, &text)?
            }
        };
        if let Some(record) = record.as_deref_mut() {
            let obligations: Vec<_> =
                records.iter().map(|found| describe(checker.net, found)).collect();
            extend(
                record,
                json!({
                    "certificate": name, "certificate_sha256": hex(Sha256::digest(&bytes)),
                    "time": started.elapsed().as_secs_f64(), "obligations": obligations,
                }),
            );
        }
        result = match audit {
            Audit::Valid(verdict) => ("VALID", verdict.to_string(), Status::Success),
            Audit::Invalid(reason) => return Ok(("INVALID", reason, Status::Contradiction)),
            Audit::Unknown(reason) => return Ok(("UNKNOWN", reason, Status::Undecided)),
        };
    }
    Ok(result)
}

fn describe(net: &Net, record: &Record) -> Value {
    let transition = if let Obligation::Inductiveness(transition) = record.obligation {
        Some(net.transitions.id(transition))
    } else {
        None
    };
    json!({
        "obligation": record.obligation.name(), "transition": transition, "solver": record.solver,
        "result": record.holds.map_or("unknown", |holds| if holds { "holds" } else { "fails" }),
        "time": record.time.as_secs_f64(),
    })
}

fn versions(solvers: &Solvers, budget: &Budget) -> Value {
    let by_name: indexmap::IndexMap<_, _> = solvers
        .chosen
        .iter()
        .chain(&solvers.for_quantifiers)
        .map(|solver| (&solver.name, solver))
        .collect();
    by_name
        .values()
        .map(|solver| json!({ "name": solver.name, "version": solver.version(budget) }))
        .collect()
}

struct Hashed<R>(R, Sha256);

impl<R: Read> Read for Hashed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        self.0.read(buffer).inspect(|&read| self.1.update(&buffer[..read]))
    }
}

/// The problem and, for the audit record, the hashes of the very bytes that it was read from.
fn load(args: &RunArgs) -> Result<(Problem, Value)> {
    if !args.json {
        return Ok((args.net.load(&args.property)?, Value::Null));
    }
    let path = args.net.path()?;
    let (bytes, name) = input::open_net(path)?;
    let mut net = Hashed(bytes, Sha256::new());
    let problem = args.net.load_from(&mut net, &name, &args.property)?;
    std::io::copy(&mut net, &mut std::io::sink()).map_err(|error| Error::in_file(path, error))?;
    let query = args.property.query();
    let (source, property) = match (query.file(path), query) {
        (Some(file), _) => (
            file.display().to_string(),
            std::fs::read(&file).map_err(|error| Error::in_file(&file, error))?,
        ),
        (None, query) => {
            let text = match query {
                Query::Invariant(text)
                | Query::Reachable(text)
                | Query::QuasiLiveness(text)
                | Query::Reachability(text)
                | Query::Ltl(text)
                | Query::Lola(text) => text,
                _ => problem.ids().collect(),
            };
            (text.clone(), text.into_bytes())
        }
    };
    let hashes = json!({
        "net": name, "net_sha256": hex(net.1.finalize()),
        "property": source, "property_sha256": hex(Sha256::digest(property)),
    });
    Ok((problem, hashes))
}
