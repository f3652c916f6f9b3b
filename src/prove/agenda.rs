//! From a property to goals, and from the findings on those goals to a verdict.

use std::collections::BTreeSet;

use super::literal::{Literal, dot, narrow};
use super::predicate::{Predicate, displacement};
use super::render::Proved;
use super::{Result, sequence};
use crate::certificate::{Evidence, Step, Subject, Trace};
use crate::model::{Formula, Net, PlaceId, Question, Verdict};

/// How many steps at the end of a trace are searched for a sequence that can be pumped.
const PUMP_WINDOW: usize = 200;

pub type Conclusion = (Verdict, Evidence<Proved>);

/// Each goal has an aim: a number that says which of the property's goals it is.
pub enum Agenda<'a> {
    /// One goal: the markings where the formula has the value that would settle it by a trace.
    Single { formula: &'a Formula, reaching_proves: bool },
    /// An aim is a number of tokens to reach. The bound lies between what a trace attains and
    /// what an invariant allows.
    Bound { places: &'a [PlaceId], attained: (i64, Trace), allowed: Option<(i64, Proved)> },
    /// An aim is a transition to fire, or a place to change.
    Cover { of_places: bool, uncovered: BTreeSet<usize>, traces: Vec<Trace> },
}

impl<'a> Agenda<'a> {
    /// `None` for a property that cannot be asked.
    pub fn new(net: &Net, question: &'a Question) -> Result<Option<Self>> {
        let cover = |of_places, uncovered| Self::Cover { of_places, uncovered, traces: Vec::new() };
        Ok(Some(match question {
            Question::Invariant(formula) => Self::Single { formula, reaching_proves: false },
            Question::Reachable(formula) => Self::Single { formula, reaching_proves: true },
            Question::Not(opposite) => return Self::new(net, opposite),
            Question::Bound(places) | Question::Bounded(places) => Self::Bound {
                places,
                attained: (total(places, &net.initial_marking)?, Trace::default()),
                allowed: None,
            },
            Question::QuasiLiveness => cover(false, net.transitions.all().collect()),
            Question::StableMarking => cover(
                true,
                net.places.all().filter(|&place| net.initial(place).is_fixed()).collect(),
            ),
            Question::Unanswerable { .. } => return Ok(None),
        }))
    }

    /// The aims that should have a goal now, given the `open` ones.
    pub fn aims(&self, mut open: impl Iterator<Item = i64>) -> BTreeSet<i64> {
        match self {
            Self::Single { .. } => [0].into(),
            Self::Bound { attained: (low, _), allowed, .. } => {
                // The next value must be settled anyway. Doubling, then halving, keeps the steps few.
                let ahead = match (open.find(|&aim| aim > low + 1), allowed) {
                    (None, Some((high, _))) => *high,
                    (None, None) => low.saturating_mul(2).saturating_add(1).min(i64::MAX - 1),
                    (Some(next), _) => next - (next - low) / 2,
                };
                [low + 1, ahead].into()
            }
            Self::Cover { uncovered, .. } => uncovered.iter().map(|&node| node as i64).collect(),
        }
    }

    /// Whether a goal that exists is still worth working on.
    pub fn wants(&self, aim: i64) -> bool {
        match self {
            Self::Single { .. } => true,
            Self::Bound { attained, allowed, .. } => {
                attained.0 < aim && allowed.as_ref().is_none_or(|(high, _)| aim <= *high)
            }
            Self::Cover { uncovered, .. } => uncovered.contains(&(aim as usize)),
        }
    }

    /// Whether findings can call for goals that were not there at the start.
    pub fn grows(&self) -> bool {
        matches!(self, Self::Bound { .. })
    }

    pub fn predicate(&self, net: &Net, aim: i64) -> Result<Predicate> {
        match self {
            Self::Single { formula, reaching_proves } => {
                Predicate::lower(net, formula, *reaching_proves)
            }
            Self::Bound { places, .. } => {
                Literal::at_least(places.iter().map(|&place| (place, 1)), aim.into())
            }
            Self::Cover { of_places: false, .. } => {
                Ok(Predicate::enabled(net.effects(aim as usize)))
            }
            Self::Cover { of_places: true, .. } => {
                let (place, tokens) = (aim as usize, i128::from(net.initial_marking[aim as usize]));
                Ok(Predicate::or([
                    Literal::at_least([(place, 1)], tokens + 1)?,
                    Literal::at_least([(place, -1)], 1 - tokens)?,
                ]))
            }
        }
    }

    /// The verdict, if the findings so far are enough.
    pub fn conclusion(&mut self) -> Option<Conclusion> {
        match self {
            Self::Bound { attained: (low, trace), allowed: Some((high, invariant)), .. }
                if low == high =>
            {
                Some((
                    Verdict::Bound(low.unsigned_abs()),
                    Evidence::Bound(std::mem::take(invariant), std::mem::take(trace)),
                ))
            }
            Self::Cover { of_places, uncovered, traces } if uncovered.is_empty() => {
                Some((Verdict::Holds(!*of_places), Evidence::Traces(std::mem::take(traces))))
            }
            _ => None,
        }
    }

    pub fn reached(
        &mut self,
        net: &Net,
        aim: i64,
        mut trace: Trace,
        end: &[i64],
    ) -> Result<Option<Conclusion>> {
        match self {
            Self::Single { reaching_proves, .. } => {
                return Ok(Some((Verdict::Holds(*reaching_proves), Evidence::Trace(trace))));
            }
            Self::Bound { places, attained, allowed } => {
                if let Some((start, pump)) =
                    allowed.is_none().then(|| find_pump(net, &trace.steps, places)).flatten()
                {
                    trace.steps.truncate(start);
                    return Ok(Some((Verdict::Unbounded, Evidence::Pump(trace, pump))));
                }
                *attained = (total(places, end)?, trace);
            }
            Self::Cover { of_places, uncovered, traces } => {
                trace.steps.extend((!*of_places).then_some(Step::Fire(aim as usize)));
                let mut pending: Vec<_> = trace.steps.iter().collect();
                while let Some(step) = pending.pop() {
                    match step {
                        Step::Repeat(_, body) => pending.extend(body),
                        Step::Fire(fired) if *of_places => displacement(net.effects(*fired))
                            .for_each(|(place, _)| _ = uncovered.remove(&place)),
                        Step::Fire(fired) => _ = uncovered.remove(fired),
                    }
                }
                traces.push(trace);
            }
        }
        Ok(self.conclusion())
    }

    pub fn refuted(&mut self, aim: i64, invariant: Proved) -> Option<Conclusion> {
        match self {
            Self::Single { reaching_proves, .. } => {
                Some((Verdict::Holds(!*reaching_proves), Evidence::Invariant(invariant)))
            }
            Self::Bound { allowed, .. } => {
                *allowed = Some((aim - 1, invariant));
                self.conclusion()
            }
            Self::Cover { of_places, .. } => {
                let subject = if *of_places {
                    Subject::StablePlace(aim as usize)
                } else {
                    Subject::DeadTransition(aim as usize)
                };
                Some((Verdict::Holds(*of_places), Evidence::InvariantOf(subject, invariant)))
            }
        }
    }
}

/// Restates what an agenda concluded as the answer to the question that it was made for.
pub fn answer(question: &Question, conclusion: Conclusion) -> Conclusion {
    match (question, conclusion) {
        (Question::Not(opposite), conclusion) => {
            let (verdict, evidence) = answer(opposite, conclusion);
            (Verdict::Holds(verdict == Verdict::Holds(false)), evidence)
        }
        (Question::Bounded(_), (Verdict::Bound(bound), Evidence::Bound(invariant, _))) => {
            (Verdict::Holds(true), Evidence::Limit(bound as i64, invariant))
        }
        (Question::Bounded(_), (_, pump)) => (Verdict::Holds(false), pump),
        (_, conclusion) => conclusion,
    }
}

fn total(places: &[PlaceId], marking: &[i64]) -> Result<i64> {
    narrow(dot(places.iter().map(|&place| (1, marking[place])))?)
}

/// A stretch of the steps, and where it starts, that loses no token anywhere and adds to `places`.
fn find_pump(net: &Net, steps: &[Step], places: &[PlaceId]) -> Option<(usize, Vec<Step>)> {
    let first = steps.len().saturating_sub(PUMP_WINDOW);
    let effects: Vec<_> = steps[first..]
        .iter()
        .map(|step| sequence::step_effects(net, step).ok())
        .collect::<Option<_>>()?;
    let is_pump = |stretch: &[Step]| {
        sequence::effects(net, stretch).is_ok_and(|effects| {
            let mut growing = effects.iter().filter(|effect| effect.delta > 0);
            growing.clone().all(|effect| effect.at_most().is_none())
                && growing.any(|effect| places.contains(&effect.place()))
        })
    };
    for start in 0..effects.len() {
        let (mut changes, mut losing) = (rustc_hash::FxHashMap::<_, i128>::default(), 0);
        for (end, step) in effects.iter().enumerate().skip(start) {
            for (place, delta) in displacement(step) {
                let change = changes.entry(place).or_default();
                losing -= i32::from(*change < 0);
                *change += i128::from(delta);
                losing += i32::from(*change < 0);
            }
            let stretch = &steps[first + start..=first + end];
            if losing == 0 && is_pump(stretch) {
                return Some((first + start, stretch.to_vec()));
            }
        }
    }
    None
}
