//! Property Directed Reachability for generalized Petri nets (Amat, Dal Zilio, Hujsa, TACAS 2022).
//!
//! | Design choice | Where |
//! |---|---|
//! | frames hold only their difference; obligations go lowest level first | this file |
//! | a cube's preimage shifts constants, so queries have no primed variables | `cube`, `queries` |
//! | witnesses are generalised by states, hurdles or saturation | `witness` |
//! | saturation needs no quantifier, because its one variable is eliminated | `saturate` |
//! | cycles near the initial marking are saturated too, for goals that lie far out | `lasso` |
//! | lemmas are generalised by core, by dropping literals, and by weakening constants | `lemma` |
//! | sampled markings end obligations, and rule lemmas out without a query | `samples` |
//! | a certificate holds only the lemmas that the proof uses | `extract` |

mod cube;
mod extract;
mod lasso;
mod lemma;
mod queries;
mod samples;
mod saturate;
#[cfg(test)]
mod tests;
mod witness;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use super::{Context, Engine, Finding, Goal, Job, Means, Pace, Profile, Serves, Turn};
use crate::certificate::Trace;
use crate::prove::logic::literal::Test;
use crate::prove::logic::{Invariant, Result, Setback};
use crate::prove::net::structure::Subnet;
use crate::smt::{Logic, Purpose};
use cube::Cube;
use queries::{Consecution, Queries};
use samples::Samples;
use witness::{Generalisation, Witnesses};

/// Past this many obligations for one feared marking, the search is given up: it bounds memory.
const MAX_OBLIGATIONS: usize = 100_000;

const PURPOSE: Purpose = Purpose { name: "pdr", logic: Logic::Integers };

pub fn by_states() -> Vec<Arc<dyn Engine>> {
    vec![Arc::new(Generalisation::States)]
}

pub fn by_hurdles() -> Vec<Arc<dyn Engine>> {
    vec![Arc::new(Generalisation::Hurdles)]
}

pub fn by_saturation() -> Vec<Arc<dyn Engine>> {
    vec![Arc::new(Generalisation::Saturation)]
}

impl Engine for Generalisation {
    fn profile(&self) -> Profile {
        // Each slice starts a solver and loads the frames, so slices are long and come late.
        let pace = Pace {
            delay: 30.0,
            rate: 3.0,
            first_slice: 50.0,
            setup: 5.0,
            growth: 0.5,
            setup_handicap: 2.0,
            fruitless_handicap: 0.0,
        };
        let (name, pace) = match self {
            Self::States => ("PDR by states", pace),
            // Saturation decides nearly all that this does.
            Self::Hurdles => ("PDR by hurdles", Pace { delay: 120.0, rate: 6.0, ..pace }),
            Self::Saturation => ("PDR by saturation", pace),
        };
        Profile { name, serves: Serves::OneGoal, means: Means::Solver, pace }
    }

    fn start(self: Arc<Self>, turn: &Turn) -> Result<Box<dyn Job>> {
        Ok(Box::new(Pdr::new(turn.context, turn.goal(), *self)?))
    }
}

/// The state of a search, which can be resumed on a new session after any error.
struct Pdr {
    /// `frames[i]` holds the cubes that are blocked up to level i and no further. Level 0 is the
    /// initial markings, and holds none.
    frames: Vec<Vec<Cube>>,
    witnesses: Witnesses,
    /// The witnesses to block, by level. Among equals, the newest goes first.
    obligations: BinaryHeap<(Reverse<usize>, usize)>,
    subnet: Subnet,
    lassos: Vec<lasso::Lasso>,
    lemmas: Vec<Arc<Invariant>>,
    /// `None` if engines are to start without lemmas.
    samples: Option<Samples>,
}

enum Progress {
    Continuing,
    Counterexample(Trace),
    /// The cubes blocked from this level up are inductive.
    Converged(usize),
}

impl Pdr {
    fn new(context: &Context, goal: &Goal, generalisation: Generalisation) -> Result<Self> {
        let structure = &context.structure;
        if generalisation == Generalisation::States {
            let is_upward_closed = goal.original.literals().iter().all(|literal| {
                matches!(literal.test, Test::AtLeast(_))
                    && literal.terms.iter().all(|&(_, coefficient)| coefficient > 0)
            });
            let helpful = structure.helpful_subnet(&goal.target).transitions;
            if !is_upward_closed {
                return Err(Setback::Declined("it is not a coverability property"));
            } else if helpful
                .iter()
                .flat_map(|&t| structure.net.effects(t))
                .any(|effect| effect.at_most().is_some())
            {
                return Err(Setback::Declined("inhibitor arcs and capacities break monotonicity"));
            }
        }
        let subnet = structure.cone(&goal.target);
        let saturates = generalisation == Generalisation::Saturation;
        Ok(Self {
            lassos: if saturates {
                lasso::find(&structure.net, &subnet.transitions)
            } else {
                Vec::new()
            },
            frames: vec![Vec::new(); 2],
            witnesses: Witnesses::new(generalisation),
            obligations: BinaryHeap::new(),
            subnet,
            lemmas: Vec::new(),
            samples: None,
        })
    }
}

