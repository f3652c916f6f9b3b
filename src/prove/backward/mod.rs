//! Backward search, steered by samples of the reachable markings.
//!
//! The solver proposes a marking of the goal. We guess that the largest box around it with no
//! sample is unreachable, and close that guess under predecessors, guessing again at each step. A
//! wrong guess leads back to a sample and so yields a new one; guesses that close form an inductive
//! invariant. Only the first step needs a solver, so a lemma costs microseconds rather than queries.
//!
//! | File | Job |
//! |---|---|
//! | `samples` | reachable markings, and the runs that lead to them |
//! | `region` | boxes of markings, their preimages and their widening |
//! | `lemmas` | the guesses, and which of them contains a box |
//! | `groups` | sets of places that share one token, which stand for many guesses at once |
//! | `closure` | the search |

mod closure;
mod groups;
mod lemmas;
mod region;
mod samples;

use std::collections::BTreeSet;
use std::sync::Arc;

use indexmap::IndexSet;
use num_traits::ToPrimitive;

use super::goal::Goal;
use super::literal::{Test, narrow};
use super::predicate::{Predicate, symbol};
use super::structure::Invariant;
use super::walk::{self, Moves};
use super::{Context, Finding, Result, Setback};
use crate::smt::{Budget, Logic, Session, Solver};
pub use closure::Closure;
use closure::Outcome;
use lemmas::LemmaId;
use region::Region;

/// What the search for one goal keeps between slices: the lemmas that cut parts off the goal.
#[derive(Default)]
pub struct Cuts(IndexSet<LemmaId>);

pub fn run(
    context: &Context,
    goal: &Goal,
    closure: &mut Closure,
    moves: &Moves,
    cuts: &mut Cuts,
    solver: &Solver,
    budget: &Budget,
) -> Result<Finding> {
    let mut query = GoalQuery {
        session: context.start(solver, Logic::Integers, "backward", budget)?,
        declared: BTreeSet::new(),
        assumptions: Vec::new(),
    };
    let finding = search(context, goal, closure, moves, cuts, &mut query, budget);
    goal.count_queries(&mut query.session);
    finding
}

fn search(
    context: &Context,
    goal: &Goal,
    closure: &mut Closure,
    moves: &Moves,
    cuts: &mut Cuts,
    query: &mut GoalQuery,
    budget: &Budget,
) -> Result<Finding> {
    let structure = &context.structure;
    // Boxes cannot count, so a goal with sums gets the flows.
    let has_sums = goal
        .target
        .literals()
        .iter()
        .any(|literal| literal.terms.len() > 1 || !matches!(literal.test, Test::AtLeast(_)));
    let mut known: Vec<Arc<Invariant>> = Vec::new();
    if has_sums && context.options.lemmas {
        known = structure.lemmas(&structure.cone(&goal.target), budget);
    }
    known.iter().for_each(|invariant| query.offer(&Predicate::And(invariant.to_vec())));
    cuts.0.iter().for_each(|&lemma| query.offer(&closure.clause(lemma)));
    query.declare(&goal.target);
    query.session.assert(goal.target.to_query());
    let places: Vec<_> = goal.target.variables().collect::<BTreeSet<_>>().into_iter().collect();
    let names: Vec<_> = places.iter().copied().map(symbol).collect();
    let mut marking = vec![0; structure.net.places.len()];
    while query.session.is_satisfiable(&query.assumptions)? {
        for (&place, value) in places.iter().zip(query.session.integers(&names)?) {
            marking[place] = narrow(value.to_u64().ok_or_else(Setback::false_model)?.into())?;
        }
        let implicant = goal.target.implicant(&marking)?.ok_or_else(Setback::false_model)?;
        match closure.decide(moves, &Region::around(&implicant, &marking), budget)? {
            Outcome::Reached(run) => {
                return Ok(Finding::Reachable(walk::shortened(moves, &run, &goal.target)));
            }
            Outcome::Excluded(lemma) if cuts.0.insert(lemma) => query.offer(&closure.clause(lemma)),
            Outcome::Excluded(_) => return Err(Setback::false_model()),
            Outcome::Unfinished => return Ok(Finding::Nothing),
        }
    }
    let core = query.session.confirmed_core(&query.assumptions)?;
    let (flows, lemmas): (Vec<usize>, Vec<_>) = core
        .iter()
        .filter_map(|name| name[1..].parse::<usize>().ok())
        .partition(|&index| index < known.len());
    let mut invariant =
        closure.invariant(lemmas.into_iter().map(|index| cuts.0[index - known.len()]));
    invariant.extend(flows.into_iter().flat_map(|index| known[index].iter().cloned()));
    Ok(Finding::Unreachable(invariant))
}

/// Asks for a marking of the goal that no invariant offered so far rules out.
struct GoalQuery {
    session: Session,
    declared: BTreeSet<usize>,
    assumptions: Vec<String>,
}

impl GoalQuery {
    fn declare(&mut self, predicate: &Predicate) {
        for place in predicate.variables().filter(|&place| self.declared.insert(place)) {
            self.session.declare(symbol(place), "Int");
            self.session.assert(format_args!("(>= {} 0)", symbol(place)));
        }
    }

    fn offer(&mut self, invariant: &Predicate) {
        self.declare(invariant);
        let name = format!("a{}", self.assumptions.len());
        self.session.declare(&name, "Bool");
        self.session.assert(format_args!("(=> {name} {})", invariant.to_query()));
        self.assumptions.push(name);
    }
}
