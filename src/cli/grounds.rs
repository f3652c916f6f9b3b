//! What valid certificates rested on: the kernel alone, or solvers too.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::check::Record;

#[derive(Default)]
pub struct Grounds {
    certificates: usize,
    /// How many of them had an obligation that only solvers settled.
    with_solvers: usize,
    trusted: BTreeSet<String>,
    agreeing: BTreeSet<String>,
}

impl Grounds {
    /// Of one valid certificate.
    pub fn of(records: &[Record]) -> Self {
        let solvers = |is_second_opinion| -> BTreeSet<_> {
            let asked =
                records.iter().filter(|record| record.is_second_opinion == is_second_opinion);
            asked.filter_map(|record| record.solver.clone()).collect()
        };
        let (trusted, agreeing) = (solvers(false), solvers(true));
        Self { certificates: 1, with_solvers: usize::from(!trusted.is_empty()), trusted, agreeing }
    }

    pub fn add(&mut self, other: Self) {
        self.certificates += other.certificates;
        self.with_solvers += other.with_solvers;
        self.trusted.extend(other.trusted);
        self.agreeing.extend(other.agreeing);
    }

    /// For the audit record.
    pub fn fields(&self) -> Value {
        let rests_on: Vec<_> =
            ["kernel"].into_iter().chain(self.trusted.iter().map(String::as_str)).collect();
        json!({ "rests_on": rests_on, "second_opinions": self.agreeing })
    }

    /// `None` if no certificate was valid.
    pub fn note(&self) -> Option<String> {
        let listed = |names: &BTreeSet<String>| Vec::from_iter(names.iter().cloned()).join(" and ");
        let (all, some, trusted) = (self.certificates, self.with_solvers, listed(&self.trusted));
        let grounds = match (all, some) {
            (0, _) => return None,
            (_, 0) => "the kernel alone".to_owned(),
            _ if all == some => format!("the kernel and on {trusted}"),
            _ => format!("the kernel, and for {some} of {all} certificates also on {trusted}"),
        };
        let agreeing = match self.agreeing.is_empty() {
            true => String::new(),
            false => format!("; {} agreed with it", listed(&self.agreeing)),
        };
        Some(format!("note: VALID rests on {grounds}{agreeing}"))
    }
}
