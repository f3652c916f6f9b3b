//! One slice of a chore: a study of one property, or the enumeration for all of them.

use std::sync::MutexGuard;
use std::time::{Duration, Instant};

use super::Workers;
use crate::prove::engines::Method;
use crate::prove::logic::{Result, Setback, contained};
use crate::prove::proof::Proof;
use crate::prove::questions::{Enumeration, Study};
use crate::prove::scheduler::chores::Chore;
use crate::prove::scheduler::state::State;
use crate::prove::scheduler::{Decision, Undecided};
use crate::threads::lock;

impl<'a> Workers<'a> {
    pub(super) fn do_chore(&self, chore: Chore<'a>, slice: Duration) -> MutexGuard<'_, State<'a>> {
        let started = Instant::now();
        match chore {
            Chore::Study(mut consultation, time_left) => {
                let (property, budget) = (consultation.property, self.budget.within(time_left));
                let (solver, sessions) = (self.options.solvers.first(), &self.options.sessions);
                let is_seeded = self.options.seed.is_some();
                let study = Study::new(slice, is_seeded, budget, solver, sessions);
                let progress = consultation.study(self.game, self.options, &study);
                if lock(&self.state).end_consulting(consultation, progress) {
                    self.consult(property, Vec::new());
                }
                let mut state = lock(&self.state);
                state.end_study(property, if is_seeded { slice } else { started.elapsed() });
                state
            }
            Chore::Enumerate(enumeration, properties) => {
                let enumeration = contained(|| self.enumerate(enumeration, &properties, slice))
                    .unwrap_or_else(|setback| {
                        properties.iter().for_each(|&property| {
                            self.note_enumeration_setback(property, setback.clone())
                        });
                        None
                    });
                let mut state = lock(&self.state);
                state.end_enumerating(enumeration, &properties, started.elapsed());
                state
            }
        }
    }

    /// Lists markings for a slice, and answers the properties once all are listed. Returns the
    /// enumeration if it is to go on.
    fn enumerate(
        &self,
        enumeration: Option<Box<Enumeration<'a>>>,
        properties: &[usize],
        slice: Duration,
    ) -> Result<Option<Box<Enumeration<'a>>>> {
        let question = |property: usize| &self.properties[property].question;
        let mut enumeration = match enumeration {
            Some(enumeration) => enumeration,
            None => Enumeration::new(
                self.game,
                properties.iter().any(|&property| question(property).is_about_behaviour()),
            )?
            .into(),
        };
        if !enumeration.resume(&self.budget.within(slice))? {
            return Ok(Some(enumeration));
        }
        for &property in properties {
            let timeout = self.properties[property].timeout.or(self.options.timeout);
            match enumeration.answer(question(property), &self.budget.within(timeout)) {
                Ok((verdict, evidence)) => {
                    let decision = Decision {
                        verdict,
                        proof: Proof(evidence),
                        method: Method::ENUMERATE,
                        solver: None,
                        basis: None,
                    };
                    lock(&self.state).settle(property, Ok(decision));
                }
                Err(setback) => self.note_enumeration_setback(property, setback),
            }
        }
        Ok(None)
    }

    fn note_enumeration_setback(&self, property: usize, setback: Setback) {
        lock(&self.state).note_setback(
            property,
            Undecided::Method { method: Method::ENUMERATE, solver: None, setback },
        );
    }
}
