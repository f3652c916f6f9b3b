//! Is there a place whose tokens never change? Each has a goal, until some trace changes it.

use std::collections::BTreeSet;

use super::{Conclusion, Inquiry, Wanted};
use crate::certificate::{self, Evidence, Trace};
use crate::model::{Net, PlaceId, Verdict};
use crate::prove::engines::Subject;
use crate::prove::logic::literal::Literal;
use crate::prove::logic::predicate::Predicate;
use crate::prove::logic::{Result, sequence};
use crate::prove::proof::Proved;

pub struct StableMarking<'a> {
    net: &'a Net,
    has_asked: bool,
    unchanged: BTreeSet<PlaceId>,
    traces: Vec<Trace>,
    stable: Option<(PlaceId, Proved)>,
}

impl<'a> StableMarking<'a> {
    pub fn new(net: &'a Net) -> Self {
        let is_fixed = |&folded: &PlaceId| {
            net.places.unfolded(folded).all(|place| net.initial(place).is_fixed())
        };
        let unchanged = net.places.folded().all().filter(is_fixed).collect();
        Self { net, has_asked: false, unchanged, traces: Vec::new(), stable: None }
    }
}

impl Inquiry for StableMarking<'_> {
    fn new_goals(&mut self) -> Result<Vec<Wanted>> {
        if std::mem::replace(&mut self.has_asked, true) {
            return Ok(Vec::new());
        }
        let wanted = |&place: &PlaceId| {
            let places = self.net.places.unfolded(place);
            let tokens =
                places.clone().map(|one| i128::from(self.net.initial_marking[one])).sum::<i128>();
            let more = Literal::at_least(places.clone().map(|one| (one, 1)), tokens + 1)?;
            let fewer = Literal::at_least(places.map(|one| (one, -1)), 1 - tokens)?;
            Ok(Wanted::new(Subject::Change(place), Predicate::or([more, fewer])))
        };
        self.unchanged.iter().map(wanted).collect()
    }

    fn wants(&self, subject: Subject) -> bool {
        matches!(subject, Subject::Change(place) if self.unchanged.contains(&place))
    }

    fn reached(&mut self, _: Subject, trace: Trace, _: &[i64]) -> Result<()> {
        for place in sequence::fired(&trace.steps).flat_map(|fired| self.net.changed_by(fired)) {
            self.unchanged.remove(&place);
        }
        self.traces.push(trace);
        Ok(())
    }

    fn refuted(&mut self, subject: Subject, proved: Proved) -> Result<()> {
        if let Subject::Change(place) = subject {
            self.stable = Some((place, proved));
        }
        Ok(())
    }

    fn conclusion(&mut self) -> Option<Conclusion> {
        if let Some((stable, proved)) = self.stable.take() {
            let subject = certificate::Subject::StablePlace(stable);
            return Some((Verdict::Holds(true), Evidence::InvariantOf(subject, proved.into())));
        }
        self.unchanged
            .is_empty()
            .then(|| (Verdict::Holds(false), Evidence::Traces(std::mem::take(&mut self.traces))))
    }
}
