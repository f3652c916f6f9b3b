//! Which transitions can never fire? All that a tour does not fire must be shown dead.

use super::coverage::Coverage;
use super::{Conclusion, Inquiry, Wanted};
use crate::certificate::{Evidence, Trace};
use crate::model::Verdict;
use crate::prove::engines::Subject;
use crate::prove::logic::Result;
use crate::prove::net::TokenGame;
use crate::prove::proof::Proved;

pub struct DeadTransitions<'a>(Coverage<'a>);

impl<'a> DeadTransitions<'a> {
    pub fn new(game: &'a TokenGame) -> Result<Self> {
        Coverage::of_net(game).map(Self)
    }
}

impl Inquiry for DeadTransitions<'_> {
    fn new_goals(&mut self) -> Result<Vec<Wanted>> {
        Ok(self.0.new_goals())
    }

    fn wants(&self, subject: Subject) -> bool {
        self.0.wants(subject)
    }

    fn reached(&mut self, subject: Subject, trace: Trace, end: &[i64]) -> Result<()> {
        self.0.reached(subject, trace, end)
    }

    fn refuted(&mut self, subject: Subject, proved: Proved) -> Result<()> {
        self.0.refuted(subject, proved);
        Ok(())
    }

    fn conclusion(&mut self) -> Option<Conclusion> {
        let Coverage { dead, tour, traces, .. } =
            Some(&self.0).filter(|coverage| coverage.is_complete())?;
        let invariant = dead.values().cloned().collect::<Proved>().into();
        let evidence = Evidence::Dead {
            dead: dead.keys().copied().collect(),
            invariant,
            tour: tour.clone(),
            traces: traces.clone(),
        };
        Some((Verdict::Bound(dead.len() as u64), evidence))
    }
}
