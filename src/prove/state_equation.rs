//! The state equation `m = m0 + C·n`, refined by traps and siphons. If no solution meets the goal,
//! the rows and refinements in the solver's core are an inductive invariant. If one does, its
//! firing counts guide a replay.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use indexmap::IndexSet;

use super::goal::Goal;
use super::literal::{Literal, Test};
use super::predicate::{Predicate, symbol};
use super::schedule::solver_patience;
use super::structure::{Invariant, Slice, Structure};
use super::{Context, Finding, Result, walk};
use crate::model::PlaceId;
use crate::smt::{Budget, Logic, Purpose, Session, Solver};
use crate::threads::lock;

/// What the method keeps between formulas.
#[derive(Default)]
pub struct StateEquation {
    idle: Mutex<HashMap<(String, Logic), Vec<Encoding>>>,
    /// Every refinement found so far, for any formula.
    refinements: Mutex<IndexSet<Arc<Invariant>>>,
}

impl StateEquation {
    pub fn run(
        &self,
        context: &Context,
        goal: &Goal,
        solver: &Solver,
        logic: Logic,
        slice: Duration,
        budget: &Budget,
    ) -> Result<Finding> {
        let (slice, budget) = (budget.within(slice), &budget.within(solver_patience(slice)));
        let key = (solver.name.clone(), logic);
        let idle = lock(&self.idle).get_mut(&key).and_then(Vec::pop);
        let mut encoding = match idle {
            Some(encoding) => encoding,
            None => Encoding::new(
                context.start(solver, Purpose { name: "state-equation", logic }, budget)?,
                logic,
                &context.structure,
            ),
        };
        encoding.session.budget = budget.clone();
        let finding = self.refine(context, goal, &mut encoding, &slice);
        goal.count_queries(&mut encoding.session);
        if finding.is_ok() {
            lock(&self.idle).entry(key).or_default().push(encoding);
        }
        finding
    }

    fn refine(
        &self,
        context: &Context,
        goal: &Goal,
        encoding: &mut Encoding,
        slice_budget: &Budget,
    ) -> Result<Finding> {
        let structure = &context.structure;
        let slice = structure.cone(&goal.target);
        let mut assumptions = Vec::new();
        for &place in &slice.places {
            assumptions.push(encoding.row(structure, place)?);
        }
        let mut offered = 0;
        loop {
            let fresh: Vec<_> = lock(&self.refinements).iter().skip(offered).cloned().collect();
            offered += fresh.len();
            for refinement in fresh {
                let is_declared = |variable: usize| encoding.declared[variable];
                if refinement.iter().flat_map(Predicate::variables).any(is_declared) {
                    assumptions.push(encoding.assumable(refinement));
                }
            }
            let values = match encoding.solve(structure, &goal.target, &slice, &assumptions)? {
                Answer::Refuted(invariant) => return Ok(Finding::Unreachable(invariant)),
                Answer::Solution(values) => values,
            };
            if let Some(trace) =
                walk::replay_counts(structure, goal, &slice, &values, &encoding.session.budget)
            {
                return Ok(Finding::Reachable(trace));
            }
            let support: Vec<_> = values.iter().map(|&value| value > 0.0).collect();
            let traps = structure.traps(&slice, &support)?;
            let speaks_of_places = |trap: &&Invariant| {
                trap[0].variables().all(|variable| variable < structure.net.places.len())
            };
            traps.iter().filter(speaks_of_places).for_each(|trap| structure.share(trap.clone()));
            let siphons = structure.siphons(&slice, &support)?;
            let mut refinements = lock(&self.refinements);
            refinements.extend(traps.into_iter().chain(siphons).map(Arc::new));
            if refinements.len() == offered {
                return Ok(Finding::Exhausted);
            } else if goal.is_closed() || slice_budget.is_spent() {
                return Ok(Finding::Nothing);
            }
        }
    }
}

enum Answer {
    Refuted(Invariant),
    /// By variable, rounded.
    Solution(Vec<f64>),
}

