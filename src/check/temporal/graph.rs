//! A graph whose edges are firings, and which of its cycles are fair.

use std::collections::BTreeSet;
use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::check::{Result, spend};
use crate::model::{Fairness, Net, TransitionId};
use crate::smt::Budget;

const NONE: u32 = u32::MAX;

/// Nodes are numbered by the caller. A *constraint* is one [`Fairness`], by its position.
pub struct Graph<'a> {
    fairness: &'a [Fairness],
    budget: &'a Budget,
    /// By transition: the constraints that it belongs to.
    constraints: Vec<Vec<u32>>,
    /// By node: where its edges lie.
    ranges: Vec<Range<usize>>,
    /// A target, and the transition that fires, or [`NONE`] where a dead marking repeats.
    edges: Vec<(u32, u32)>,
    /// The constraints that have an enabled transition, for each node that has any.
    enabled: FxHashMap<u32, BTreeSet<u32>>,
}

/// What can be said of the run that takes every edge of a component again and again.
enum Tour {
    Fair,
    /// No run that stays in the component is fair.
    Unfair,
    /// A fair run that stays in the component must in the end keep to these nodes.
    Narrowed(Vec<u32>),
}

impl<'a> Graph<'a> {
    pub fn new(net: &Net, fairness: &'a [Fairness], budget: &'a Budget) -> Self {
        let mut constraints = vec![Vec::new(); net.transitions.len()];
        for (constraint, fair) in (0..).zip(fairness) {
            fair.transitions
                .iter()
                .for_each(|&transition| constraints[transition].push(constraint));
        }
        Self {
            fairness,
            budget,
            constraints,
            ranges: Vec::new(),
            edges: Vec::new(),
            enabled: FxHashMap::default(),
        }
    }

    /// Gives a node its edges, and says which transitions are enabled there.
    pub fn add(
        &mut self,
        node: u32,
        enabled: &[TransitionId],
        edges: Vec<(u32, Option<TransitionId>)>,
    ) {
        let start = self.edges.len();
        self.edges.extend(
            edges.into_iter().map(|(target, fired)| (target, fired.map_or(NONE, |one| one as u32))),
        );
        self.ranges.resize(self.ranges.len().max(node as usize + 1), 0..0);
        self.ranges[node as usize] = start..self.edges.len();
        let constraints: BTreeSet<_> =
            enabled.iter().flat_map(|&one| &self.constraints[one]).copied().collect();
        if !constraints.is_empty() {
            self.enabled.insert(node, constraints);
        }
    }

    fn edges(&self, node: u32) -> &[(u32, u32)] {
        &self.edges[self.ranges[node as usize].clone()]
    }

    /// Calls `found` with each strongly connected component of a part of the graph that has a cycle.
    /// Both are sorted lists of nodes. This is the path-based algorithm, without recursion.
    fn cyclic_components(
        &self,
        part: &[u32],
        mut found: impl FnMut(&[u32]) -> Result<()>,
    ) -> Result<()> {
        let is_whole = part.len() == self.ranges.len();
        let index =
            |node: u32| if is_whole { Some(node as usize) } else { part.binary_search(&node).ok() };
        // By index in the part: the node's position in `open`, or that its component is done.
        const DONE: u32 = NONE - 1;
        let mut positions = vec![NONE; part.len()];
        let (mut open, mut roots, mut path) = (Vec::new(), Vec::new(), Vec::new());
        for start in 0..part.len() {
            let mut entering = (positions[start] == NONE).then_some(start);
            loop {
                if let Some(new) = entering.take() {
                    positions[new] = open.len() as u32;
                    roots.push(positions[new]);
                    open.push(new);
                    path.push((new, self.edges(part[new]).iter()));
                }
                spend(self.budget, 1)?;
                let Some((at, edges)) = path.last_mut() else { break };
                if let Some(&(target, _)) = edges.next() {
                    match index(target) {
                        Some(new) if positions[new] == NONE => entering = Some(new),
                        Some(seen) => {
                            roots.truncate(roots.partition_point(|&root| root <= positions[seen]))
                        }
                        None => {}
                    }
                    continue;
                }
                let at = *at;
                path.pop();
                if let Some(root) = roots.pop_if(|root| *root == positions[at]) {
                    let members =
                        open.drain(root as usize..).inspect(|&member| positions[member] = DONE);
                    let mut members: Vec<_> = members.map(|member| part[member]).collect();
                    members.sort_unstable();
                    if members.len() > 1
                        || self.edges(part[at]).iter().any(|edge| edge.0 == part[at])
                    {
                        found(&members)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn tour(&self, component: &[u32]) -> Result<Tour> {
        // By constraint that is enabled and never fired in the component: at how many nodes.
        let mut starved = FxHashMap::<u32, usize>::default();
        let enabled = |node: &u32| self.enabled.get(node).into_iter().flatten();
        component
            .iter()
            .flat_map(enabled)
            .for_each(|&constraint| *starved.entry(constraint).or_default() += 1);
        for &node in component {
            spend(self.budget, self.edges(node).len() + enabled(&node).count())?;
            for &(target, fired) in self.edges(node) {
                if !starved.is_empty() && fired != NONE && component.binary_search(&target).is_ok()
                {
                    self.constraints[fired as usize]
                        .iter()
                        .for_each(|constraint| _ = starved.remove(constraint));
                }
            }
        }
        if starved.values().any(|&nodes| nodes == component.len()) {
            return Ok(Tour::Unfair);
        }
        let is_owed = |&constraint: &u32| {
            self.fairness[constraint as usize].is_strong && starved.contains_key(&constraint)
        };
        let rest: Vec<_> =
            component.iter().copied().filter(|node| !enabled(node).any(is_owed)).collect();
        Ok(if rest.len() == component.len() { Tour::Fair } else { Tour::Narrowed(rest) })
    }

    /// A node on a fair cycle within `part`, whose set of nodes `is_wanted`. What is wanted of a set
    /// must be so of every larger one.
    pub fn fair_cycle(
        &self,
        part: Vec<u32>,
        is_wanted: impl Fn(&[u32]) -> bool,
    ) -> Result<Option<u32>> {
        let (mut parts, mut found) = (vec![part], None);
        while let Some(part) = parts.pop().filter(|_| found.is_none()) {
            self.cyclic_components(&part, |component| {
                match self.tour(component)? {
                    _ if !is_wanted(component) => {}
                    Tour::Fair => found = Some(component[0]),
                    Tour::Unfair => {}
                    Tour::Narrowed(rest) => parts.push(rest),
                }
                Ok(())
            })?;
        }
        Ok(found)
    }

    /// A node of a component within `part` that no edge leaves, and that `is_fine` refuses. That is
    /// told whether the run which takes all of the component's edges again and again is fair.
    pub fn bad_end(
        &self,
        part: &[u32],
        is_fine: impl Fn(&[u32], bool) -> bool,
    ) -> Result<Option<u32>> {
        let mut found = None;
        self.cyclic_components(part, |component| {
            let mut edges = component.iter().flat_map(|&node| self.edges(node));
            if edges.all(|(target, _)| component.binary_search(target).is_ok())
                && !is_fine(component, matches!(self.tour(component)?, Tour::Fair))
            {
                found = Some(component[0]);
            }
            Ok(())
        })?;
        Ok(found)
    }
}
