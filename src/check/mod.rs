//! The checker. It trusts nothing of the prover and shares no firing rule, arithmetic or encoding
//! with it. Read this file first: it says which evidence supports which verdict.
//!
//! | File | Job |
//! |---|---|
//! | `trace` | replays traces, exactly and without a solver |
//! | `behaviour` | which evidence supports soundness, liveness, termination and the like |
//! | `colours` | which plain net a certificate about a coloured one is checked on |
//! | `tour`, `ranking` | what those need beside traces and invariants |
//! | `enumeration` | all reachable markings, in place of an invariant |
//! | `diagram/` | a decision diagram, in place of an invariant |
//! | `term`, `elaborate`, `encode` | the invariant and the property as terms of our own |
//! | `obligation` | initiality, inductiveness and entailment |
//! | `kernel/` | splits those into cases, and replays a refutation of each |
//! | `search/` | finds the refutations; it is not trusted |
//! | `discharge` | what goes to the kernel, and what to solvers |
//! | `print`, `solvers` | implications as SMT-LIB, put to every solver |
//! | `export` | the obligations as stand-alone files |

mod behaviour;
mod colours;
mod diagram;
mod discharge;
mod elaborate;
mod encode;
mod enumeration;
mod export;
mod kernel;
mod obligation;
mod print;
mod ranking;
mod search;
mod solvers;
mod term;
#[cfg(test)]
mod tests;
mod tour;
mod trace;

use std::cell::OnceCell;
use std::path::Path;
use std::time::{Duration, Instant};

use num_bigint::BigInt;

use crate::certificate::{
    self, Certificate, Closure, Evidence, Invariant, Malformed, Meter, Subject, Trace, Variable,
};
use crate::model::{Formula, Linear, Net, PlaceId, Property, Question, Relation, Verdict};
use crate::smt::{Budget, Sessions, Solver};
pub use enumeration::Enumerations;
pub use obligation::Obligation;
use obligation::Obligations;
use term::Terms;
use trace::Replay;

/// Why a certificate was not accepted.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Rejection {
    Malformed(Malformed),
    Invalid(String),
    Unknown(String),
    /// The obligations could not be exported.
    Unwritable(String),
}

impl From<Malformed> for Rejection {
    fn from(fault: Malformed) -> Self {
        Self::Malformed(fault)
    }
}

type Result<T> = std::result::Result<T, Rejection>;

fn invalid<T>(reason: impl Into<String>) -> Result<T> {
    Err(Rejection::Invalid(reason.into()))
}

/// The reason of a check that was told to stop before its time was up.
pub const STOPPED: &str = "the run was stopped";

fn on_time(budget: &Budget) -> Result<()> {
    if budget.is_spent() {
        let is_late = budget.time_left() == Some(Duration::ZERO);
        Err(Rejection::Unknown(if is_late { "ran out of time" } else { STOPPED }.into()))
    } else if budget.is_out_of_memory() {
        Err(Rejection::Unknown("ran out of memory".into()))
    } else {
        Ok(())
    }
}

/// Counts work of so many basic steps, and looks at the budget when that is due.
fn spend(budget: &Budget, cost: usize) -> Result<()> {
    if budget.is_due_after(cost) { on_time(budget) } else { Ok(()) }
}

/// Reads a part of a certificate within the budget. To be cut short is no fault of the certificate's.
fn read_within<T>(
    budget: &Budget,
    read: impl FnOnce(Meter) -> std::result::Result<T, Malformed>,
) -> Result<T> {
    let stop = OnceCell::new();
    let must_stop = |cost| {
        if let Err(rejection) = spend(budget, cost) {
            stop.get_or_init(|| rejection);
        }
        stop.get().is_some()
    };
    let result = read(Meter(&must_stop));
    stop.into_inner().map_or_else(|| Ok(result?), Err)
}

/// What became of one obligation.
#[derive(Debug, Clone)]
pub struct Record {
    pub obligation: Obligation,
    /// The id of the transition that the obligation is about.
    pub transition: Option<String>,
    /// `None` where the checker's own arithmetic did the work.
    pub solver: Option<String>,
    /// Whether the kernel had settled it before the solver was asked.
    pub is_second_opinion: bool,
    /// `None` where that stayed unknown.
    pub holds: Option<bool>,
    pub time: Duration,
}

/// Which obligations of an invariant go to the solvers.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Consult {
    /// Those that the kernel leaves open.
    #[default]
    ForWhatIsLeft,
    /// Also entailment, and the steps that took more than plain arithmetic.
    AlsoForSearches,
    /// All, each with the whole invariant.
    ForEverything,
}

#[derive(Clone)]
pub struct Checker<'a> {
    pub net: &'a Net,
    /// Every one of them must agree.
    pub solvers: &'a [Solver],
    /// Used instead for a quantified invariant.
    pub solvers_for_quantifiers: &'a [Solver],
    pub consult: Consult,
    pub sessions: &'a Sessions,
    /// Must be used for this net alone.
    pub enumerations: &'a Enumerations,
    pub export: Option<&'a Path>,
    pub budget: Budget,
}