impl Job for Pdr {
    fn resume(&mut self, turn: &Turn) -> Result<Finding> {
        let (context, budget) = (turn.context, &turn.goal_budget().within(turn.slice));
        let open = || {
            let session = turn.open_session(PURPOSE, budget)?;
            Ok::<_, Setback>(Queries::new(session, &context.structure, turn.goal()))
        };
        loop {
            if context.lemmas {
                let samples = self.samples.get_or_insert_with(|| Samples::new(turn, &self.subnet));
                if let Some(trace) = samples.gather(turn) {
                    return Ok(Finding::Reachable(trace));
                }
                // A lemma that frames may rest on is never withdrawn.
                let known: indexmap::IndexSet<_> = self
                    .lemmas
                    .drain(..)
                    .chain(context.structure.lemmas(&self.subnet, budget))
                    .collect();
                self.lemmas.extend(known);
            }
            let mut queries = open()?;
            self.lemmas
                .iter()
                .flat_map(|lemma| lemma.iter())
                .for_each(|conjunct| queries.assert(conjunct));
            for (level, cubes) in self.frames.iter().enumerate() {
                cubes.iter().for_each(|cube| queries.block(cube, level));
            }
            while queries.asked() < context.tuning.queries_per_session {
                match self.step(&mut queries)? {
                    Progress::Continuing => {}
                    Progress::Counterexample(trace) => return Ok(Finding::Reachable(trace)),
                    Progress::Converged(level) => {
                        drop(queries);
                        let invariant = extract::needed_lemmas(
                            open()?,
                            &self.frames[level..].concat(),
                            &self.lemmas,
                        )?;
                        context.structure.share(invariant.clone());
                        return Ok(Finding::Unreachable(invariant));
                    }
                }
            }
        }
    }
}

impl Pdr {
    fn step(&mut self, queries: &mut Queries) -> Result<Progress> {
        let top = self.frames.len() - 1;
        let Some(&(Reverse(level), witness)) = self.obligations.peek() else {
            self.witnesses.clear();
            return match queries.feared_marking(top, &self.witnesses.observed(&self.subnet))? {
                Some(marking) => {
                    let witness = self.witnesses.feared(&queries.goal.target, &marking)?;
                    let cube = self.witnesses.cube(witness);
                    match self.lassos.iter().find_map(|lasso| lasso.trace_into(cube).ok()?) {
                        Some(trace) => Ok(Progress::Counterexample(trace)),
                        None => self.schedule(queries, witness, top),
                    }
                }
                None => self.propagate(queries),
            };
        };
        debug_assert!(
            (1..=top).contains(&level),
            "an obligation lies between the initial frame and the last"
        );
        let cube = self.witnesses.cube(witness).clone();
        let known = (level..=top)
            .rev()
            .find(|&at| self.frames[at].iter().any(|lemma| lemma.contains(&cube)));
        let blocked_up_to = match known {
            Some(level) => level,
            None => match queries.consecution(
                &cube,
                level,
                Some(&self.witnesses.observed(&self.subnet)),
            )? {
                Consecution::Fails(predecessor) => {
                    let (transition, marking) = predecessor.expect("a model was asked for");
                    let witness =
                        self.witnesses.predecessor(queries.net(), witness, transition, &marking)?;
                    return self.schedule(queries, witness, level - 1);
                }
                Consecution::Holds(core) => {
                    let (lemma, level) =
                        lemma::generalise(queries, self.samples.as_ref(), &cube, core, level, top)?;
                    self.learn(queries, lemma, level);
                    level
                }
            },
        };
        self.obligations.pop();
        // Trying again further out finds counterexamples that are longer than the frames.
        self.obligations
            .extend((blocked_up_to < top).then_some((Reverse(blocked_up_to + 1), witness)));
        Ok(Progress::Continuing)
    }

    fn schedule(
        &mut self,
        queries: &mut Queries,
        witness: usize,
        level: usize,
    ) -> Result<Progress> {
        if let Some(initial) = queries.initial_marking_in(self.witnesses.cube(witness))? {
            return self
                .witnesses
                .trace(queries.net(), witness, initial)
                .map(Progress::Counterexample);
        } else if let Some(samples) = &self.samples
            && let Some((mut trace, marking)) = samples.trace_into(self.witnesses.cube(witness))
        {
            trace.steps.extend(self.witnesses.trace(queries.net(), witness, marking)?.steps);
            return Ok(Progress::Counterexample(trace));
        } else if level == 0 {
            return Err(Setback::false_model());
        } else if witness > MAX_OBLIGATIONS {
            return Err(Setback::Declined("it keeps finding new witnesses"));
        }
        self.obligations.push((Reverse(level), witness));
        Ok(Progress::Continuing)
    }

    fn learn(&mut self, queries: &mut Queries, lemma: Cube, level: usize) {
        debug_assert!(level > 0, "the initial frame holds no lemma");
        for frame in &mut self.frames[..=level] {
            frame.retain(|weaker| !lemma.contains(weaker));
        }
        queries.block(&lemma, level);
        self.frames[level].push(lemma);
    }

    /// Opens a frame and pushes lemmas forward. A frame left with none of its own equals the next.
    fn propagate(&mut self, queries: &mut Queries) -> Result<Progress> {
        let top = self.frames.len() - 1;
        self.frames.push(Vec::new());
        for level in 1..=top {
            for lemma in self.frames[level].clone() {
                if self.frames[level].contains(&lemma)
                    && matches!(
                        queries.consecution(&lemma, level + 1, None)?,
                        Consecution::Holds(_)
                    )
                {
                    self.learn(queries, lemma, level + 1);
                }
            }
            if self.frames[level].is_empty() {
                return Ok(Progress::Converged(level));
            }
        }
        Ok(Progress::Continuing)
    }
}
