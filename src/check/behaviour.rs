//! Which evidence supports which verdict, for the questions about how a net behaves.

use std::time::Instant;

use num_traits::ToPrimitive;

use super::ranking::{self, Rank};
use super::trace::{mark_fired, summarise};
use super::{
    Audit, Checker, Enumerations, Obligation, Record, Result, export, folded, invalid, tour,
};
use crate::certificate::{Closure, Evidence, Invariant, Ranking, Step, Subject, Trace};
use crate::model::{Formula, Net, Question, TransitionId, Verdict};

impl Audit<'_> {
    pub(super) fn behaviour(
        &mut self,
        question: &Question,
        verdict: Verdict,
        evidence: &Evidence<Closure<Invariant>>,
    ) -> Result<()> {
        use Question::{AlwaysReachable, DeadTransitions, Live, Reversible, Sound, Terminates};
        use Verdict::Holds;
        let Checker { net, budget, .. } = self.checker;
        let never_enabled = |dead: &[TransitionId]| Formula::any_fireable(net, dead).negated();
        let mut fired = vec![false; net.transitions.len()];
        match (question, verdict, evidence) {
            (Reversible, ..) => {
                self.behaviour(&AlwaysReachable(Formula::is_initial(net)), verdict, evidence)
            }

            (
                DeadTransitions,
                Verdict::Bound(count),
                Evidence::Dead { dead, invariant, tour, traces },
            ) => {
                fired = self.fired_in(traces)?;
                self.recorded(Obligation::Tour, || tour::fire(net, tour, &mut fired, budget))?;
                let mut accounted = folded(net, &fired);
                // A transition that is listed twice, or that is listed and fired, is met twice.
                if dead.len() as u64 != count
                    || dead.iter().any(|&dead| std::mem::replace(&mut accounted[dead], true))
                {
                    return invalid(format!(
                        "it does not list {count} different transitions that it never fires"
                    ));
                }
                all_fire(net, &accounted)?;
                if dead.is_empty() { Ok(()) } else { self.always(&never_enabled(dead), invariant) }
            }

            (
                AlwaysReachable(target),
                Holds(true),
                Evidence::Ranking { ranking, invariant, tour },
            ) if tour.is_empty() => {
                let way_on = self.way_on(ranking, target)?;
                self.always(&way_on, invariant)
            }
            (
                AlwaysReachable(target),
                Holds(false),
                Evidence::After { trace, transition: None, invariant },
            ) => self.always_after(trace, &target.clone().negated(), invariant),

            // From every reachable marking, one can get to where a tour fires every transition.
            (Live, Holds(true), Evidence::Ranking { ranking, invariant, tour }) => {
                let needs =
                    self.recorded(Obligation::Tour, || tour::needs(net, tour, &mut fired, budget))?;
                all_fire(net, &folded(net, &fired))?;
                let way_on = self.way_on(ranking, &ranking::enabled(&needs)?)?;
                self.always(&way_on, invariant)
            }
            (Live, Holds(false), Evidence::After { trace, transition: Some(dead), invariant }) => {
                self.always_after(trace, &never_enabled(&[*dead]), invariant)
            }
            (
                Live | Sound(_),
                Holds(false),
                Evidence::InvariantOf(Subject::DeadTransition(dead), invariant),
            ) => self.always(&never_enabled(&[*dead]), invariant),

            (Sound(end), Holds(true), Evidence::Ranking { ranking, invariant, tour }) => {
                self.recorded(Obligation::Tour, || tour::fire(net, tour, &mut fired, budget))?;
                all_fire(net, &folded(net, &fired))?;
                let mut required = self.way_on(ranking, &Formula::exactly(net, end))?;
                if !net.cannot_lose_excess(end) {
                    required = Formula::And(vec![required, Formula::exceeds(net, end).negated()]);
                }
                self.always(&required, invariant)
            }
            (Sound(end), Holds(false), Evidence::Trace(trace)) => {
                self.reaches(&Formula::exceeds(net, end), trace)
            }
            (Sound(end), Holds(false), Evidence::After { trace, transition: None, invariant }) => {
                self.always_after(trace, &Formula::exactly(net, end).negated(), invariant)
            }

            // Each firing lowers the rank, since the other transitions never fire.
            (Terminates, Holds(true), Evidence::Ranking { ranking, invariant, tour })
                if tour.is_empty() && ranking.moves.is_empty() && ranking.exits.is_empty() =>
            {
                let (rank, mut lowering, mut others) = (Rank::new(ranking), Vec::new(), Vec::new());
                for transition in net.transitions.all() {
                    let steps = vec![Step::Fire(transition)];
                    if rank.is_lowered_by(&summarise(net, &steps, budget)?) {
                        lowering.push(steps)
                    } else {
                        others.push(transition)
                    }
                }
                self.way_on(
                    &Ranking { moves: lowering, ..ranking.clone() },
                    &Formula::constant(true),
                )?;
                if others.is_empty() {
                    Ok(())
                } else {
                    self.always(&Formula::Fireable(others).negated(), invariant)
                }
            }
            (Terminates, Holds(false), Evidence::Pump(trace, pump)) => {
                mark_fired(pump, &mut fired);
                if !fired.contains(&true) {
                    return invalid("the pump fires no transition");
                }
                self.replay(trace, |replay| replay.repeats_for_ever(pump).map(drop))
            }

            (
                AlwaysReachable(_) | Live | Sound(_) | Terminates,
                Holds(true),
                Evidence::Invariant(Closure::Markings(count)),
            ) => self.enumerated(*count, |all| match question {
                AlwaysReachable(target) => all.can_reach(target),
                Sound(end) => {
                    all.can_reach(&Formula::exactly(net, end))?;
                    all.satisfy(&Formula::exceeds(net, end).negated())?;
                    all.fire_everything()
                }
                Live => all.stay_live(),
                _ => all.have_no_cycle(),
            }),
            _ => invalid(format!("this kind of evidence does not support the verdict {verdict}")),
        }
    }

    pub(super) fn recorded<T>(
        &mut self,
        obligation: Obligation,
        check: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let (started, result) = (Instant::now(), check());
        self.records.push(Record::new(
            obligation,
            None,
            &result.as_ref().map(drop).map_err(Clone::clone),
            started,
        ));
        result
    }

    fn way_on(&mut self, ranking: &Ranking, target: &Formula) -> Result<Formula> {
        let Checker { net, budget, export, .. } = self.checker;
        if let Some(folder) = export {
            export::write_rank(net, ranking, folder, self.id, budget)?;
        }
        self.recorded(Obligation::Rank, || ranking::way_on(net, ranking, target, budget))
    }

    /// The trace can be fired, and `formula` holds in every marking that is reachable from its end.
    fn always_after(
        &mut self,
        trace: &Trace,
        formula: &Formula,
        closure: &Closure<Invariant>,
    ) -> Result<()> {
        let mut end = None;
        self.replay(trace, |replay| {
            end = replay.marking.iter().map(ToPrimitive::to_i64).collect();
            Ok(())
        })?;
        let Some(end) = end else {
            return invalid("the trace ends with more tokens than 63 bits hold");
        };
        let (net, enumerations) = (&self.checker.net.starting_at(end), &Enumerations::default());
        let checker = &Checker { net, enumerations, ..self.checker.clone() };
        Audit { checker, id: self.id, records: self.records }.always(formula, closure)
    }
}

fn all_fire(net: &Net, fired: &[bool]) -> Result<()> {
    match fired.iter().position(|fired| !fired) {
        Some(idle) => {
            invalid(format!("the tour does not fire `{}`", net.transitions.folded().id(idle)))
        }
        None => Ok(()),
    }
}
