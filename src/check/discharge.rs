//! Settles an invariant's obligations. One that reaches the solvers holds only if every solver
//! says `unsat`, and a counterexample is believed only after we have evaluated it ourselves.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use super::obligation::{Implication, Obligation, Obligations, Values};
use super::rules::{Rules, emptiness};
use super::term::Term;
use super::{Checker, Record, Rejection, Result, invalid, on_time, print};
use crate::smt::{self, Logic, Purpose, Session, Solver};

/// Below this many transitions times conjuncts, a second thread and its solvers cost more than they save.
const PARALLEL_WORK: usize = 200_000;

/// Solvers are slow on a property with more operands than this. A smaller one goes to them whole.
const MANY_OPERANDS: usize = 50;

pub fn all(checker: &Checker, obligations: &Obligations, records: &mut Vec<Record>) -> Result<()> {
    let quantified = obligations.logic == Logic::QuantifiedIntegers;
    let solvers = if quantified { checker.solvers_for_quantifiers } else { checker.solvers };
    let invariant = OnceLock::new();
    let (rules, list, next) = (Rules::new(obligations)?, obligations.all(), AtomicUsize::new(0));
    let work = || {
        let sessions = solvers.iter().map(|_| None).collect();
        let mut worker = Worker {
            checker,
            obligations,
            solvers,
            invariant: &invariant,
            sessions,
            has_said_unsat: vec![false; solvers.len()],
            records: Vec::new(),
        };
        let result = worker
            .run(&rules, || list.get(next.fetch_add(1, Ordering::Relaxed)).copied())
            .and_then(|()| worker.test_solvers());
        // One failure is enough, so the other threads may stop.
        next.store(list.len(), Ordering::Relaxed);
        (worker.records, result)
    };
    let helpers =
        if list.len() * obligations.conjuncts.len() > PARALLEL_WORK { checker.jobs - 1 } else { 0 };
    let mut failures = Vec::new();
    for (found, result) in crate::threads::in_parallel(1 + helpers, work) {
        records.extend(found);
        failures.extend(result.err());
    }
    records.sort_by_key(|record| record.obligation);
    failures
        .into_iter()
        .min_by_key(|failure| matches!(failure, Rejection::Unknown(_)))
        .map_or(Ok(()), Err)
}

struct Worker<'a> {
    checker: &'a Checker<'a>,
    obligations: &'a Obligations<'a>,
    solvers: &'a [Solver],
    /// Printed when a solver first needs it.
    invariant: &'a OnceLock<Result<String>>,
    /// For each solver, a session in which the invariant is asserted.
    sessions: Vec<Option<Session>>,
    /// For each solver, whether anything rests on its word.
    has_said_unsat: Vec<bool>,
    records: Vec<Record>,
}

