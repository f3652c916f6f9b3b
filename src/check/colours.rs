//! Certificates about a coloured net. One with an invariant of the unfolding is checked there like
//! any other. The rest need no unfolding: their traces are replayed on the bindings that they name,
//! and their invariant, if they have one, is of the skeleton.

use num_bigint::BigInt;
use num_traits::{ToPrimitive, Zero};

use super::{
    Audit, Checker, Enumerations, Record, Rejection, Result, claimed, invalid, on_time,
    read_within, spend, unchanged,
};
use crate::certificate::{self, Closure, Evidence, Invariant, Subject, Trace};
use crate::coloured::{Marking, Matcher, Named, Order, Stop, Vocabulary};
use crate::model::{Formula, Linear, PlaceId, Property, Question, Relation, Verdict};
use crate::smt::Budget;

impl From<Stop> for Rejection {
    fn from(stop: Stop) -> Self {
        Self::Unknown(stop.to_string())
    }
}

impl Checker<'_> {
    /// The verdict that `text` proves for a property of the coloured net.
    pub fn check_coloured(
        &self,
        vocabulary: Vocabulary,
        property: &Property,
        text: &str,
        records: &mut Vec<Record>,
    ) -> Result<Verdict> {
        let coloured = vocabulary.coloured;
        let survey = read_within(&self.budget, |meter| certificate::survey(text, meter))?;
        // Which marking is the final one can be told only from all colours that the places may get.
        if survey.has_closure && !survey.is_of_skeleton
            || matches!(property.question, Question::Sound(_))
        {
            let net = &coloured.unfolding_with(&survey.ids, &self.budget)?;
            let question = vocabulary.question(&property.question, net);
            let checker = Checker { net, enumerations: &Enumerations::default(), ..self.clone() };
            return checker.check(&Property { id: property.id.clone(), question }, text, records);
        }
        let skeleton = coloured.skeleton.as_ref().filter(|_| survey.is_of_skeleton);
        if survey.is_of_skeleton && skeleton.is_none() {
            return invalid(
                "the net has no skeleton: some arc's number of tokens depends on the binding",
            );
        }
        let net = &coloured.fragment(&survey.ids, &self.budget)?;
        let certificate = read_within(&self.budget, |meter| {
            certificate::read_metered(text, net, skeleton.map(|skeleton| &*skeleton.net), meter)
        })?;
        let verdict = claimed(&certificate, property)?;
        let fragment =
            Audit { checker: &Checker { net, ..self.clone() }, id: &property.id, records };
        Folded { vocabulary, fragment }.run(&property.question, verdict, &certificate.evidence)?;
        Ok(verdict)
    }
}

/// Its questions and formulas speak of coloured nodes. Only traces are checked on the fragment.
struct Folded<'a> {
    vocabulary: Vocabulary<'a>,
    fragment: Audit<'a>,
}

