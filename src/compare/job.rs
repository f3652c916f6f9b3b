//! One property under one configuration: a run of the prover, then one of the checker.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use serde_json::Value;

use super::CompareArgs;
use super::journal::{JobRecord, JobStatus};
use super::limits::{self, Ending, Measured};
use super::plan::Plan;
use crate::certificate::file_stem;
use crate::setup::{Error, Result};
use crate::smt::Budget;
use crate::smt::memory::BYTES_PER_MEGABYTE;

/// The programs keep their own time limit. This is how long we wait beyond it.
const GRACE: Duration = Duration::from_secs(2);
/// A short time limit for proving should not leave certificates unchecked.
const LEAST_CHECKING_TIME: Duration = Duration::from_secs(30);

pub fn own_program() -> Result<PathBuf> {
    std::env::current_exe()
        .map_err(|error| Error::new(format!("cannot find our own program: {error}")))
}

/// Fails only if no job can run. What goes wrong with this one is in its row.
pub fn run(args: &CompareArgs, plan: &Plan, job: usize, budget: &Budget) -> Result<JobRecord> {
    let (question, configuration) = plan.job(job);
    let instance = &plan.instances[question.instance];
    let methods = configuration.methods.iter().map(|method| method.name()).collect::<Vec<_>>();
    let mut row = JobRecord {
        job,
        instance: instance.name.clone(),
        examination: instance.examination.clone(),
        property: question.id.clone().unwrap_or_default(),
        configuration: configuration.name.clone(),
        solver: configuration.solver.clone(),
        methods: methods.join("+"),
        expected: question.expected.map(|verdict| verdict.to_string()),
        solver_version: configuration
            .solver
            .as_ref()
            .and_then(|name| plan.settings.solver_versions.get(name).cloned()),
        ..JobRecord::default()
    };
    if let Err(unreadable) = &question.id {
        return Ok(JobRecord { detail: unreadable.clone(), ..row });
    }
    let folder = format!("{}-{}", job / plan.settings.configurations.len(), instance.name);
    let certificates =
        args.out.join("certificates").join(file_stem(&configuration.name)).join(file_stem(&folder));
    let start = |program: &Path, solver: &Option<String>, time: Duration, more: &[&str]| {
        let mut command = Command::new(program);
        command.args(instance.arguments()).args([
            "--select-queries",
            &question.position.to_string(),
            "--jobs",
            "1",
        ]);
        command
            .arg("--certificates")
            .arg(std::path::absolute(&certificates)?)
            .args(["--global-timeout", &time.as_secs_f64().to_string()]);
        command.args(["--memory", &args.memory.max(1).to_string()]);
        command.args(solver.iter().flat_map(|solver| ["--solver", solver])).args(more);
        command.args(args.solvers_file.iter().flat_map(|file| [Path::new("--solvers-file"), file]));
        limits::run(
            &mut command,
            &budget.within(time.saturating_add(GRACE)),
            u64::from(args.memory) * BYTES_PER_MEGABYTE,
        )
    };
    let prover = own_program()?;
    let options = [
        &["--json", "--methods"][..],
        &methods[..],
        if args.no_lemmas { &["--no-lemmas"] } else { &[] },
    ]
    .concat();
    let proving = start(&prover, &configuration.solver, args.timeout, &options)
        .map_err(|error| Error::in_file(&prover, error))?;
    record_proving(&mut row, &proving, args.timeout);
    if let Some(verdict) = &row.verdict {
        let checker = prover.with_file_name("smpt-check");
        let checking =
            start(&checker, &configuration.checker, args.timeout.max(LEAST_CHECKING_TIME), &[]);
        let checking = checking.map_err(|error| Error::in_file(&checker, error))?;
        let line = checking
            .stdout
            .strip_prefix(&format!("CERTIFICATE {} ", crate::console::one_field(&row.property)));
        let (word, detail) = line
            .and_then(|line| line.trim_end().split_once(' '))
            .unwrap_or(("UNKNOWN", last_line(&checking.stderr)));
        let word = if word == "VALID" && detail != verdict { "INVALID" } else { word };
        row.detail = if word == "VALID" { String::new() } else { detail.to_owned() };
        (row.check, row.check_solver, row.check_time) =
            (Some(word.to_owned()), configuration.checker.clone(), Some(rounded(checking.time)));
    }
    Ok(row)
}

fn record_proving(row: &mut JobRecord, run: &Measured, timeout: Duration) {
    let line: Value = serde_json::from_str(last_line(&run.stdout)).unwrap_or_default();
    row.time = rounded(run.time);
    row.memory_mb = (run.peak_bytes * 10 / BYTES_PER_MEGABYTE) as f64 / 10.0;
    row.queries = line["queries"].as_u64();
    row.detail = line["reason"].as_str().unwrap_or(last_line(&run.stderr)).to_owned();
    row.status = match run.ending {
        Ending::OutOfTime => JobStatus::Timeout,
        Ending::OutOfMemory => JobStatus::Memory,
        Ending::Exited(status) => match status.code() {
            Some(0) => JobStatus::Decided,
            Some(2) => JobStatus::Error,
            Some(3) if run.time >= timeout => JobStatus::Timeout,
            Some(3) if blames_memory(&row.detail) => JobStatus::Memory,
            Some(3) => JobStatus::Undecided,
            _ => {
                row.detail = format!("{status}: {}", row.detail);
                JobStatus::Crash
            }
        },
    };
    row.verdict =
        line["verdict"].as_str().filter(|_| row.status == JobStatus::Decided).map(str::to_owned);
}

fn blames_memory(reason: &str) -> bool {
    reason.starts_with("the memory ran out") || reason.ends_with("ran out of memory")
}

fn last_line(text: &str) -> &str {
    text.lines().last().unwrap_or_default()
}

fn rounded(time: Duration) -> f64 {
    (time.as_micros() / 100) as f64 / 10_000.0
}
