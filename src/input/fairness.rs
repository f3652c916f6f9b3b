//! The fairness that the temporal questions of a run assume.

use std::collections::BTreeMap;

use super::error::Result;
use super::lookup::{Kind, Scope};
use super::query::listed;
use crate::model::{Fairness, Property, Question};

/// The fairness in the lists of `--weak-fair` and `--strong-fair`.
pub fn listed_in(weak: &[String], strong: &[String], scope: &Scope) -> Result<Vec<Fairness>> {
    let mut fairness = Vec::new();
    for (flag, lists, is_strong) in [("--weak-fair", weak, false), ("--strong-fair", strong, true)]
    {
        for list in lists {
            let transitions = if list.trim() == "all" {
                if scope.net.transitions.find("all").is_some() {
                    scope.note(format!(
                        "warning: `{flag} all` means every transition; the one of that name is `{{all}}`"
                    ));
                }
                scope.net.transitions.all().collect()
            } else {
                listed(list, scope, Kind::Transition).map_err(|error| error.in_file(flag))?
            };
            let fair = |transition| Fairness { is_strong, transitions: vec![transition] };
            fairness.extend(transitions.into_iter().map(fair));
        }
    }
    Ok(fairness)
}

/// Has each transition once, in the net's order. Strong fairness includes weak.
fn joined(parts: [&[Fairness]; 3]) -> Vec<Fairness> {
    let mut is_strong_by_transitions = BTreeMap::<_, bool>::new();
    for fair in parts.into_iter().flatten() {
        *is_strong_by_transitions.entry(fair.transitions.clone()).or_default() |= fair.is_strong;
    }
    let fairness = |(transitions, is_strong)| Fairness { is_strong, transitions };
    is_strong_by_transitions.into_iter().map(fairness).collect()
}

/// Adds the fairness of the net's file and the `given` one to each temporal question, and says
/// whether there is one.
pub fn assume(of_file: &[Fairness], given: &[Fairness], properties: &mut [Property]) -> bool {
    let mut is_assumed = false;
    for property in properties {
        let mut question = &mut property.question;
        while let Question::Not(opposite) = question {
            question = opposite;
        }
        if let Question::Temporal(asked) = question {
            asked.fairness = joined([&asked.fairness, of_file, given]);
            is_assumed = true;
        }
    }
    is_assumed
}
