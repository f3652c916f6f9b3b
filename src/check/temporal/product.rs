//! The product of the net with the negation of an LTL formula. A node is a marking with the steps
//! that are *pending* there: each must have a certain value, and so demands something of the next state.

use std::collections::BTreeSet;
use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::graph::Graph;
use super::laws::{Law, LawId, Laws};
use super::space::Space;
use crate::check::{Result, invalid, spend};
use crate::model::{Fairness, TransitionId};

type Pending = BTreeSet<(LawId, bool)>;
/// By law: the value of each atom in some state.
type Valuation = Vec<bool>;

struct Product<'a> {
    space: Space<'a>,
    laws: &'a Laws<'a>,
    /// The cost of evaluating all atoms.
    atoms_size: usize,
    /// Each is stored once, and known by its position.
    valuations: IndexSet<Valuation, FxBuildHasher>,
    pendings: IndexSet<Pending, FxBuildHasher>,
    /// By marking, with nothing fired.
    valuation_of: Vec<u32>,
    /// By pending steps, the next valuation and its `fired` atoms: what can be pending afterwards.
    successors: FxHashMap<(u32, u32, Vec<LawId>), Rc<[u32]>>,
    /// The `fired` atoms that each transition makes true.
    events: FxHashMap<TransitionId, Vec<LawId>>,
}

/// No fair run breaks the formula.
pub fn is_empty<'a>(space: Space<'a>, laws: &'a Laws<'a>, fairness: &[Fairness]) -> Result<()> {
    let (mut graph, mut product) =
        (Graph::new(space.net, fairness, space.budget), Product::new(space, laws));
    let initial = product.valuation(0)?;
    let starts =
        product.ways(laws.of_subformula(0), false, &product.valuations[initial as usize])?;
    let start = |pending| (0, product.pendings.insert_full(pending).0 as u32);
    let mut nodes: IndexSet<(u32, u32), FxBuildHasher> = starts.into_iter().map(start).collect();
    for node in 0u32.. {
        let Some(&(marking, pending)) = nodes.get_index(node as usize) else { break };
        if product.pendings[pending as usize].is_empty() {
            return invalid(format!(
                "the formula fails on a run to {}",
                product.space.show(marking)
            ));
        }
        let (enabled, mut edges) = (product.space.enabled(marking)?, Vec::new());
        for fired in enabled.iter().copied().map(Some).chain(enabled.is_empty().then_some(None)) {
            let next =
                fired.map_or(Ok(marking), |fired| product.space.successor(marking, fired))?;
            for &later in product.pending_after(pending, fired, next)?.iter() {
                edges.push((nodes.insert_full((next, later)).0 as u32, fired));
            }
        }
        if nodes.len() > i32::MAX as usize {
            return invalid("the product has more than 2^31 nodes");
        }
        graph.add(node, &enabled, edges);
    }
    let pending = |node: u32| &product.pendings[nodes[node as usize].1 as usize];
    let puts_nothing_off = |cycle: &[u32]| {
        let mut must_end =
            pending(cycle[0]).iter().filter(|&&(id, value)| laws.step(id).for_ever == Some(!value));
        must_end.all(|step| cycle.iter().any(|&node| !pending(node).contains(step)))
    };
    let Some(node) = graph.fair_cycle((0..nodes.len() as u32).collect(), puts_nothing_off)? else {
        return Ok(());
    };
    invalid(format!(
        "the formula fails on a loop through {}",
        product.space.show(nodes[node as usize].0)
    ))
}

impl<'a> Product<'a> {
    fn new(space: Space<'a>, laws: &'a Laws<'a>) -> Self {
        let (mut events, mut atoms_size) = (FxHashMap::<_, Vec<_>>::default(), laws.len());
        for id in 0..laws.len() {
            match laws[id] {
                Law::Fired(transitions) => {
                    transitions.iter().for_each(|&one| events.entry(one).or_default().push(id))
                }
                Law::State(formula) => atoms_size += formula.size(),
                _ => {}
            }
        }
        let (valuations, pendings, valuation_of, successors) = Default::default();
        Self { space, laws, atoms_size, valuations, pendings, valuation_of, successors, events }
    }

