//! The fairness that the temporal questions of a run assume.

use std::collections::BTreeMap;

use super::error::Result;
use super::lookup::{Kind, Scope};
use super::query::listed;
use crate::model::{Fairness, Property, Question};

/// Joins the fairness of the net's file with the lists of `--weak-fair` and `--strong-fair`. The
/// result has each transition once, in the net's order, and strong fairness includes weak.
pub fn assumed(
    of_file: &[Fairness],
    weak: &[String],
    strong: &[String],
    scope: &Scope,
) -> Result<Vec<Fairness>> {
    let mut is_strong_by_transitions: BTreeMap<_, _> =
        of_file.iter().map(|fair| (fair.transitions.clone(), fair.is_strong)).collect();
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
            for transition in transitions {
                *is_strong_by_transitions.entry(vec![transition]).or_default() |= is_strong;
            }
        }
    }
    let fairness = |(transitions, is_strong)| Fairness { is_strong, transitions };
    Ok(is_strong_by_transitions.into_iter().map(fairness).collect())
}

/// Gives the fairness to each temporal question, and says whether there is one.
pub fn assume(fairness: &[Fairness], properties: &mut [Property]) -> bool {
    let mut is_assumed = false;
    for property in properties {
        let mut question = &mut property.question;
        while let Question::Not(opposite) = question {
            question = opposite;
        }
        if let Question::Temporal(asked) = question {
            asked.fairness = fairness.to_vec();
            is_assumed = true;
        }
    }
    is_assumed
}
