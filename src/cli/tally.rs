//! What became of each property, for the last line of a run with requirements and for `--junit`.

use std::sync::Mutex;
use std::time::Duration;

use indexmap::IndexMap;

use super::args::RunArgs;
use super::junit::Junit;
use super::standing::{Case, Standing};
use crate::console::{Status, note, one_field};
use crate::setup::Result;
use crate::threads::lock;

pub struct Tally {
    junit: Option<Junit>,
    has_expectations: bool,
    /// By id, in the order of the properties. `None` until there is a result.
    cases: Mutex<IndexMap<String, Option<Case>>>,
}

impl Tally {
    /// Must come before anything that can fail, so that no earlier run's report is left standing.
    pub fn new(program: &'static str, args: &RunArgs) -> Result<Self> {
        let junit = args.junit.as_deref().map(|path| Junit::new(program, path)).transpose()?;
        Ok(Self {
            junit,
            has_expectations: args.property.has_expectations(),
            cases: Mutex::default(),
        })
    }

    fn is_wanted(&self) -> bool {
        self.has_expectations || self.junit.is_some()
    }

    pub fn expect<'a>(&self, ids: impl IntoIterator<Item = &'a str>) {
        if self.is_wanted() {
            let mut cases = lock(&self.cases);
            ids.into_iter().for_each(|id| _ = cases.entry(id.to_owned()).or_default());
        }
    }

    /// A failure is printed at once.
    pub fn add(&self, id: &str, standing: Standing, time: Duration) {
        if let Standing::Fails(lines) = &standing {
            note(format_args!("FAILED {}: {}", one_field(id), lines[0]));
            lines[1..].iter().for_each(|line| note(format_args!("  {line}")));
        }
        if let Some(case) = lock(&self.cases).get_mut(id) {
            *case = Some(Case { standing, time });
        }
    }

    /// The properties that have no result are open for this `reason`.
    pub fn finish(&self, reason: &str) -> Result<()> {
        let open = || Case { standing: Standing::Open(reason.to_owned()), time: Duration::ZERO };
        let cases = std::mem::take(&mut *lock(&self.cases)).into_iter();
        let cases: Vec<_> = cases.map(|(id, case)| (id, case.unwrap_or_else(open))).collect();
        if cases.is_empty() {
            return Ok(());
        }
        if self.has_expectations {
            note(count(&cases));
        }
        self.junit.iter().try_for_each(|junit| junit.write(&cases))
    }
}

/// As in `requirements: 2 hold, 1 fails (safe), 0 open`.
fn count(cases: &[(String, Case)]) -> String {
    const MOST_NAMED: usize = 10;
    let part = |status: Status, [one, several]: [&str; 2]| {
        let of_kind = cases.iter().filter(|(_, case)| case.standing.status() == status);
        let ids: Vec<_> = of_kind.map(|(id, _)| one_field(id)).collect();
        let counted = format!("{} {}", ids.len(), if ids.len() == 1 { one } else { several });
        if status == Status::Success || ids.is_empty() || ids.len() > MOST_NAMED {
            counted
        } else {
            format!("{counted} ({})", ids.join(", "))
        }
    };
    format!(
        "requirements: {}, {}, {}",
        part(Status::Success, ["holds", "hold"]),
        part(Status::Unexpected, ["fails", "fail"]),
        part(Status::Undecided, ["open", "open"])
    )
}
