//! Can every transition fire? Each has a goal, until some trace fires it.

use std::collections::BTreeSet;

use super::{Conclusion, Inquiry, Wanted};
use crate::certificate::{self, Evidence, Step, Trace};
use crate::model::{Net, TransitionId, Verdict};
use crate::prove::engines::Subject;
use crate::prove::logic::predicate::Predicate;
use crate::prove::logic::{Result, sequence};
use crate::prove::proof::Proved;

pub struct QuasiLiveness<'a> {
    net: &'a Net,
    has_asked: bool,
    unfired: BTreeSet<TransitionId>,
    traces: Vec<Trace>,
    dead: Option<(TransitionId, Proved)>,
}

impl<'a> QuasiLiveness<'a> {
    pub fn new(net: &'a Net) -> Self {
        Self {
            net,
            has_asked: false,
            unfired: net.transitions.folded().all().collect(),
            traces: Vec::new(),
            dead: None,
        }
    }
}

impl Inquiry for QuasiLiveness<'_> {
    fn new_goals(&mut self) -> Result<Vec<Wanted>> {
        if std::mem::replace(&mut self.has_asked, true) {
            return Ok(Vec::new());
        }
        let wanted = |&transition: &TransitionId| {
            Wanted::new(Subject::Enabling(transition), Predicate::fireable(self.net, transition))
        };
        Ok(self.unfired.iter().map(wanted).collect())
    }

    fn wants(&self, subject: Subject) -> bool {
        matches!(subject, Subject::Enabling(transition) if self.unfired.contains(&transition))
    }

    fn reached(&mut self, subject: Subject, mut trace: Trace, end: &[i64]) -> Result<()> {
        if let Subject::Enabling(transition) = subject {
            trace.steps.extend(sequence::first_enabled(self.net, transition, end).map(Step::Fire));
        }
        sequence::fired(&trace.steps)
            .for_each(|transition| _ = self.unfired.remove(&self.net.transitions.fold(transition)));
        self.traces.push(trace);
        Ok(())
    }

    fn refuted(&mut self, subject: Subject, proved: Proved) -> Result<()> {
        if let Subject::Enabling(transition) = subject {
            self.dead = Some((transition, proved));
        }
        Ok(())
    }

    fn conclusion(&mut self) -> Option<Conclusion> {
        if let Some((dead, proved)) = self.dead.take() {
            let subject = certificate::Subject::DeadTransition(dead);
            return Some((Verdict::Holds(false), Evidence::InvariantOf(subject, proved.into())));
        }
        self.unfired
            .is_empty()
            .then(|| (Verdict::Holds(true), Evidence::Traces(std::mem::take(&mut self.traces))))
    }
}