impl Folded<'_> {
    fn run(
        &mut self,
        question: &Question,
        verdict: Verdict,
        evidence: &Evidence<Closure<Invariant>>,
    ) -> Result<()> {
        use Verdict::Holds;
        let outline = &self.vocabulary.coloured.outline;
        let against = |places: &[PlaceId], relation, tokens: i64| {
            let excess = Linear { constant: -tokens, ..Linear::sum_of(places.iter().copied()) };
            Formula::Compare(excess, relation)
        };
        match (question, verdict, evidence) {
            (Question::Not(opposite), Holds(holds), _) => {
                self.run(opposite, Holds(!holds), evidence)
            }
            (Question::Invariant(formula), Holds(true), Evidence::Invariant(invariant)) => {
                self.always(formula, invariant)
            }
            (Question::Reachable(formula), Holds(false), Evidence::Invariant(invariant)) => {
                self.always(&formula.clone().negated(), invariant)
            }
            (Question::Invariant(formula), Holds(false), Evidence::Trace(trace)) => {
                self.reaches(&formula.clone().negated(), trace)
            }
            (Question::Reachable(formula), Holds(true), Evidence::Trace(trace)) => {
                self.reaches(formula, trace)
            }
            (Question::Bound(places), Verdict::Bound(bound), Evidence::Bound(invariant, trace)) => {
                let Ok(bound) = i64::try_from(bound) else {
                    return invalid("the bound is past the limit of 63 bits");
                };
                self.reaches(&against(places, Relation::Equal, bound), trace)?;
                self.always(&against(places, Relation::AtMost, bound), invariant)
            }
            (Question::Bounded(places), Holds(true), Evidence::Limit(limit, invariant)) => {
                self.always(&against(places, Relation::AtMost, *limit), invariant)
            }
            (
                Question::QuasiLiveness | Question::Live,
                Holds(false),
                Evidence::InvariantOf(Subject::DeadTransition(dead), invariant),
            ) => self.always(&Formula::Fireable(vec![*dead]).negated(), invariant),
            (
                Question::StableMarking,
                Holds(true),
                Evidence::InvariantOf(Subject::StablePlace(place), invariant),
            ) => self.always(&unchanged(outline, *place)?, invariant),
            (Question::Live, Holds(false), Evidence::Trace(trace))
                if outline.transitions.len() > 0 =>
            {
                self.reaches(&Formula::Deadlock, trace)
            }
            // These say only that some runs exist, and every run of the fragment does.
            (_, _, Evidence::Traces(_) | Evidence::Pump(..) | Evidence::Pumps(..)) => {
                let question = self.vocabulary.question(question, self.fragment.checker.net);
                self.fragment.run(&question, verdict, evidence)
            }
            _ => invalid(format!("this kind of evidence does not support the verdict {verdict}")),
        }
    }

    fn always(&mut self, formula: &Formula, closure: &Closure<Invariant>) -> Result<()> {
        let skeleton = self.vocabulary.coloured.skeleton.as_ref();
        let Some((skeleton, formula)) = skeleton.and_then(|one| Some((one, one.formula(formula)?)))
        else {
            return invalid("the skeleton says nothing of single colours and bindings");
        };
        let (net, enumerations) = (&*skeleton.net, &Enumerations::default());
        let checker = &Checker { net, enumerations, ..self.fragment.checker.clone() };
        Audit { checker, id: self.fragment.id, records: self.fragment.records }
            .always(&formula, closure)
    }

    fn reaches(&mut self, formula: &Formula, trace: &Trace) -> Result<()> {
        let (vocabulary, Checker { net, budget, .. }) = (self.vocabulary, self.fragment.checker);
        self.fragment.replay(trace, |replay| {
            let mut end = End {
                vocabulary,
                budget,
                marking: Marking::empty(vocabulary.coloured),
                totals: Vec::new(),
            };
            for folded in net.places.folded().all() {
                end.totals.push(replay.marking[net.places.unfolded(folded)].iter().sum());
            }
            for (place, tokens) in
                replay.marking.iter().enumerate().filter(|(_, tokens)| !tokens.is_zero())
            {
                let named = vocabulary.coloured.colour_named(net.places.id(place));
                let (Some((place, colour)), Some(tokens)) = (named, tokens.to_i64()) else {
                    return invalid("the trace ends with more tokens than 63 bits hold");
                };
                end.marking.set(place, colour, tokens);
            }
            if end.satisfies(formula)? {
                Ok(())
            } else {
                invalid(format!("the trace ends outside the target, at {}", replay.show()))
            }
        })
    }
}

/// Where a trace ends. Every binding counts here, and not only those of the fragment.
struct End<'a> {
    vocabulary: Vocabulary<'a>,
    budget: &'a Budget,
    marking: Marking<'a>,
    /// By coloured place.
    totals: Vec<BigInt>,
}

impl End<'_> {
    fn value(&self, sum: &Linear) -> BigInt {
        let tokens = |place| match self.vocabulary.place(place) {
            Named::Whole(place) => self.totals[place].clone(),
            Named::One(place, colour) => self.marking.count(place, colour).into(),
        };
        sum.terms.iter().map(|&(place, factor)| tokens(place) * factor).sum::<BigInt>()
            + sum.constant
    }

    fn enables_any(&self, transitions: impl Iterator<Item = usize>) -> Result<bool> {
        let coloured = self.vocabulary.coloured;
        for transition in transitions {
            on_time(self.budget)?;
            let is_enabled = match self.vocabulary.transition(transition) {
                Named::Whole(transition) => Matcher::new(coloured, transition)
                    .find(&self.marking, None, Order::OldestFirst, self.budget)?
                    .is_some(),
                Named::One(transition, binding) => {
                    self.marking.enables(&coloured.transitions[transition], &binding)?
                }
            };
            if is_enabled {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn satisfies(&self, formula: &Formula) -> Result<bool> {
        let operands = formula.operands().iter().map(|operand| self.satisfies(operand));
        let operands: Vec<bool> = operands.collect::<Result<_>>()?;
        spend(self.budget, if operands.is_empty() { formula.size() } else { 1 })?;
        Ok(match formula {
            Formula::Compare(sum, relation) => relation.holds(self.value(sum).cmp(&BigInt::ZERO)),
            Formula::Multiple(sum, modulus) => (self.value(sum) % modulus).is_zero(),
            Formula::Fireable(transitions) => self.enables_any(transitions.iter().copied())?,
            Formula::Deadlock => {
                !self.enables_any(0..self.vocabulary.coloured.transitions.len())?
            }
            Formula::Not(_) => !operands[0],
            Formula::And(_) => !operands.contains(&false),
            Formula::Or(_) => operands.contains(&true),
        })
    }
}