impl Checker<'_> {
    /// The verdict that `text` proves for `property`.
    pub fn check(
        &self,
        property: &Property,
        text: &str,
        records: &mut Vec<Record>,
    ) -> Result<Verdict> {
        let certificate = read_within(&self.budget, |meter| {
            certificate::read_metered(text, self.net, None, meter)
        })?;
        let verdict = claimed(&certificate, property)?;
        let mut audit = Audit { checker: self, id: &property.id, records };
        audit.run(&property.question, verdict, &certificate.evidence).map(|()| verdict)
    }
}

fn claimed(certificate: &Certificate, property: &Property) -> Result<Verdict> {
    match &certificate.claim {
        Some((id, _)) if *id != property.id => {
            invalid(format!("it is a certificate for `{id:.80}`"))
        }
        Some((_, verdict)) => Ok(*verdict),
        None => Ok(Verdict::Holds(matches!(property.question, Question::Invariant(_)))),
    }
}

struct Audit<'a> {
    checker: &'a Checker<'a>,
    id: &'a str,
    records: &'a mut Vec<Record>,
}

impl<'a> Audit<'a> {
    fn run(
        &mut self,
        question: &Question,
        verdict: Verdict,
        evidence: &Evidence<Closure<Invariant>>,
    ) -> Result<()> {
        use Verdict::Holds;
        let net = self.checker.net;
        match (question, verdict, evidence) {
            (Question::Invariant(formula), Holds(true), Evidence::Invariant(invariant)) => {
                self.always(formula, invariant)
            }
            (Question::Invariant(formula), Holds(false), Evidence::Trace(trace)) => {
                self.reaches(&formula.clone().negated(), trace)
            }
            (Question::Reachable(formula), Holds(true), Evidence::Trace(trace)) => {
                self.reaches(formula, trace)
            }
            (Question::Reachable(formula), Holds(false), Evidence::Invariant(invariant)) => {
                self.always(&formula.clone().negated(), invariant)
            }
            (Question::Bound(places), Verdict::Bound(bound), Evidence::Bound(invariant, trace)) => {
                let Ok(bound) = i64::try_from(bound) else {
                    return invalid("the bound is past the limit of 63 bits");
                };
                let excess = Linear { constant: -bound, ..Linear::sum_of(places.iter().copied()) };
                self.reaches(&Formula::Compare(excess.clone(), Relation::Equal), trace)?;
                self.always(&Formula::Compare(excess, Relation::AtMost), invariant)
            }
            (Question::Not(opposite), Holds(holds), _) => {
                self.run(opposite, Holds(!holds), evidence)
            }
            (Question::Bounded(places), Holds(true), Evidence::Limit(limit, invariant)) => {
                let excess = Linear { constant: -limit, ..Linear::sum_of(places.iter().copied()) };
                self.always(&Formula::Compare(excess, Relation::AtMost), invariant)
            }
            (
                Question::Bound(places),
                Verdict::Unbounded,
                Evidence::Pump(trace, pump) | Evidence::Pumps(trace, pump, _),
            )
            | (
                Question::Bounded(places),
                Holds(false),
                Evidence::Pump(trace, pump) | Evidence::Pumps(trace, pump, _),
            ) => self.replay(trace, |replay| {
                let mut unlimited = replay.repeats_for_ever(pump)?;
                for later in evidence.later_pumps() {
                    replay.pump_again(later, &mut unlimited)?;
                }
                if places.iter().any(|place| unlimited.contains(place)) {
                    Ok(())
                } else {
                    invalid("the pump adds no token to the places")
                }
            }),
            (
                Question::QuasiLiveness,
                Holds(false),
                Evidence::InvariantOf(Subject::DeadTransition(dead), invariant),
            ) => self.always(&Formula::any_fireable(net, &[*dead]).negated(), invariant),
            (Question::QuasiLiveness, Holds(true), Evidence::Traces(traces)) => {
                match folded(net, &self.fired_in(traces)?).iter().position(|fired| !fired) {
                    Some(idle) => {
                        invalid(format!("no trace fires `{}`", net.transitions.folded().id(idle)))
                    }
                    None => Ok(()),
                }
            }
            (
                Question::StableMarking,
                Holds(true),
                Evidence::InvariantOf(Subject::StablePlace(place), invariant),
            ) => self.always(&unchanged(net, *place)?, invariant),
            (Question::StableMarking, Holds(false), Evidence::Traces(traces)) => {
                let fired = self.fired_in(traces)?;
                let mut varies = vec![false; net.places.folded().len()];
                for &place in net.open_places.keys() {
                    varies[net.places.fold(place)] |= !net.initial(place).is_fixed();
                }
                for place in
                    net.transitions.all().filter(|&t| fired[t]).flat_map(|t| net.changed_by(t))
                {
                    varies[place] = true;
                }
                match varies.iter().position(|varies| !varies) {
                    Some(place) => {
                        invalid(format!("no trace changes `{}`", net.places.folded().id(place)))
                    }
                    None => Ok(()),
                }
            }
            (Question::Unanswerable { reason, .. }, ..) => Err(Rejection::Unknown(reason.clone())),
            _ => self.behaviour(question, verdict, evidence),
        }
    }

