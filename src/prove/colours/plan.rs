//! What walks on a coloured net must reach to answer a question, and what the skeleton says of it.

use crate::certificate::{Closure, Evidence, Step, Trace};
use crate::coloured::Skeleton;
use crate::model::{Formula, Linear, Net, Question, Relation, TransitionId, Verdict};
use crate::prove::proof::{Proof, Proved};
use crate::prove::questions::Conclusion;
use crate::prove::scheduler::Decision;

/// A longer trace of the skeleton is followed only so far.
const LONGEST_HINT: usize = 2_000_000;

/// Bindings that fire one after the other.
pub type Run = Vec<(TransitionId, Vec<u32>)>;

#[derive(Clone)]
pub struct Target {
    pub formula: Formula,
    /// What the run must fire once it is there.
    pub then: Option<TransitionId>,
}

#[derive(Clone)]
pub struct Plan {
    /// Without the negations around it, and whether those turn the verdict round.
    question: Question,
    is_negated: bool,
    /// Once each has a run, there is a verdict.
    pub targets: Vec<Target>,
    pub runs: Vec<Run>,
    /// The transitions that reach the target in the skeleton.
    pub hint: Vec<TransitionId>,
    /// The skeleton's bound, which a run must attain.
    bound: Option<(u64, Proved)>,
}

/// The question whose answer in the skeleton may help. `None` if there is none.
pub fn ask_skeleton(skeleton: &Skeleton, question: &Question) -> Option<Question> {
    let are_whole = |places: &[usize]| {
        skeleton.formula(&Formula::Compare(Linear::sum_of(places.iter().copied()), Relation::Equal))
    };
    match question {
        Question::Invariant(formula) => skeleton.formula(formula).map(Question::Invariant),
        Question::Reachable(formula) => skeleton.formula(formula).map(Question::Reachable),
        Question::Bound(places) | Question::Bounded(places) => {
            are_whole(places).map(|_| question.clone())
        }
        Question::Not(opposite) => ask_skeleton(skeleton, opposite),
        Question::QuasiLiveness | Question::Live => Some(Question::QuasiLiveness),
        Question::StableMarking => Some(Question::StableMarking),
        _ => None,
    }
}

fn write_out(steps: &[Step], firings: &mut Vec<TransitionId>) {
    for step in steps {
        match step {
            Step::Fire(transition) => firings.push(*transition),
            Step::Repeat(count, body) => {
                for _ in 0..(*count).min(LONGEST_HINT as u64) {
                    if firings.len() < LONGEST_HINT {
                        write_out(body, firings);
                    }
                }
            }
        }
    }
}

impl Plan {
    pub fn new(outline: &Net, question: &Question) -> Self {
        let reach = |formula| Target { formula, then: None };
        let targets = match question {
            Question::Not(opposite) => {
                let plan = Self::new(outline, opposite);
                return Self { is_negated: !plan.is_negated, ..plan };
            }
            Question::Invariant(formula) => vec![reach(formula.clone().negated())],
            Question::Reachable(formula) => vec![reach(formula.clone())],
            Question::Live if outline.transitions.len() > 0 => vec![reach(Formula::Deadlock)],
            Question::QuasiLiveness => (outline.transitions.all())
                .map(|one| Target { formula: Formula::Fireable(vec![one]), then: Some(one) })
                .collect(),
            Question::StableMarking => (outline.places.all())
                .map(|place| {
                    reach(Formula::tokens(
                        place,
                        Relation::Different,
                        outline.initial_marking[place],
                    ))
                })
                .collect(),
            _ => Vec::new(),
        };
        let question = question.clone();
        Self {
            question,
            is_negated: false,
            targets,
            runs: Vec::new(),
            hint: Vec::new(),
            bound: None,
        }
    }

    fn as_asked(&self, verdict: Verdict) -> Verdict {
        if let Verdict::Holds(holds) = verdict {
            Verdict::Holds(holds != self.is_negated)
        } else {
            verdict
        }
    }

    /// Takes the skeleton's answer, and returns it if it holds for the coloured net too.
    pub fn learn(&mut self, skeleton: &Skeleton, mut found: Decision) -> Option<Decision> {
        if let Some(trace) = found.proof.0.trace() {
            self.hint.clear();
            write_out(&trace.steps, &mut self.hint);
        }
        match (&mut found.proof.0, &self.question, found.verdict) {
            (
                Evidence::Invariant(Closure::Invariant(proved))
                | Evidence::Limit(_, Closure::Invariant(proved))
                | Evidence::InvariantOf(_, Closure::Invariant(proved)),
                ..,
            ) => {
                *proved = proved.clone().in_names_of(&skeleton.net);
                return Some(Decision { verdict: self.as_asked(found.verdict), ..found });
            }
            (
                Evidence::Bound(Closure::Invariant(proved), _),
                Question::Bound(places),
                Verdict::Bound(bound),
            ) => {
                *proved = proved.clone().in_names_of(&skeleton.net);
                let excess = Linear {
                    constant: -i64::try_from(bound).ok()?,
                    ..Linear::sum_of(places.clone())
                };
                self.targets = vec![Target {
                    formula: Formula::Compare(excess, Relation::AtLeast),
                    then: None,
                }];
                self.bound = Some((bound, proved.clone()));
            }
            _ => {}
        }
        None
    }

    /// Takes the runs to all targets, as traces.
    pub fn conclude(&self, mut traces: Vec<Trace>) -> (Verdict, Proof) {
        let (verdict, evidence): Conclusion = match (&self.question, &self.bound) {
            (Question::QuasiLiveness, _) => (Verdict::Holds(true), Evidence::Traces(traces)),
            (Question::StableMarking, _) => (Verdict::Holds(false), Evidence::Traces(traces)),
            (_, Some((bound, proved))) => {
                (Verdict::Bound(*bound), Evidence::Bound(proved.clone().into(), traces.remove(0)))
            }
            (question, None) => (
                Verdict::Holds(matches!(question, Question::Reachable(_))),
                Evidence::Trace(traces.remove(0)),
            ),
        };
        (self.as_asked(verdict), Proof(evidence))
    }
}
