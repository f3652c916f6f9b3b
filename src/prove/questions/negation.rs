//! The opposite of another question has the same evidence.

use super::{Conclusion, Inquiry, Study, Wanted};
use crate::certificate::Trace;
use crate::model::Verdict;
use crate::prove::engines::Subject;
use crate::prove::logic::Result;
use crate::prove::proof::Proved;

pub struct Negation<'a>(pub Box<dyn Inquiry + 'a>);

impl Inquiry for Negation<'_> {
    fn new_goals(&mut self) -> Result<Vec<Wanted>> {
        self.0.new_goals()
    }

    fn wants(&self, subject: Subject) -> bool {
        self.0.wants(subject)
    }

    fn overhears(&self) -> Option<Subject> {
        self.0.overhears()
    }

    fn reached(&mut self, subject: Subject, trace: Trace, end: &[i64]) -> Result<()> {
        self.0.reached(subject, trace, end)
    }

    fn refuted(&mut self, subject: Subject, proved: Proved) -> Result<()> {
        self.0.refuted(subject, proved)
    }

    fn needs_study(&self) -> bool {
        self.0.needs_study()
    }

    fn study(&mut self, study: &Study) -> Result<()> {
        self.0.study(study)
    }

    fn conclusion(&mut self) -> Option<Conclusion> {
        let (verdict, evidence) = self.0.conclusion()?;
        Some((Verdict::Holds(verdict == Verdict::Holds(false)), evidence))
    }
}