    /// The invariant shows that `formula` holds in every reachable marking.
    fn always(&mut self, formula: &Formula, closure: &Closure<Invariant>) -> Result<()> {
        let invariant = match closure {
            Closure::Invariant(invariant) => invariant,
            Closure::Markings(count) => return self.enumerated(*count, |all| all.satisfy(formula)),
            Closure::Diagram(diagram) => {
                let checker = self.checker;
                return self
                    .recorded(Obligation::Diagram, || diagram::check(checker, diagram, formula));
            }
        };
        let obligations =
            Obligations::new(self.checker.net, invariant, formula, &self.checker.budget)?;
        if let Some(folder) = self.checker.export {
            export::write(&obligations, folder, self.id)?;
        }
        let mut records = Vec::new();
        let result = discharge::all(self.checker, &obligations, &mut records);
        for record in &mut records {
            if let Obligation::Inductiveness(transition) = record.obligation {
                record.transition = Some(self.checker.net.transitions.id(transition).to_owned());
            }
        }
        self.records.extend(records);
        result
    }

    /// There are `count` reachable markings, and they pass the test.
    fn enumerated(
        &mut self,
        count: u64,
        test: impl FnOnce(&enumeration::Markings) -> Result<()>,
    ) -> Result<()> {
        let (Checker { net, enumerations, budget, .. }, started) = (self.checker, Instant::now());
        let result = enumerations.of(net, count, budget).and_then(|all| test(&all));
        self.records.push(Record::new(Obligation::Enumeration, None, &result, started));
        result
    }

    /// The trace can be fired, and `formula` holds where it ends.
    fn reaches(&mut self, formula: &Formula, trace: &Trace) -> Result<()> {
        let (net, budget) = (self.checker.net, &self.checker.budget);
        self.replay(trace, |replay| {
            let mut terms = Terms::default();
            let target = encode::formula(&mut terms, net, formula, budget)?;
            let tokens = |variable| match variable {
                Variable::Tokens(place) => replay.marking[place].clone(),
                Variable::Firings(_) => BigInt::ZERO,
            };
            match terms.evaluate(target, &tokens, budget)? {
                Some(true) => Ok(()),
                _ => invalid(format!("the trace ends outside the target, at {}", replay.show())),
            }
        })
    }

    fn fired_in(&mut self, traces: &[Trace]) -> Result<Vec<bool>> {
        let mut fired = vec![false; self.checker.net.transitions.len()];
        for trace in traces {
            self.replay(trace, |_| Ok(()))?;
            trace::mark_fired(&trace.steps, &mut fired);
        }
        Ok(fired)
    }

    fn replay(
        &mut self,
        trace: &Trace,
        then: impl FnOnce(&mut Replay<'a>) -> Result<()>,
    ) -> Result<()> {
        let started = Instant::now();
        let result = Replay::run(self.checker.net, trace, &self.checker.budget)
            .and_then(|mut end| then(&mut end));
        self.records.push(Record::new(Obligation::Trace, None, &result, started));
        result
    }
}

/// By folded transition: whether one of its transitions has fired.
fn folded(net: &Net, fired: &[bool]) -> Vec<bool> {
    let transitions = &net.transitions;
    transitions.folded().all().map(|one| fired[transitions.unfolded(one)].contains(&true)).collect()
}

fn unchanged(net: &Net, folded: PlaceId) -> Result<Formula> {
    Formula::is_unchanged(net, folded)
        .map_or_else(|| invalid("the place holds more tokens than 63 bits count"), Ok)
}

impl Record {
    fn new(
        obligation: Obligation,
        solver: Option<&Solver>,
        result: &Result<()>,
        started: Instant,
    ) -> Self {
        let holds =
            if matches!(result, Err(Rejection::Unknown(_))) { None } else { Some(result.is_ok()) };
        Self {
            obligation,
            transition: None,
            solver: solver.map(|solver| solver.name.clone()),
            is_second_opinion: false,
            holds,
            time: started.elapsed(),
        }
    }
}

/// A marking for a message: its first non-zero values, by name.
fn show_values<'v>(net: &Net, values: impl Iterator<Item = (Variable, &'v BigInt)>) -> String {
    const SHOWN: usize = 40;
    let values: Vec<_> = values.collect();
    let show_zeros = values.len() <= 8;
    let listed = values.iter().filter(|(_, value)| show_zeros || **value != BigInt::ZERO);
    let mut shown: Vec<_> = listed
        .take(SHOWN + 1)
        .map(|(variable, value)| match *variable {
            Variable::Tokens(place) => format!("{} = {value}", net.places.id(place)),
            Variable::Firings(transition) => {
                format!("firings({}) = {value}", net.transitions.id(transition))
            }
        })
        .collect();
    if let Some(first_left_out) = shown.get_mut(SHOWN) {
        *first_left_out = "...".to_owned();
    }
    if shown.is_empty() {
        "the empty marking".to_owned()
    } else {
        format!("the marking {}", shown.join(", "))
    }
}
