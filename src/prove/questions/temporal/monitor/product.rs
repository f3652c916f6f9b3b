//! The monitor of a formula, and the plain net in which it moves together with the user's net.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use indexmap::IndexSet;

use super::super::laws::{Law, LawId, Laws};
use super::guards;
use crate::certificate::monitor::{Edge, Monitor, State, StateId};
use crate::model::{AdditiveNet, Effect, Formula, Net, Temporal, TransitionId};
use crate::prove::logic::predicate::{Predicate, displacement};
use crate::prove::logic::{Result, Setback, literal::Literal};
use crate::prove::proof::Proved;
use crate::prove::questions::Transformation;

const MOST_STATES: usize = 40;
const TOO_LARGE: Setback = Setback::Declined("the monitor is too large");

/// The steps that may be pending after a firing, each with what the marking before it must satisfy.
type Ways = BTreeMap<BTreeSet<(LawId, bool)>, Predicate>;

pub struct Product {
    pub net: Arc<Net>,
    pub monitor: Monitor,
    /// By edge: exactly when a run may take it, which its guard may be too weak to say.
    pub conditions: Vec<Predicate>,
    /// By state: its pending steps that must not be renewed for ever.
    pub put_off: Vec<Vec<LawId>>,
    /// The markings from which one firing breaks the formula, whatever follows. It has no edge.
    pub violation: Predicate,
}

impl Transformation for Product {
    fn net(&self) -> &Arc<Net> {
        &self.net
    }

    /// The monitor writes its invariant by itself.
    fn lift_invariant(&self, proved: Proved) -> Proved {
        proved
    }
}

/// The markings that a firing, or none, takes into a predicate.
pub fn after(
    net: &AdditiveNet,
    fired: Option<TransitionId>,
    predicate: &Predicate,
) -> Result<Predicate> {
    let Some(fired) = fired else { return Ok(predicate.clone()) };
    predicate.map(&|literal| literal.before(literal.change(displacement(net.effects(fired)))?))
}

impl Product {
    pub fn new(net: &AdditiveNet, formula: &Temporal, most_edges: usize) -> Result<Self> {
        let laws = Laws::new(net, formula, &mut |_, _| Ok(None))?;
        let (expansion, deadlock) =
            (Expansion { net, laws: &laws }, Predicate::lower(net, &Formula::Deadlock, true)?);
        // Only the start has nothing pending.
        let mut states = IndexSet::from([(BTreeSet::new(), false)]);
        let (mut edges, mut conditions, mut violations) = (Vec::new(), Vec::new(), Vec::new());
        for source in 0.. {
            let Some((pending, is_dead)) = states.get_index(source).cloned() else { break };
            let firings = net.transitions.all().filter(|_| source != 0 && !is_dead).map(Some);
            for fired in firings.chain([None]) {
                let repeats = source != 0 && fired.is_none();
                let enabled = Predicate::enabled(fired.map_or(&[], |fired| net.effects(fired)));
                let ways = match source {
                    0 => expansion.ways(laws.root(), false, None)?,
                    _ => expansion.ways_on(&pending, fired)?,
                };
                for (next, demanded) in ways {
                    // A deadlock would take many guards, and the condition keeps it anyway.
                    let guarded = Predicate::and([enabled.clone(), demanded]);
                    let condition = Predicate::and(
                        repeats.then(|| deadlock.clone()).into_iter().chain([guarded.clone()]),
                    );
                    if guards::covering(&condition).is_empty() {
                        continue;
                    } else if next.is_empty() {
                        let is_there = Literal::bound(net.places.len() + source, true, 1);
                        violations.push(Predicate::and([Predicate::Literal(is_there), condition]));
                        continue;
                    }
                    let target = states.insert_full((next, repeats)).0;
                    for guard in guards::covering(&guarded) {
                        let guard =
                            guard.0.into_iter().map(|(place, (least, most))| (place, least, most));
                        let guard = guard.filter(|bound| !is_implied(net, fired, *bound)).collect();
                        edges.push(Edge { source, target, fired, guard });
                        conditions.push(condition.clone());
                    }
                }
                if states.len() > MOST_STATES || edges.len() > most_edges {
                    return Err(TOO_LARGE);
                }
            }
        }
        let put_off = |(pending, _): &(BTreeSet<(LawId, bool)>, bool)| {
            let must_end =
                pending.iter().filter(|&&(id, value)| laws.step(id).for_ever == Some(!value));
            must_end.map(|step| step.0).collect()
        };
        let put_off = states.iter().map(put_off).collect();
        let temporal = laws.open_subformulas().into_iter().map(|(number, _)| number);
        let temporal = temporal.filter(|&number| laws.subformulas[number].formula.runs().is_some());
        let numbers: BTreeMap<_, _> =
            temporal.map(|number| (laws.step_of(number), number)).collect();
        let state = |(pending, is_dead): (BTreeSet<_>, bool)| State {
            pending: pending.into_iter().map(|(id, value)| (numbers[&id], value)).collect(),
            is_dead,
        };
        let monitor = Monitor { states: states.into_iter().map(state).collect(), edges };
        let net = Arc::new(product_net(net, &monitor));
        Ok(Self { net, monitor, conditions, put_off, violation: Predicate::or(violations) })
    }

