//! The state equation `m = m0 + C·n`, refined by traps and siphons. If no solution meets the goal,
//! the rows and refinements in the solver's core are an inductive invariant. If one does, its
//! firing counts guide a replay.

mod counts;
mod whole;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use indexmap::IndexSet;

use super::encoding::{Encoding, assumption};
use super::{Context, Engine, Finding, Goal, Job, Means, Pace, Profile, Serves, Subject, Turn};
use crate::certificate::Trace;
use crate::model::PlaceId;
use crate::prove::logic::literal::{Literal, Terms, Test};
use crate::prove::logic::predicate::{Predicate, symbol};
use crate::prove::logic::{Invariant, Result};
use crate::prove::net::structure::{Structure, Subnet};
use crate::smt::{Budget, Logic, Owner, Purpose, Session};
use crate::threads::lock;

/// A query that is given less than this is left to finish when its goal is settled elsewhere,
/// since cutting it short would cost the loaded session.
const SHORT_SLICE: Duration = Duration::from_millis(20);

/// A sum that the equation allows to be this large is taken to have no maximum there.
const LARGEST_MAXIMUM: i64 = 1 << 40;

pub fn engines() -> Vec<Arc<dyn Engine>> {
    let (refinements, has_tiny_traps) = (Arc::default(), Arc::default());
    let engine = |logic| -> Arc<dyn Engine> {
        Arc::new(StateEquation {
            logic,
            owner: Owner::default(),
            refinements: Arc::clone(&refinements),
            has_tiny_traps: Arc::clone(&has_tiny_traps),
        })
    };
    vec![engine(Logic::Rationals), engine(Logic::Integers), Arc::new(whole::Whole)]
}

struct StateEquation {
    logic: Logic,
    /// Its loaded sessions wait in the pool under this, and serve all goals.
    owner: Owner,
    /// Every refinement found so far, for any goal and in either logic. The lock is held only to
    /// copy or to add some.
    refinements: Arc<Mutex<IndexSet<Arc<Invariant>>>>,
    has_tiny_traps: Arc<AtomicBool>,
}

impl Engine for StateEquation {
    fn profile(&self) -> Profile {
        // The rationals settle most unreachable goals at once, but on some nets none at all.
        let rational = Pace {
            delay: 1.5,
            rate: 1.5,
            first_slice: 5.0,
            setup: 3.0,
            growth: 0.5,
            setup_handicap: 0.0,
            fruitless_handicap: 0.1,
        };
        // The integers add few, and their queries can be very slow.
        let integer = Pace {
            delay: 15.0,
            rate: 4.0,
            first_slice: 8.0,
            setup: 2.0,
            growth: 0.3,
            setup_handicap: 2.0,
            fruitless_handicap: 0.0,
        };
        let (name, pace) = match self.logic {
            Logic::Rationals => ("rational state equation", rational),
            _ => ("integer state equation", integer),
        };
        Profile { name, serves: Serves::OneGoal, means: Means::Solver, pace }
    }

    fn counts_firings(&self) -> bool {
        true
    }

    fn start(self: Arc<Self>, _: &Turn) -> Result<Box<dyn Job>> {
        Ok(Box::new(self))
    }
}

/// All that a job learns is kept by the engine.
impl Job for Arc<StateEquation> {
    fn resume(&mut self, turn: &Turn) -> Result<Finding> {
        let (context, goal) = (turn.context, turn.goal());
        let budget =
            if turn.slice < SHORT_SLICE { turn.budget.clone() } else { turn.goal_budget() };
        let (slice_budget, budget) =
            (budget.within(turn.slice), budget.within(turn.solver_patience()));
        let purpose = Purpose { name: "state-equation", logic: self.logic };
        let mut equation = match context.sessions.take_loaded(turn.solver(), purpose, &self.owner) {
            Some(equation) => equation,
            None => {
                Equation::new(turn.open_session(purpose, &budget)?, self.logic, &context.structure)
            }
        };
        equation.session.budget = budget;
        let finding = self.refine(context, goal, &mut equation, &slice_budget);
        goal.count_queries(&mut equation.session);
        if finding.is_ok() {
            context.sessions.keep_loaded(turn.solver(), purpose, &self.owner, equation);
        }
        finding
    }
}

