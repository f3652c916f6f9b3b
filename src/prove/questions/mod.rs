//! From a question to goals, and from the findings on those goals to a verdict. There is a file
//! for each kind of question.

mod bound;
mod formula;
mod negation;
mod pump;
mod quasi_liveness;
mod stable_marking;

use super::engines::Subject;
use super::logic::Result;
use super::logic::predicate::Predicate;
use super::proof::Proved;
use crate::certificate::{Evidence, Trace};
use crate::model::{Net, Question, Verdict};

pub type Conclusion = (Verdict, Evidence<Proved>);

/// A goal that an inquiry asks for.
pub struct Wanted {
    pub subject: Subject,
    pub predicate: Predicate,
}

/// The work on one question. One worker at a time has it, outside every lock.
pub trait Inquiry: Send {
    /// The goals that it needs now, and has not asked for before.
    fn new_goals(&mut self) -> Result<Vec<Wanted>>;

    /// Whether a goal that it asked for is still worth working on.
    fn wants(&self, subject: Subject) -> bool;

    /// Takes a trace that was replayed exactly, with the marking where it ends.
    fn reached(&mut self, subject: Subject, trace: Trace, end: &[i64]) -> Result<()>;

    fn refuted(&mut self, subject: Subject, proved: Proved) -> Result<()>;

    /// The verdict, once the findings are enough. It is given only once.
    fn conclusion(&mut self) -> Option<Conclusion>;
}

/// `None` for a question that cannot be asked.
pub fn inquiry<'a>(net: &'a Net, question: &'a Question) -> Result<Option<Box<dyn Inquiry + 'a>>> {
    Ok(Some(match question {
        Question::Invariant(condition) => {
            Box::new(formula::Reachability::new(net, condition, false)?)
        }
        Question::Reachable(condition) => {
            Box::new(formula::Reachability::new(net, condition, true)?)
        }
        Question::Bound(places) => Box::new(bound::Bound::new(net, places, false)?),
        Question::Bounded(places) => Box::new(bound::Bound::new(net, places, true)?),
        Question::QuasiLiveness => Box::new(quasi_liveness::QuasiLiveness::new(net)),
        Question::StableMarking => Box::new(stable_marking::StableMarking::new(net)),
        Question::Not(opposite) => match inquiry(net, opposite)? {
            Some(opposite) => Box::new(negation::Negation(opposite)),
            None => return Ok(None),
        },
        Question::Unanswerable { .. } => return Ok(None),
    }))
}
