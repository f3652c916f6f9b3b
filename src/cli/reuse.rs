//! `--reuse`: finds the stored certificates that still hold for the net as it is now.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use crate::certificate::{self, MAX_CERTIFICATE_BYTES, Store};
use crate::model::{Property, Verdict};
use crate::problem::Problem;
use crate::runner::{Audit, Runner};
use crate::threads;

/// A stored certificate that the checker has accepted.
#[derive(Clone, Copy)]
pub struct Kept {
    pub verdict: Verdict,
    pub size: usize,
    pub time: Duration,
}

/// By the position of the property. `found` hears of each at once.
pub fn valid_certificates(
    runner: &Runner,
    problem: &Problem,
    store: &Store,
    found: impl Fn(usize, &Kept) + Sync,
) -> BTreeMap<usize, Kept> {
    let next = AtomicUsize::new(0);
    let work = || {
        let positions = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        let properties =
            positions.map_while(|position| Some((position, problem.properties.get(position)?)));
        let kept = properties.filter_map(|(position, property)| {
            Some((position, keep(runner, problem, store, property)?))
        });
        Vec::from_iter(kept.inspect(|(position, kept)| found(*position, kept)))
    };
    let jobs = runner.jobs.min(problem.properties.len());
    threads::in_parallel(jobs, work).into_iter().flatten().collect()
}

/// Whatever is amiss with a stored file, the property is simply proved again.
fn keep(runner: &Runner, problem: &Problem, store: &Store, property: &Property) -> Option<Kept> {
    let (started, path, mut bytes) = (Instant::now(), store.path(&property.id), Vec::new());
    let most = runner
        .budget
        .memory()
        .map_or(MAX_CERTIFICATE_BYTES, |limit| limit.min(MAX_CERTIFICATE_BYTES));
    path.metadata().ok().filter(|file| file.is_file() && file.len() <= most)?;
    File::open(&path).ok()?.read_to_end(&mut bytes).ok()?;
    let text = certificate::decode(&bytes)?;
    match runner.check(problem, property, ("certificate", &text), None).ok()? {
        (Audit::Valid(verdict), _) => {
            Some(Kept { verdict, size: bytes.len(), time: started.elapsed() })
        }
        _ => None,
    }
}