    /// The strongly connected components of some edges, except those that put a step off for ever.
    pub fn components(&self, edges: &[usize]) -> Vec<Vec<usize>> {
        let ends =
            |&edge: &usize| (self.monitor.edges[edge].source, self.monitor.edges[edge].target);
        // By state: a bit for each state that it leads to.
        const _: () = assert!(MOST_STATES <= u64::BITS as usize);
        let mut reach: Vec<u64> = (0..self.put_off.len()).map(|state| 1 << state).collect();
        edges.iter().map(ends).for_each(|(source, target)| reach[source] |= 1 << target);
        for between in 0..reach.len() {
            let onwards = reach[between];
            reach
                .iter_mut()
                .filter(|own| **own >> between & 1 == 1)
                .for_each(|own| *own |= onwards);
        }
        let mut components = BTreeMap::<_, Vec<_>>::new();
        for edge in edges {
            let (source, target) = ends(edge);
            if reach[source] == reach[target] {
                components.entry(reach[source]).or_default().push(*edge);
            }
        }
        let puts_off = |component: &[usize]| {
            let debts = |edge| &self.put_off[ends(edge).0];
            debts(&component[0])
                .iter()
                .any(|step| component.iter().all(|edge| debts(edge).contains(step)))
        };
        components.into_values().filter(|component| !puts_off(component)).collect()
    }

    pub fn source(&self, edge: usize) -> StateId {
        self.monitor.edges[edge].source
    }
}

/// Whether a transition has this bound of its own.
fn is_implied(
    net: &AdditiveNet,
    fired: Option<TransitionId>,
    bound: (usize, i64, Option<i64>),
) -> bool {
    let mut effects = fired.iter().flat_map(|&fired| net.effects(fired));
    effects.any(|effect| (effect.place(), effect.at_least, effect.at_most()) == bound)
}

fn product_net(net: &AdditiveNet, monitor: &Monitor) -> Net {
    let mut product = monitor.product_nodes(net);
    for edge in &monitor.edges {
        let own = edge.fired.iter().flat_map(|&fired| net.effects(fired));
        let mut effects: BTreeMap<_, _> = own.map(|effect| (effect.place(), *effect)).collect();
        // A guard is at least as tight as the transition's own bounds.
        for &(place, least, most) in &edge.guard {
            let delta = effects.get(&place).map_or(0, |effect| effect.delta);
            effects.insert(place, Effect::new(place, least, most, delta));
        }
        let [source, target] = [edge.source, edge.target].map(|state| net.places.len() + state);
        effects.insert(target, Effect::new(target, 0, None, 1));
        effects.insert(source, Effect::new(source, 1, None, -i64::from(source != target)));
        product.arcs.push_transition(effects.into_values());
    }
    product
}

struct Expansion<'a> {
    net: &'a AdditiveNet<'a>,
    laws: &'a Laws<'a>,
}

impl Expansion<'_> {
    /// The ways in which a firing meets all pending steps.
    fn ways_on(
        &self,
        pending: &BTreeSet<(LawId, bool)>,
        fired: Option<TransitionId>,
    ) -> Result<Ways> {
        pending.iter().try_fold(settled(true), |all, &(step, value)| {
            both(&all, &self.ways(self.laws.step(step).body, value, fired)?)
        })
    }

    /// The ways in which a law has this value after the firing.
    fn ways(&self, id: LawId, value: bool, fired: Option<TransitionId>) -> Result<Ways> {
        match &self.laws[id] {
            Law::Constant(constant) => Ok(settled(*constant == value)),
            Law::Fired(named) => {
                Ok(settled(fired.is_some_and(|one| named.contains(&(one as u32))) == value))
            }
            Law::State(_) => merged([(
                BTreeSet::new(),
                after(self.net, fired, &self.laws.condition(id, value)?)?,
            )]),
            Law::Not(operand) => self.ways(*operand, !value, fired),
            Law::Step(_) => merged([(BTreeSet::from([(id, value)]), Predicate::constant(true))]),
            Law::Junction(is_and, operands) => {
                let needs_all = *is_and == value;
                operands.iter().try_fold(settled(needs_all), |all, &operand| {
                    let ways = self.ways(operand, value, fired)?;
                    if needs_all { both(&all, &ways) } else { merged(all.into_iter().chain(ways)) }
                })
            }
        }
    }
}

fn settled(holds: bool) -> Ways {
    Ways::from_iter(holds.then(|| (BTreeSet::new(), Predicate::constant(true))))
}

fn both(first: &Ways, second: &Ways) -> Result<Ways> {
    merged(first.iter().flat_map(|(pending, condition)| {
        second.iter().map(move |(more, further)| {
            (pending | more, Predicate::and([condition.clone(), further.clone()]))
        })
    }))
}

/// Joins the ways that leave the same steps pending.
fn merged(ways: impl IntoIterator<Item = (BTreeSet<(LawId, bool)>, Predicate)>) -> Result<Ways> {
    const MOST_LITERALS: usize = 300;
    let mut all = Ways::new();
    for (pending, condition) in ways.into_iter().filter(|way| !way.1.is(false)) {
        let either = Predicate::or(all.remove(&pending).into_iter().chain([condition]));
        if either.literals().len() > MOST_LITERALS || all.len() >= MOST_STATES {
            return Err(TOO_LARGE);
        }
        all.insert(pending, either);
    }
    Ok(all)
}
