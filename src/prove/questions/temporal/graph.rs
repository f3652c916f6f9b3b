//! What one search has explored: which nodes can reach what, and which cycles are fair.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::position::{Key, STAY};
use crate::model::Fairness;
use crate::prove::net::Table;

const NONE: u32 = u32::MAX;

/// A marking, with a label that says what the run must still do from there.
pub struct Node {
    pub key: Key,
    pub label: u32,
    /// The node that it was first reached from, by which move, and in how many from the root.
    pub parent: u32,
    pub via: u32,
    pub depth: u32,
    /// Whether all its moves were tried, and whether some had an outcome that stayed unknown.
    pub is_expanded: bool,
    pub has_doubts: bool,
}

#[derive(Clone, Copy)]
pub struct Edge {
    pub from: u32,
    pub to: u32,
    pub index: u32,
}

/// A *constraint* is one [`Fairness`], by its position.
pub struct Constraints {
    /// By move.
    of_move: Table<u32>,
    is_strong: Vec<bool>,
}

impl Constraints {
    pub fn new(moves: usize, fairness: &[Fairness]) -> Self {
        let members = (0..).zip(fairness).flat_map(|(constraint, fair)| {
            fair.transitions.iter().map(move |&one| (one, constraint))
        });
        Self {
            of_move: Table::new(moves, members.collect()),
            is_strong: fairness.iter().map(|fair| fair.is_strong).collect(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.is_strong.is_empty()
    }

    fn of(&self, index: u32) -> &[u32] {
        if index == STAY { &[] } else { self.of_move.row(index as usize) }
    }

    /// Those that some of the moves belong to, in order.
    pub fn among(&self, moves: &[u32]) -> Box<[u32]> {
        let mut all: Vec<_> = moves.iter().flat_map(|&index| self.of(index)).copied().collect();
        all.sort_unstable();
        all.dedup();
        all.into()
    }
}

/// The root is node 0.
#[derive(Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
    pub numbers: FxHashMap<Key, u32>,
    pub edges: Vec<Edge>,
    /// By node, if there are constraints: those that are enabled there.
    pub enabled: Vec<Box<[u32]>>,
}

/// What a cycle must pass, beside being fair. `put_off` lists the steps that a label puts off, and
/// for each of them the cycle needs a node that does not.
pub struct Acceptance<'a> {
    pub constraints: &'a Constraints,
    pub put_off: &'a dyn Fn(u32) -> &'a [usize],
}

/// What a set of edges lacks to be an accepted cycle.
#[derive(Clone, Copy)]
enum Lack {
    End(usize),
    Turn(u32),
}

impl Graph {
    pub fn bytes(&self) -> u64 {
        // Analysing it takes about as much again.
        2 * (size_of_val(&self.nodes[..])
            + size_of_val(&self.edges[..])
            + 32 * self.numbers.capacity()) as u64
    }

    /// The edges by the node that they leave, or else by the node that they enter.
    pub fn by_node(&self, is_forwards: bool) -> Table<Edge> {
        let end = |edge: &Edge| if is_forwards { edge.from } else { edge.to } as usize;
        Table::new(self.nodes.len(), self.edges.iter().map(|edge| (end(edge), *edge)).collect())
    }

    /// A shortest path from a node whose last edge is wanted, along edges that are allowed.
    pub fn path(
        out: &Table<Edge>,
        from: u32,
        is_allowed: impl Fn(&Edge) -> bool,
        is_wanted: impl Fn(&Edge) -> bool,
    ) -> Vec<Edge> {
        let (mut entered_by, mut queue) =
            (FxHashMap::<u32, Edge>::default(), VecDeque::from([from]));
        while let Some(node) = queue.pop_front() {
            for edge in out.row(node as usize).iter().filter(|edge| is_allowed(edge)) {
                if is_wanted(edge) {
                    let before = |edge: &Edge| entered_by.get(&edge.from).copied();
                    let mut path: Vec<_> = std::iter::successors(Some(*edge), before).collect();
                    path.reverse();
                    return path;
                } else if edge.to != from && !entered_by.contains_key(&edge.to) {
                    entered_by.insert(edge.to, *edge);
                    queue.push_back(edge.to);
                }
            }
        }
        unreachable!("a path is only asked for where there is one")
    }

    fn enabled_at(&self, node: u32) -> &[u32] {
        self.enabled.get(node as usize).map_or(&[], |enabled| enabled)
    }

    /// What a strongly connected set of edges lacks, and the strong constraints that it starves.
    fn lack(&self, edges: &[Edge], acceptance: &Acceptance) -> (Option<Lack>, Vec<u32>) {
        let put_off = |edge: &Edge| (acceptance.put_off)(self.nodes[edge.to as usize].label);
        let never_ends = |step: &&usize| edges.iter().all(|edge| put_off(edge).contains(step));
        if let Some(&step) = put_off(&edges[0]).iter().find(never_ends) {
            return (Some(Lack::End(step)), Vec::new());
        }
        let constraints = acceptance.constraints;
        let fired: FxHashSet<_> =
            edges.iter().flat_map(|edge| constraints.of(edge.index)).collect();
        let unfired =
            |edge: &Edge| self.enabled_at(edge.to).iter().filter(|one| !fired.contains(one));
        let is_always_enabled = |one: &&u32| {
            edges.iter().all(|edge| self.enabled_at(edge.to).binary_search(one).is_ok())
        };
        let lack = unfired(&edges[0]).find(is_always_enabled).map(|&one| Lack::Turn(one));
        let mut starved: Vec<_> = edges
            .iter()
            .flat_map(unfired)
            .copied()
            .filter(|&one| constraints.is_strong[one as usize])
            .collect();
        starved.sort_unstable();
        starved.dedup();
        (lack, starved)
    }

