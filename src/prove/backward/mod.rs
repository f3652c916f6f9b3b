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

mod bits;
mod closure;
mod groups;
mod lemmas;
mod region;
mod samples;

use std::collections::BTreeSet;
use std::ops::ControlFlow::{self, Break, Continue};

use std::time::Duration;

use indexmap::IndexSet;

use super::goal::Goal;
use super::predicate::{Predicate, symbol};
use super::schedule::solver_patience;
use super::structure::Invariant;
use super::walk::{self, Moves};
use super::{Context, Finding, Result, Setback};
use crate::smt::{Budget, Logic, Purpose, Session, Solver};
pub use closure::Closure;
use closure::Outcome;
use lemmas::LemmaId;
use region::{Region, Side};

const PURPOSE: Purpose = Purpose { name: "backward", logic: Logic::Integers };

/// What the search for one goal keeps between slices: the lemmas that the solver was given.
#[derive(Default)]
pub struct Cuts(IndexSet<LemmaId>);

pub struct Backward<'a> {
    pub context: &'a Context<'a>,
    pub goal: &'a Goal,
    pub closure: &'a mut Closure,
    pub moves: &'a Moves,
    pub budget: &'a Budget,
    pub slice: Duration,
    /// The end of the slice. It is set when the first box is at hand, however long a solver took.
    pub slice_budget: Option<Budget>,
}

impl Backward<'_> {
    pub fn run(&mut self, cuts: &mut Cuts, solver: &Solver) -> Result<Finding> {
        let target = &self.goal.target;
        let alternatives = if let Predicate::Or(alternatives) = target {
            alternatives
        } else {
            std::slice::from_ref(target)
        };
        let (mut roots, mut rest) = (Vec::new(), Vec::new());
        // An alternative that is a box already needs no solver to propose one.
        for alternative in alternatives {
            match Region::exactly(alternative).map(|region| self.exclude(&region)).transpose()? {
                Some(Continue(lemma)) => roots.push(lemma),
                Some(Break(finding)) => return Ok(finding),
                None => rest.push(alternative.clone()),
            }
        }
        let mut invariant = Vec::new();
        if !rest.is_empty() {
            let mut session = self.context.start(
                solver,
                PURPOSE,
                &self.budget.within(solver_patience(self.slice)),
            )?;
            session.push();
            let mut query =
                GoalQuery { session, declared: BTreeSet::new(), assumptions: Vec::new() };
            let outcome =
                self.exclude_by_solver(&Predicate::or(rest), cuts, &mut query, &mut roots);
            self.goal.count_queries(&mut query.session);
            let outcome = outcome?;
            query.session.pop();
            self.context.options.sessions.keep(solver, PURPOSE, query.session);
            match outcome {
                Continue(flows) => invariant = flows,
                Break(finding) => return Ok(finding),
            }
        }
        invariant.extend(self.closure.invariant(self.moves, roots)?);
        Ok(Finding::Unreachable(invariant))
    }

    fn exclude(&mut self, region: &Region) -> Result<ControlFlow<Finding, LemmaId>> {
        let budget = self.slice_budget.get_or_insert_with(|| self.budget.within(self.slice));
        Ok(match self.closure.decide(self.moves, region, budget)? {
            Outcome::Excluded(lemma) => Continue(lemma),
            Outcome::Reached(run) => {
                Break(Finding::Reachable(walk::shortened(self.moves, &run, &self.goal.target)))
            }
            Outcome::Unfinished => Break(Finding::Nothing),
        })
    }

    /// Adds to `roots` the lemmas that rule `feared` out, and returns the other invariants used.
    fn exclude_by_solver(
        &mut self,
        feared: &Predicate,
        cuts: &mut Cuts,
        query: &mut GoalQuery,
        roots: &mut Vec<LemmaId>,
    ) -> Result<ControlFlow<Finding, Invariant>> {
        let structure = &self.context.structure;
        // Boxes cannot count, so a goal with sums gets the flows.
        let has_sums = feared.literals().into_iter().any(|literal| Side::of(literal).is_none());
        let known = if has_sums && self.context.options.lemmas {
            structure.lemmas(&structure.cone(feared), &query.session.budget)
        } else {
            Vec::new()
        };
        known.iter().for_each(|invariant| query.offer(&Predicate::And(invariant.to_vec())));
        cuts.0.iter().for_each(|&lemma| query.offer(&self.closure.clause(lemma)));
        query.declare(feared);
        query.session.assert(feared.to_query());
        let places = Vec::from_iter(feared.variables().collect::<BTreeSet<_>>());
        let names: Vec<_> = places.iter().copied().map(symbol).collect();
        let mut marking = vec![0; structure.net.places.len()];
        while query.session.is_satisfiable(&query.assumptions)? {
            for (&place, value) in places.iter().zip(query.session.integers(&names)?) {
                marking[place] = super::tokens_in_model(&value)?;
            }
            let implicant = feared.implicant(&marking)?.ok_or_else(Setback::false_model)?;
            match self.exclude(&Region::around(&implicant, &marking))? {
                Continue(lemma) if cuts.0.insert(lemma) => query.offer(&self.closure.clause(lemma)),
                Continue(_) => return Err(Setback::false_model()),
                Break(finding) => return Ok(Break(finding)),
            }
        }
        let mut used = Vec::new();
        for index in query.session.confirmed_core(&query.assumptions)? {
            match known.get(index) {
                Some(invariant) => used.extend(invariant.iter().cloned()),
                None => roots.push(cuts.0[index - known.len()]),
            }
        }
        Ok(Continue(used))
    }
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