impl Worker<'_> {
    fn run(&mut self, rules: &Rules, next: impl Fn() -> Option<Obligation>) -> Result<()> {
        let mut scratch = rules.scratch();
        while let Some(obligation) = next() {
            on_time(&self.checker.budget)?;
            let started = Instant::now();
            let open = match obligation {
                Obligation::Inductiveness(transition) => {
                    Some(rules.open_conjuncts(transition, &mut scratch))
                }
                Obligation::Entailment if self.emptiness_entails() => Some(Vec::new()),
                Obligation::Entailment => {
                    let terms = &self.obligations.terms;
                    let mut conjuncts = terms.conjuncts(self.obligations.property);
                    (conjuncts.len() > MANY_OPERANDS).then(|| {
                        let budget = &self.checker.budget;
                        conjuncts.retain(|&conjunct| {
                            budget.is_spent() || !rules.entails(terms, conjunct, &mut scratch)
                        });
                        conjuncts
                    })
                }
                _ => None,
            };
            if open.as_ref().is_some_and(Vec::is_empty) {
                self.records.push(Record::new(obligation, None, &Ok(()), started));
                continue;
            }
            let mut implication = self.obligations.implication(obligation);
            if let Some(open) = open {
                implication.conclusions = open;
            }
            match self.evaluate_initiality(&implication) {
                Some(result) => {
                    self.records.push(Record::new(obligation, None, &result, started));
                    result?;
                }
                None if obligation == Obligation::Entailment && self.opening_entails() => {}
                None => self.ask_every_solver(&implication)?,
            }
        }
        Ok(())
    }

    /// Every solver that has said `unsat` must show that it can also say `sat`.
    fn test_solvers(&mut self) -> Result<()> {
        for (position, solver) in self.solvers.iter().enumerate() {
            if self.has_said_unsat[position] {
                let tested = match self.sessions[position].take() {
                    Some(session) => self.close(solver, session),
                    None => self.start(solver).and_then(|mut blank| blank.expect_satisfiable()),
                };
                tested.map_err(|error| Rejection::Unknown(format!("{} {error}", solver.name)))?;
            }
        }
        Ok(())
    }

    fn emptiness_entails(&self) -> bool {
        let Obligations { terms, conjuncts, property, budget, .. } = self.obligations;
        matches!(&terms[*property], Term::Or(disjuncts) if disjuncts.len() > MANY_OPERANDS && emptiness::entails(terms, conjuncts, disjuncts, budget))
    }

    fn opening_entails(&mut self) -> bool {
        let recorded = self.records.len();
        let attempt = self.obligations.entailment_by_opening();
        let entails = attempt.is_some_and(|attempt| self.ask_every_solver(&attempt).is_ok());
        if !entails {
            self.records.truncate(recorded);
        }
        entails
    }

    fn evaluate_initiality(&self, implication: &Implication) -> Option<Result<()>> {
        let values = (implication.obligation == Obligation::Initiality)
            .then(|| self.obligations.only_initial_values())??;
        Some(match self.obligations.fails_at(implication, &values).transpose()? {
            Ok(true) => invalid(self.obligations.failure(Obligation::Initiality, &values)),
            Ok(false) => Ok(()),
            Err(past_a_limit) => Err(past_a_limit),
        })
    }

    fn ask_every_solver(&mut self, implication: &Implication) -> Result<()> {
        let obligation = implication.obligation;
        if self.solvers.is_empty() {
            let able = if self.obligations.logic == Logic::Integers {
                ""
            } else {
                " that takes quantifiers"
            };
            return Err(Rejection::Unknown(format!(
                "this invariant needs an SMT solver{able}, and none is installed; see `smpt-prove solvers`"
            )));
        }
        let Obligations { terms, invariant, budget, .. } = self.obligations;
        let printed =
            || self.invariant.get_or_init(|| print::term(terms, *invariant, budget)).as_deref();
        let assumed =
            implication.assumes_invariant.then(printed).transpose().map_err(Rejection::clone)?;
        let refutation = self.obligations.refutation(implication)?;
        if self.obligations.logic == Logic::QuantifiedIntegers
            && let Some(unable) = self.solvers.iter().find(|solver| !solver.profile.quantifiers)
        {
            let (obligation, name) = (obligation.describe(self.obligations.net), &unable.name);
            return Err(Rejection::Unknown(format!(
                "{obligation}: {name} does not take quantifiers"
            )));
        }
        let (mut agreeing, mut counterexample, mut doubts) = (Vec::new(), None, Vec::new());
        for (position, solver) in self.solvers.iter().enumerate() {
            let started = Instant::now();
            let result = match self.ask(position, implication, assumed, &refutation) {
                Ok(None) => Ok(()),
                Ok(Some(values)) => Err(self.judge(solver, implication, &values)),
                Err(error) => Err(Rejection::Unknown(format!("{} {error}", solver.name))),
            };
            self.records.push(Record::new(obligation, Some(solver), &result, started));
            match result {
                Ok(()) => agreeing.push(solver.name.as_str()),
                Err(Rejection::Unknown(doubt)) => doubts.push(doubt),
                Err(refuted) => counterexample = counterexample.or(Some(refuted)),
            }
        }
        let others = match &agreeing[..] {
            [] => String::new(),
            names => format!("; the solvers disagree: {} said unsat", names.join(" and ")),
        };
        match counterexample {
            Some(Rejection::Invalid(reason)) => invalid(reason + &others),
            None if doubts.is_empty() => Ok(()),
            _ => Err(Rejection::Unknown(format!(
                "{}: {}{others}",
                obligation.describe(self.obligations.net),
                doubts.join("; ")
            ))),
        }
    }

    fn judge(&self, solver: &Solver, implication: &Implication, values: &Values) -> Rejection {
        let (name, obligation) = (&solver.name, implication.obligation);
        match self.obligations.fails_at(implication, values) {
            Err(past_a_limit) => past_a_limit,
            Ok(Some(true)) => Rejection::Invalid(self.obligations.failure(obligation, values)),
            Ok(Some(false)) => {
                Rejection::Unknown(format!("{name} said sat, but its counterexample is false"))
            }
            Ok(None) => Rejection::Invalid(format!(
                "{}, says {name}; quantifiers keep us from confirming that",
                self.obligations.failure(obligation, values)
            )),
        }
    }

    /// A solver's counterexample to the implication, if it has one.
    fn ask(
        &mut self,
        position: usize,
        implication: &Implication,
        assumed: Option<&str>,
        refutation: &str,
    ) -> smt::Result<Option<Values>> {
        let solver = &self.solvers[position];
        // Solvers handle quantifiers far better outside `push`, so those get a process each.
        let is_incremental = self.obligations.logic == Logic::Integers;
        let is_shared = implication.assumes_invariant && is_incremental;
        let mut session = match self.sessions[position].take_if(|_| is_shared) {
            Some(session) => session,
            None => self.open(solver, assumed)?,
        };
        if is_shared {
            session.push();
        }
        let other_variables = self.obligations.other_variables(implication);
        other_variables.iter().for_each(|&variable| session.send(print::declaration(variable)));
        session.send(refutation);
        if session.is_satisfiable(&[])? {
            let variables = &self.obligations.variables | &other_variables;
            let values = session
                .integers(&variables.iter().copied().map(print::symbol).collect::<Vec<_>>())?;
            return Ok(Some(variables.into_iter().zip(values).collect()));
        }
        self.has_said_unsat[position] = true;
        if is_shared {
            session.pop();
            self.sessions[position] = Some(session);
        } else if is_incremental {
            self.close(solver, session)?;
        }
        Ok(None)
    }

    fn purpose(&self) -> Purpose {
        Purpose { name: "check", logic: self.obligations.logic }
    }

    fn start(&self, solver: &Solver) -> smt::Result<Session> {
        self.checker.sessions.blank(solver, self.purpose(), &self.checker.budget)
    }

    fn open(&self, solver: &Solver, assumed: Option<&str>) -> smt::Result<Session> {
        let mut session = self.start(solver)?;
        if self.obligations.logic == Logic::Integers {
            session.push();
        }
        self.obligations
            .variables
            .iter()
            .for_each(|&variable| session.send(print::declaration(variable)));
        assumed.into_iter().for_each(|invariant| session.assert(invariant));
        Ok(session)
    }

    /// The answer `sat` shows that the solver has forgotten this invariant, so it may serve the next.
    fn close(&self, solver: &Solver, mut session: Session) -> smt::Result<()> {
        session.pop();
        session.expect_satisfiable()?;
        self.checker.sessions.keep(solver, self.purpose(), session);
        Ok(())
    }
}