    /// A short closed walk that is fair and accepted, near the root, if the graph has any.
    pub fn accepted_cycle(&self, acceptance: &Acceptance) -> Option<Vec<Edge>> {
        let out = &self.by_node(true);
        let (mut parts, mut best) =
            (vec![Vec::from_iter(0..self.nodes.len() as u32)], None::<Vec<u32>>);
        let mut tarjan = Tarjan { out, marks: vec![Tarjan::DONE; self.nodes.len()] };
        while let Some(part) = parts.pop() {
            for component in tarjan.cyclic_components(&part) {
                let leaving = component.iter().flat_map(|&node| out.row(node as usize));
                let inner: Vec<_> = leaving
                    .filter(|edge| component.binary_search(&edge.to).is_ok())
                    .copied()
                    .collect();
                match self.lack(&inner, acceptance) {
                    (Some(_), _) => {}
                    (None, starved) if !starved.is_empty() => {
                        let is_spared = |&node: &u32| {
                            self.enabled_at(node)
                                .iter()
                                .all(|one| starved.binary_search(one).is_err())
                        };
                        parts.push(component.into_iter().filter(is_spared).collect());
                    }
                    _ if best.as_ref().is_some_and(|best| best[0] < component[0]) => {}
                    _ => best = Some(component),
                }
            }
        }
        best.map(|component| self.closed_walk(out, &component, acceptance))
    }

    /// Goes to the nearest edge that makes up for what the walk lacks, until it lacks nothing.
    fn closed_walk(
        &self,
        out: &Table<Edge>,
        component: &[u32],
        acceptance: &Acceptance,
    ) -> Vec<Edge> {
        let is_inside = |edge: &Edge| component.binary_search(&edge.to).is_ok();
        let (start, mut walk) = (component[0], Vec::<Edge>::new());
        loop {
            let end = walk.last().map_or(start, |last| last.to);
            let mut closed = walk.clone();
            if walk.is_empty() || end != start {
                closed.extend(Self::path(out, end, is_inside, |edge| edge.to == start));
            }
            let (lack, starved) = self.lack(&closed, acceptance);
            let Some(lack) = lack.or(starved.first().copied().map(Lack::Turn)) else {
                return closed;
            };
            let makes_up = |edge: &Edge| match lack {
                Lack::End(step) => {
                    !(acceptance.put_off)(self.nodes[edge.to as usize].label).contains(&step)
                }
                Lack::Turn(one) => {
                    acceptance.constraints.of(edge.index).contains(&one)
                        || !acceptance.constraints.is_strong[one as usize]
                            && self.enabled_at(edge.to).binary_search(&one).is_err()
                }
            };
            walk.extend(Self::path(out, end, is_inside, makes_up));
        }
    }
}

/// Tarjan's algorithm on parts of a graph, without recursion.
struct Tarjan<'a> {
    out: &'a Table<Edge>,
    /// By node: the lowest position on the stack that it is known to reach.
    marks: Vec<u32>,
}

impl Tarjan<'_> {
    /// The mark of a node whose component is known, or that lies outside the part.
    const DONE: u32 = NONE - 1;

    /// Each is sorted.
    fn cyclic_components(&mut self, part: &[u32]) -> Vec<Vec<u32>> {
        let (marks, mut found) = (&mut self.marks, Vec::new());
        part.iter().for_each(|&node| marks[node as usize] = NONE);
        // The path holds each node with its position on the stack and its next edge.
        let (mut stack, mut path) = (Vec::new(), Vec::new());
        for &root in part {
            path.extend((marks[root as usize] == NONE).then_some((root, 0, 0)));
            while let Some((node, position, next)) = path.last_mut() {
                let (node, position, edges) = (*node, *position, self.out.row(*node as usize));
                if marks[node as usize] == NONE {
                    marks[node as usize] = position as u32;
                    stack.push(node);
                }
                match edges.get(*next) {
                    Some(edge) if marks[edge.to as usize] == NONE => {
                        path.push((edge.to, stack.len(), 0))
                    }
                    Some(edge) => {
                        *next += 1;
                        marks[node as usize] = marks[node as usize].min(marks[edge.to as usize]);
                    }
                    None => {
                        path.pop();
                        if marks[node as usize] as usize == position {
                            stack[position..]
                                .iter()
                                .for_each(|&member| marks[member as usize] = Self::DONE);
                            if position + 1 < stack.len()
                                || edges.iter().any(|edge| edge.to == node)
                            {
                                stack[position..].sort_unstable();
                                found.push(stack[position..].to_vec());
                            }
                            stack.truncate(position);
                        }
                    }
                }
            }
        }
        found
    }
}