    /// Markings must come here in the order in which they are numbered.
    fn valuation(&mut self, marking: u32) -> Result<u32> {
        if marking as usize == self.valuation_of.len() {
            spend(self.space.budget, self.atoms_size)?;
            let value = |id| {
                if let Law::State(formula) = self.laws[id] {
                    self.space.holds(marking, formula)
                } else {
                    Ok(false)
                }
            };
            let valuation = (0..self.laws.len()).map(value).collect::<Result<_>>()?;
            self.valuation_of.push(self.valuations.insert_full(valuation).0 as u32);
        }
        Ok(self.valuation_of[marking as usize])
    }

    /// What can be pending at the marking `next`, which a firing has led to.
    fn pending_after(
        &mut self,
        pending: u32,
        fired: Option<TransitionId>,
        next: u32,
    ) -> Result<Rc<[u32]>> {
        let events = fired.and_then(|fired| self.events.get(&fired)).cloned().unwrap_or_default();
        let key = (pending, self.valuation(next)?, events);
        if let Some(known) = self.successors.get(&key) {
            return Ok(known.clone());
        }
        let mut valuation = self.valuations[key.1 as usize].clone();
        key.2.iter().for_each(|&event| valuation[event] = true);
        let bodies = self.pendings[pending as usize]
            .iter()
            .map(|&(id, value)| (self.laws.step(id).body, value));
        let ways = self.ways_for_all(bodies, &valuation)?;
        let ways: Rc<[u32]> =
            ways.into_iter().map(|way| self.pendings.insert_full(way).0 as u32).collect();
        self.successors.insert(key, ways.clone());
        Ok(ways)
    }

    /// The sets of pending steps, any of which gives a law this value.
    fn ways(&self, id: LawId, value: bool, valuation: &Valuation) -> Result<Vec<Pending>> {
        let if_now = |holds: bool| Ok(Vec::from_iter((holds == value).then(Pending::new)));
        match &self.laws[id] {
            Law::Constant(constant) => if_now(*constant),
            Law::State(_) | Law::Fired(_) => if_now(valuation[id]),
            Law::Not(operand) => self.ways(*operand, !value, valuation),
            Law::Step(_) => Ok(vec![Pending::from([(id, value)])]),
            Law::Junction(is_and, operands) if *is_and == value => {
                self.ways_for_all(operands.iter().map(|&operand| (operand, value)), valuation)
            }
            Law::Junction(_, operands) => {
                let ways = operands.iter().map(|&operand| self.ways(operand, value, valuation));
                self.least(ways.collect::<Result<Vec<_>>>()?.into_iter().flatten())
            }
        }
    }

    fn ways_for_all(
        &self,
        demands: impl Iterator<Item = (LawId, bool)>,
        valuation: &Valuation,
    ) -> Result<Vec<Pending>> {
        let mut all = vec![Pending::new()];
        for (id, value) in demands {
            let ways = self.ways(id, value, valuation)?;
            all =
                self.least(all.iter().flat_map(|so_far| ways.iter().map(move |way| so_far | way)))?;
        }
        Ok(all)
    }

    /// Drops each set that includes another. A run that meets the larger one meets the smaller, and
    /// puts off no more with it.
    fn least(&self, ways: impl Iterator<Item = Pending>) -> Result<Vec<Pending>> {
        let mut least = Vec::<Pending>::new();
        for way in ways {
            spend(self.space.budget, (1 + least.len()) * (1 + way.len()))?;
            if !least.iter().any(|other| other.is_subset(&way)) {
                least.retain(|other| !way.is_subset(other));
                least.push(way);
            }
        }
        Ok(least)
    }
}