/// A session in which each row and each refinement stands behind a symbol that a query may assume.
struct Encoding {
    session: Session,
    logic: Logic,
    declared: Vec<bool>,
    rows: Vec<Option<usize>>,
    assumable: IndexSet<Arc<Invariant>>,
}

impl Encoding {
    fn new(session: Session, logic: Logic, structure: &Structure) -> Self {
        let (places, transitions) = (structure.net.places.len(), structure.net.transitions.len());
        Self {
            session,
            logic,
            declared: vec![false; places + transitions],
            rows: vec![None; places],
            assumable: IndexSet::new(),
        }
    }

    fn row(&mut self, structure: &Structure, place: PlaceId) -> Result<usize> {
        if let Some(known) = self.rows[place] {
            return Ok(known);
        }
        let movers = [true, false].into_iter().flat_map(|up| structure.movers(place, up));
        let mut terms: Vec<_> = movers
            .map(|&transition| (structure.firings(transition), -structure.delta(transition, place)))
            .collect();
        terms.push((place, 1));
        terms.sort_unstable();
        // The terms add up to what the place started with.
        let initial = structure.net.initial(place);
        let mut row = Vec::new();
        if initial.is_fixed() {
            row.push(Predicate::Equation(terms.into(), initial.at_least));
        } else {
            let start = Literal { terms: terms.into(), test: Test::AtLeast(initial.at_least) };
            if let Some(at_most) = initial.at_most {
                row.push(Literal::at_least(start.wide_terms(-1), -i128::from(at_most))?);
            }
            row.push(Predicate::Literal(start));
        }
        row.extend(structure.bounds(place).filter(|_| structure.has_guarded_bound(place)));
        let index = self.assumable(Arc::new(row));
        Ok(*self.rows[place].insert(index))
    }

    fn assumable(&mut self, invariant: Arc<Invariant>) -> usize {
        let (index, is_new) = self.assumable.insert_full(invariant.clone());
        if is_new {
            let conjunction = Predicate::And(invariant.to_vec());
            for variable in conjunction.variables() {
                if !std::mem::replace(&mut self.declared[variable], true) {
                    self.session.declare(
                        symbol(variable),
                        if self.logic == Logic::Rationals { "Real" } else { "Int" },
                    );
                    self.session.assert(format_args!("(>= {} 0)", symbol(variable)));
                }
            }
            self.session.declare(format_args!("a{index}"), "Bool");
            self.session.assert(format_args!("(=> a{index} {})", conjunction.to_query()));
        }
        index
    }

    fn solve(
        &mut self,
        structure: &Structure,
        target: &Predicate,
        slice: &Slice,
        assumed: &[usize],
    ) -> Result<Answer> {
        let assumptions = &assumed.iter().map(|index| format!("a{index}")).collect::<Vec<_>>();
        // The rationals have no congruences, and leaving one out only allows more.
        let relaxed = target.map(&|literal| match (literal.test, self.logic) {
            (Test::Congruent { .. }, Logic::Rationals) => Ok(Predicate::constant(true)),
            _ => Ok(Predicate::Literal(literal.clone())),
        })?;
        self.session.push();
        self.session.assert(relaxed.to_query());
        let answer = if self.session.is_satisfiable(assumptions)? {
            let counts = slice.transitions.iter().map(|&transition| structure.firings(transition));
            let variables: Vec<_> = slice.places.iter().copied().chain(counts).collect();
            let found = self
                .session
                .approximations(&variables.iter().copied().map(symbol).collect::<Vec<_>>())?;
            let mut values = vec![0.0; self.declared.len()];
            variables.into_iter().zip(found).for_each(|(variable, value)| values[variable] = value);
            Answer::Solution(values)
        } else {
            let core = self.session.confirmed_core(assumptions)?;
            let used = core.into_iter().map(|at| &self.assumable[assumed[at]]);
            Answer::Refuted(used.flat_map(|invariant| invariant.iter().cloned()).collect())
        };
        self.session.pop();
        Ok(answer)
    }
}
