//! Puts implications to SMT solvers. One holds only if every solver says `unsat`, and each solver
//! that has said so must show that it can also say `sat`.

use std::time::Instant;

use super::obligation::{Implication, Obligations, Values};
use super::{Checker, Record, Rejection, Result, invalid, on_time, print};
use crate::smt::{self, Logic, Purpose, Session, Solver};

/// The solvers for one invariant. None is started before it is asked.
pub struct Panel<'a> {
    checker: &'a Checker<'a>,
    obligations: &'a Obligations<'a>,
    seats: Vec<Seat<'a>>,
    /// Printed when a solver first needs it.
    invariant: Option<String>,
}

struct Seat<'a> {
    solver: &'a Solver,
    /// A session in which the invariant is asserted.
    session: Option<Session>,
    has_said_unsat: bool,
}

/// What the solvers made of one implication.
#[derive(Default)]
struct Opinions<'a> {
    agreeing: Vec<&'a str>,
    counterexample: Option<String>,
    doubts: Vec<String>,
}

impl Opinions<'_> {
    /// The end of the message that rejects an implication.
    fn dissent(&self) -> String {
        match &self.agreeing[..] {
            [] => String::new(),
            names => format!("; the solvers disagree: {} said unsat", names.join(" and ")),
        }
    }
}

impl<'a> Panel<'a> {
    pub fn new(checker: &'a Checker<'a>, obligations: &'a Obligations<'a>) -> Self {
        let is_quantified = obligations.logic == Logic::QuantifiedIntegers;
        let solvers = if is_quantified { checker.solvers_for_quantifiers } else { checker.solvers };
        let seats =
            solvers.iter().map(|solver| Seat { solver, session: None, has_said_unsat: false });
        Self { checker, obligations, seats: seats.collect(), invariant: None }
    }

    pub fn has_solvers(&self) -> bool {
        !self.seats.is_empty()
    }

    /// Accepts the implication if every solver does.
    pub fn ask(
        &mut self,
        implication: &Implication,
        is_second_opinion: bool,
        records: &mut Vec<Record>,
    ) -> Result<()> {
        let opinions = self.opinions(implication, is_second_opinion, records)?;
        let (obligation, dissent) =
            (implication.obligation.describe(self.obligations.net), opinions.dissent());
        match opinions.counterexample {
            Some(reason) => invalid(reason + &dissent),
            None if opinions.doubts.is_empty() => Ok(()),
            None => Err(Rejection::Unknown(format!(
                "{obligation}: {}{dissent}",
                opinions.doubts.join("; ")
            ))),
        }
    }

    /// For an implication that is known to fail: which solvers say that it holds, if any do.
    pub fn dissent(&mut self, implication: &Implication, records: &mut Vec<Record>) -> String {
        self.opinions(implication, true, records)
            .map_or(String::new(), |opinions| opinions.dissent())
    }

    /// Tests each solver that has said `unsat`. Nothing may rest on the panel until this is done.
    pub fn dismiss(self) -> Result<()> {
        let asker = Asker { checker: self.checker, obligations: self.obligations };
        for Seat { solver, session, .. } in
            self.seats.into_iter().filter(|seat| seat.has_said_unsat)
        {
            let tested = match session {
                Some(session) => asker.close(solver, session),
                None => asker.start(solver).and_then(|mut blank| blank.expect_satisfiable()),
            };
            tested.map_err(|error| Rejection::Unknown(format!("{} {error}", solver.name)))?;
        }
        Ok(())
    }

    /// Why the panel cannot be asked, if it cannot.
    fn obstacle(&self, implication: &Implication) -> Option<String> {
        let is_quantified = self.obligations.logic == Logic::QuantifiedIntegers;
        let obligation = implication.obligation.describe(self.obligations.net);
        if self.seats.is_empty() {
            let able = if is_quantified { " that takes quantifiers" } else { "" };
            return Some(format!(
                "this invariant needs an SMT solver{able}, and none is in use: {obligation} stays open; see `smpt-prove solvers`"
            ));
        }
        let unable =
            self.seats.iter().find(|seat| is_quantified && !seat.solver.profile.quantifiers)?;
        Some(format!("{obligation}: {} does not take quantifiers", unable.solver.name))
    }

    fn opinions(
        &mut self,
        implication: &Implication,
        is_second_opinion: bool,
        records: &mut Vec<Record>,
    ) -> Result<Opinions<'a>> {
        let Obligations { terms, invariant, budget, .. } = self.obligations;
        on_time(budget)?;
        if implication.assumes_invariant && self.invariant.is_none() && self.has_solvers() {
            self.invariant = Some(print::term(terms, *invariant, budget)?);
        }
        let assumed = self.invariant.as_deref().filter(|_| implication.assumes_invariant);
        let failure = self.obligations.failing(implication)?;
        if let Some(obstacle) = self.obstacle(implication) {
            return Err(Rejection::Unknown(obstacle));
        }
        let (asker, mut opinions) =
            (Asker { checker: self.checker, obligations: self.obligations }, Opinions::default());
        for seat in &mut self.seats {
            let (solver, started) = (seat.solver, Instant::now());
            let result = match asker.ask(seat, implication, assumed, &failure) {
                Ok(None) => Ok(()),
                Ok(Some(values)) => Err(asker.judge(solver, implication, &values)),
                Err(error) => Err(Rejection::Unknown(format!("{} {error}", solver.name))),
            };
            records.push(Record {
                is_second_opinion,
                ..Record::new(implication.obligation, Some(solver), &result, started)
            });
            match result {
                Ok(()) => opinions.agreeing.push(&solver.name),
                Err(Rejection::Invalid(reason)) => {
                    _ = opinions.counterexample.get_or_insert(reason)
                }
                Err(Rejection::Unknown(doubt)) => opinions.doubts.push(doubt),
                Err(other) => return Err(other),
            }
        }
        Ok(opinions)
    }
}

/// The dialogue with one solver.
struct Asker<'a> {
    checker: &'a Checker<'a>,
    obligations: &'a Obligations<'a>,
}

impl Asker<'_> {
    /// A solver's counterexample to the implication, if it has one.
    fn ask(
        &self,
        seat: &mut Seat,
        implication: &Implication,
        assumed: Option<&str>,
        failure: &str,
    ) -> smt::Result<Option<Values>> {
        // Solvers handle quantifiers far better outside `push`, so those get a process each.
        let is_incremental = self.obligations.logic == Logic::Integers;
        let is_shared = implication.assumes_invariant && is_incremental;
        let mut session = match seat.session.take_if(|_| is_shared) {
            Some(session) => session,
            None => self.open(seat.solver, assumed)?,
        };
        if is_shared {
            session.push();
        }
        let other_variables = self.obligations.other_variables(implication);
        other_variables.iter().for_each(|&variable| session.send(print::declaration(variable)));
        session.send(failure);
        if session.is_satisfiable(&[])? {
            let variables = &self.obligations.variables | &other_variables;
            let values = session
                .integers(&variables.iter().copied().map(print::symbol).collect::<Vec<_>>())?;
            return Ok(Some(variables.into_iter().zip(values).collect()));
        }
        seat.has_said_unsat = true;
        if is_shared {
            session.pop();
            seat.session = Some(session);
        } else if is_incremental {
            self.close(seat.solver, session)?;
        }
        Ok(None)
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