impl StateEquation {
    fn refine(
        &self,
        context: &Context,
        goal: &Goal,
        equation: &mut Equation,
        slice_budget: &Budget,
    ) -> Result<Finding> {
        let structure = &context.structure;
        let subnet = structure.cone(&goal.target);
        let mut assumptions = Vec::new();
        for &place in &subnet.places {
            assumptions.push(equation.row(structure, place)?);
        }
        let mut offered = 0;
        loop {
            let fresh: Vec<_> = lock(&self.refinements).iter().skip(offered).cloned().collect();
            offered += fresh.len();
            for refinement in fresh {
                let is_declared = |variable: usize| equation.encoding.is_declared(variable);
                if refinement.iter().flat_map(Predicate::variables).any(is_declared) {
                    assumptions.push(equation.assumable(refinement));
                }
            }
            let values = match equation.solve(structure, &goal.target, &subnet, &assumptions)? {
                Answer::Refuted(invariant) => return Ok(Finding::Unreachable(invariant)),
                Answer::Solution(values) => values,
            };
            if self.logic == Logic::Rationals
                && let Some(trace) =
                    equation.reach_the_most(structure, goal, &subnet, &assumptions)?
            {
                return Ok(Finding::Reachable(trace));
            }
            let budget = &equation.session.budget;
            if let Some(trace) =
                counts::replay_counts(structure, &goal.target, &subnet, &values, budget)
            {
                return Ok(Finding::Reachable(trace));
            }
            let support: Vec<_> = values.iter().map(|&value| value > 0.0).collect();
            let mut traps = structure.traps(&subnet, &support)?;
            // Only a net in which some trap has mattered is searched for the tiny ones.
            if !traps.is_empty() && !self.has_tiny_traps.swap(true, Ordering::Relaxed) {
                traps.extend(structure.tiny_traps()?);
            }
            let speaks_of_places = |trap: &&Invariant| {
                trap[0].variables().all(|variable| variable < structure.net.places.len())
            };
            traps.iter().filter(speaks_of_places).for_each(|trap| structure.share(trap.clone()));
            let siphons = structure.siphons(&subnet, &support)?;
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
struct Equation {
    session: Session,
    logic: Logic,
    encoding: Encoding,
    rows: Vec<Option<usize>>,
    assumable: IndexSet<Arc<Invariant>>,
    /// The sums whose maximum has been looked for.
    maximised: IndexSet<Terms>,
}

impl Equation {
    fn new(session: Session, logic: Logic, structure: &Structure) -> Self {
        Self {
            session,
            logic,
            encoding: Encoding::new(logic),
            rows: vec![None; structure.net.places.len()],
            assumable: IndexSet::new(),
            maximised: IndexSet::new(),
        }
    }

    fn row(&mut self, structure: &Structure, place: PlaceId) -> Result<usize> {
        if let Some(known) = self.rows[place] {
            return Ok(known);
        }
        let index = self.assumable(Arc::new(row(structure, place)?));
        Ok(*self.rows[place].insert(index))
    }

    fn assumable(&mut self, invariant: Arc<Invariant>) -> usize {
        let (index, is_new) = self.assumable.insert_full(invariant.clone());
        if is_new {
            let name =
                self.encoding.assumable(&mut self.session, &Predicate::And(invariant.to_vec()));
            debug_assert_eq!(name, assumption(index), "an invariant's position names its symbol");
        }
        index
    }

    /// For a goal about a bound: a trace to as many tokens as the equation allows, if the firing
    /// counts of that solution can be fired. Doubling, then halving, finds the number.
    fn reach_the_most(
        &mut self,
        structure: &Structure,
        goal: &Goal,
        subnet: &Subnet,
        assumed: &[usize],
    ) -> Result<Option<Trace>> {
        let (Subject::Tokens(_), Predicate::Literal(Literal { terms, test: Test::AtLeast(asked) })) =
            (goal.subject, &goal.target)
        else {
            return Ok(None);
        };
        if !self.maximised.insert(terms.clone()) {
            return Ok(None);
        }
        let at_least = |tokens| {
            Predicate::Literal(Literal { terms: terms.clone(), test: Test::AtLeast(tokens) })
        };
        let assumptions: Vec<_> = assumed.iter().copied().map(assumption).collect();
        let mut allows = |tokens| {
            self.session.push();
            self.session.assert(at_least(tokens).to_query());
            let answer = self.session.is_satisfiable(&assumptions);
            self.session.pop();
            answer
        };
        let (mut allowed, mut refused) = (*asked, LARGEST_MAXIMUM);
        if allowed >= refused || allows(refused)? {
            return Ok(None);
        }
        while allowed + 1 < refused {
            let tokens = (2 * allowed + 1).max(allowed + 1).min(allowed + (refused - allowed) / 2);
            if allows(tokens)? { allowed = tokens } else { refused = tokens }
        }
        let most = at_least(allowed);
        let Answer::Solution(values) = self.solve(structure, &most, subnet, assumed)? else {
            return Ok(None);
        };
        Ok(counts::replay_counts(structure, &most, subnet, &values, &self.session.budget))
    }

    fn solve(
        &mut self,
        structure: &Structure,
        target: &Predicate,
        subnet: &Subnet,
        assumed: &[usize],
    ) -> Result<Answer> {
        let assumptions = &assumed.iter().copied().map(assumption).collect::<Vec<_>>();
        // The rationals have no congruences, and leaving one out only allows more.
        let relaxed = target.map(&|literal| match (literal.test, self.logic) {
            (Test::Congruent { .. }, Logic::Rationals) => Ok(Predicate::constant(true)),
            _ => Ok(Predicate::Literal(literal.clone())),
        })?;
        self.session.push();
        self.session.assert(relaxed.to_query());
        let answer = if self.session.is_satisfiable(assumptions)? {
            let counts = subnet.transitions.iter().map(|&transition| structure.firings(transition));
            let variables: Vec<_> = subnet.places.iter().copied().chain(counts).collect();
            let found = self
                .session
                .approximations(&variables.iter().copied().map(symbol).collect::<Vec<_>>())?;
            let mut values =
                vec![0.0; structure.net.places.len() + structure.net.transitions.len()];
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

/// What the state equation says about one place.
fn row(structure: &Structure, place: PlaceId) -> Result<Invariant> {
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
    Ok(row)
}
