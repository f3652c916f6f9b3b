//! The one search that both logics use. From the current marking, it looks for a run that does what
//! a label asks: one that arrives where nothing more is asked, or that goes round an accepted cycle.
//! It explores on the fly, within an allowance of work, and remembers what it is sure of.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use fastrand::Rng;
use rustc_hash::FxHashMap;

use super::graph::{Acceptance, Constraints, Edge, Graph, Node};
use super::laws::Laws;
use super::ltl::Tableau;
use super::position::{Key, Position, STAY};
use super::style::{Order, Preference, Style};
use crate::model::{Fairness, Logic};
use crate::prove::logic::{Result, Setback};
use crate::prove::net::Moves;
use crate::smt::Budget;

/// In place of a first move, where there is no run.
pub const NO_RUN: u32 = u32::MAX;
/// In basic steps.
const WORK_PER_SEARCH: u64 = 60;
const WORK_PER_NODE: u64 = 40;
const LEAST_NESTED_WORK: u64 = 3_000;
/// So many of the enabled moves are looked at for one that closes a loop.
const MOST_CLOSERS: usize = 64;

/// What the state that a move has led to means for the run.
pub enum Arrival {
    /// Nothing more is asked.
    Done,
    /// The run may go on with the labels that were listed. With doubts, it might also be done.
    Onwards { has_doubts: bool },
}

/// A run as moves: up to where it is done or its cycle starts, and that cycle.
pub type Lasso = (Vec<u32>, Vec<u32>);

pub struct Searcher<'a> {
    pub logic: Logic,
    pub laws: Laws<'a>,
    pub position: Position<'a>,
    pub tableau: Tableau,
    pub constraints: Constraints,
    /// By node: the first move of a run from there, or [`NO_RUN`].
    pub first_moves: FxHashMap<Key, u32>,
    /// A fair cycle may pass a node twice. For each node on one: its moves, and the cycle from there.
    pub fair_moves: FxHashMap<Key, (Vec<u32>, usize, usize)>,
    pub fair_cycles: Vec<Vec<u32>>,
    /// For LTL: the run that was found, or else the moves to where the search last stood.
    pub lasso: Lasso,
    pub style: Style,
    pub rng: Rng,
    pub budget: Budget,
    /// The work at which the innermost search must give up, and how much the next one gets.
    pub deadline: u64,
    pub allowance: u64,
    /// By move.
    firings: Vec<u32>,
    /// What the searches that wait for the innermost one hold.
    held_bytes: u64,
}

/// One search in progress.
struct Exploration {
    graph: Graph,
    /// The node whose marking the position is at.
    at: u32,
    seeks_cycle: bool,
    /// How many edges there were at the last look for a cycle, and whether one may have closed since.
    analysed: usize,
    may_have_cycle: bool,
    found: Option<Found>,
    labels: Vec<u32>,
}

enum Found {
    /// This move from this node ends the run, or joins one that is known.
    End(u32, u32),
    Cycle(Vec<Edge>),
}

impl<'a> Searcher<'a> {
    pub fn new(
        moves: &'a Moves,
        logic: Logic,
        laws: Laws<'a>,
        fairness: &[Fairness],
        seed: u64,
    ) -> Result<Self> {
        Ok(Self {
            logic,
            position: Position::new(moves, &laws)?,
            tableau: Tableau::new(&laws),
            laws,
            constraints: Constraints::new(moves.len(), fairness),
            first_moves: FxHashMap::default(),
            fair_moves: FxHashMap::default(),
            fair_cycles: Vec::new(),
            lasso: Lasso::default(),
            style: Style::SHORTEST,
            rng: Rng::with_seed(seed),
            budget: Budget::default(),
            deadline: 0,
            allowance: 0,
            firings: vec![0; moves.len()],
            held_bytes: 0,
        })
    }

    /// The value of the formula, if so much work finds it. After an error, the searcher is of no use.
    pub fn round(
        &mut self,
        style: Style,
        work: u64,
        hint: Vec<u32>,
        budget: &Budget,
    ) -> Result<Option<bool>> {
        self.position.measure(&self.laws, style.needs_distances());
        (self.style, self.budget, self.position.hint) = (style, budget.clone(), hint);
        // Each outermost search gets all of the work.
        (self.deadline, self.allowance) = (u64::MAX, work);
        match self.logic {
            Logic::Ltl => Ok(self.has_run(Tableau::START)?.map(|is_refuted| !is_refuted)),
            Logic::Ctl => self.decide(self.laws.root(), STAY, None),
        }
    }

    pub fn known(&self, label: u32) -> Option<bool> {
        self.first_moves.get(&self.position.key(label)).map(|&first| first != NO_RUN)
    }

    /// Whether some run from here does what the label asks. `None` if the work was not enough.
    pub fn has_run(&mut self, label: u32) -> Result<Option<bool>> {
        if let known @ Some(_) = self.known(label) {
            return Ok(known);
        }
        let outer = (self.deadline, self.allowance);
        self.deadline = self.deadline.min(self.position.work.saturating_add(self.allowance));
        // A search for `X` has only a few states to share its work among.
        let is_next = self.logic == Logic::Ctl && self.laws.step(label as usize).for_ever.is_none();
        let share = self.style.nesting_share.min(if is_next { 2 } else { u64::MAX });
        self.allowance = (self.allowance / share).max(LEAST_NESTED_WORK.min(self.allowance));
        self.position.work += WORK_PER_SEARCH;
        let seeks_cycle = self.logic == Logic::Ltl || self.may_last(label);
        let (graph, labels) = Default::default();
        let mut search = Exploration {
            graph,
            at: 0,
            seeks_cycle,
            analysed: 0,
            may_have_cycle: false,
            found: None,
            labels,
        };
        self.add_node(&mut search, label, STAY);
        match self.style.order {
            Order::DepthFirst(preference) => self.depth_first(&mut search, preference)?,
            Order::BreadthFirst | Order::BestFirst => self.by_priority(&mut search)?,
        }
        self.look_for_cycle(&mut search);
        if self.logic == Logic::Ltl {
            self.lasso = search.lasso();
        }
        self.go_to(&mut search, 0)?;
        self.remember(search);
        (self.deadline, self.allowance) = outer;
        Ok(self.known(label))
    }

    fn add_node(&mut self, search: &mut Exploration, label: u32, via: u32) -> u32 {
        let (graph, key) = (&mut search.graph, self.position.key(label));
        let depth = graph.nodes.get(search.at as usize).map_or(0, |parent| parent.depth + 1);
        let number = graph.nodes.len() as u32;
        graph.nodes.push(Node {
            key,
            label,
            parent: search.at,
            via,
            depth,
            is_expanded: false,
            has_doubts: false,
        });
        graph.numbers.insert(key, number);
        self.position.work += WORK_PER_NODE;
        if search.seeks_cycle && !self.constraints.is_empty() {
            graph.enabled.push(self.constraints.among(&self.position.walker.enabled));
            self.position.work += self.position.walker.enabled.len() as u64;
        }
        number
    }

    /// Undoes moves back to a common ancestor, and fires those down from there.
    fn go_to(&mut self, search: &mut Exploration, target: u32) -> Result<()> {
        let node = |number: u32| &search.graph.nodes[number as usize];
        let (mut up, mut down, mut moves) = (search.at, target, Vec::new());
        while up != down {
            if node(up).depth >= node(down).depth {
                self.position.undo(node(up).via);
                up = node(up).parent;
            } else {
                moves.push(node(down).via);
                down = node(down).parent;
            }
        }
        search.at = target;
        moves.into_iter().rev().try_for_each(|index| self.position.fire(index))
    }

    fn may_go_on(&mut self, search: &mut Exploration) -> Result<bool> {
        if search.may_have_cycle && search.graph.edges.len() >= 2 * search.analysed {
            self.look_for_cycle(search);
        }
        if self.budget.is_due_after(WORK_PER_NODE as usize + self.position.walker.enabled.len()) {
            let known = 32 * self.first_moves.capacity() as u64;
            let bytes = known + self.held_bytes + search.graph.bytes();
            // Tables double, and analysing the graph takes as much again.
            if self.budget.is_too_large(|| bytes)
                || !self.budget.has_room_for(bytes / 2) && bytes > 1 << 24
            {
                return Err(Setback::OutOfMemory);
            } else if self.budget.is_spent() {
                return Err(Setback::OutOfTime);
            }
        }
        Ok(search.found.is_none()
            && self.position.work < self.deadline
            && search.graph.edges.len() < i32::MAX as usize)
    }

    fn look_for_cycle(&mut self, search: &mut Exploration) {
        if search.found.is_none() && std::mem::take(&mut search.may_have_cycle) {
            search.analysed = search.graph.edges.len();
            self.position.work += 10 * search.analysed as u64;
            let put_off =
                |label| if self.logic == Logic::Ltl { self.tableau.put_off(label) } else { &[] };
            let acceptance = Acceptance { constraints: &self.constraints, put_off: &put_off };
            search.found = search.graph.accepted_cycle(&acceptance).map(Found::Cycle);
        }
    }

    /// Whether the node that the search is at has no move but to stay.
    fn must_stay(&self, search: &Exploration) -> bool {
        let label = search.graph.nodes[search.at as usize].label;
        self.position.walker.enabled.is_empty()
            || self.logic == Logic::Ltl && label == Tableau::START
    }

    fn moves(&self, search: &Exploration) -> Vec<u32> {
        if self.must_stay(search) { vec![STAY] } else { self.position.walker.enabled.clone() }
    }

    /// Fires a move from the node that the search is at, and adds its edges. If that adds nodes, the
    /// search is then at the last of them, which is the most promising.
    fn try_move(&mut self, search: &mut Exploration, index: u32) -> Result<()> {
        let (from, known_nodes) = (search.at, search.graph.nodes.len() as u32);
        let label = search.graph.nodes[from as usize].label;
        if self.logic == Logic::Ctl && index == STAY {
            search.found = search.seeks_cycle.then_some(Found::End(from, STAY));
            return Ok(());
        }
        self.position.fire(index)?;
        let mut labels = std::mem::take(&mut search.labels);
        let arrival = match self.logic {
            Logic::Ltl => self.arrive_in_ltl(label, index, &mut labels),
            Logic::Ctl
                if !self.tableau.has_events
                    && search.graph.numbers.contains_key(&self.position.key(label))
                    && !self.is_root(search) =>
            {
                labels.push(label);
                Arrival::Onwards { has_doubts: false }
            }
            Logic::Ctl => {
                let bytes = search.graph.bytes();
                self.held_bytes += bytes;
                let arrival = self.arrive_in_ctl(label, index, &mut labels)?;
                self.held_bytes -= bytes;
                arrival
            }
        };
        let has_doubts = matches!(arrival, Arrival::Onwards { has_doubts: true });
        search.graph.nodes[from as usize].has_doubts |= has_doubts;
        if matches!(arrival, Arrival::Done) {
            search.found = Some(Found::End(from, index));
        }
        for label in labels.drain(..) {
            let to = match (search.graph.numbers.get(&self.position.key(label)), self.known(label))
            {
                (Some(&explored), _) => {
                    search.may_have_cycle = search.seeks_cycle;
                    explored
                }
                (None, Some(true)) => {
                    search.found = Some(Found::End(from, index));
                    continue;
                }
                (None, Some(false)) => continue,
                (None, None) => self.add_node(search, label, index),
            };
            // A later edge to this node will not look at its state again.
            search.graph.nodes[to as usize].has_doubts |= has_doubts;
            search.graph.edges.push(Edge { from, to, index });
        }
        search.labels = labels;
        match search.graph.nodes.len() as u32 {
            all if all > known_nodes => search.at = all - 1,
            _ => self.position.undo(index),
        }
        Ok(())
    }

    /// Whether the position is at the root's marking. The root was never arrived at, so being there
    /// says nothing of what the formula allows.
    fn is_root(&self, search: &Exploration) -> bool {
        self.position.key(search.graph.nodes[0].label) == search.graph.nodes[0].key
    }

    fn depth_first(&mut self, search: &mut Exploration, preference: Preference) -> Result<()> {
        /// Most nodes are never returned to, so their other moves are listed only then.
        enum Tried {
            Nothing,
            Only(u32),
            AllBut(Vec<u32>),
        }
        let mut stack = vec![(0, Tried::Nothing)];
        while let Some((node, tried)) = stack.last_mut()
            && self.may_go_on(search)?
        {
            if matches!(tried, Tried::AllBut(untried) if untried.is_empty()) {
                search.graph.nodes[*node as usize].is_expanded = true;
                stack.pop();
                continue;
            }
            self.go_to(search, *node)?;
            let index = match tried {
                Tried::Nothing => {
                    let first = self.first_move(search, preference)?;
                    *tried = Tried::Only(first);
                    first
                }
                Tried::Only(first) => {
                    let mut others = self.moves(search);
                    others.retain(|other| other != first);
                    *tried = Tried::AllBut(others);
                    continue;
                }
                Tried::AllBut(untried) => untried.swap_remove(self.rng.usize(..untried.len())),
            };
            let known_nodes = search.graph.nodes.len() as u32;
            self.try_move(search, index)?;
            stack.extend(
                (known_nodes..search.graph.nodes.len() as u32).map(|new| (new, Tried::Nothing)),
            );
        }
        Ok(())
    }

    fn first_move(&mut self, search: &Exploration, preference: Preference) -> Result<u32> {
        if self.must_stay(search) {
            return Ok(STAY);
        } else if let Some(hinted) = self.position.hinted_move() {
            return Ok(hinted);
        }
        let (label, count) =
            (search.graph.nodes[search.at as usize].label, self.position.walker.enabled.len());
        let offset = self.rng.usize(..count);
        if search.seeks_cycle && self.style.closes_loops && self.rng.bool() {
            let enabled = &self.position.walker.enabled;
            let mut nearby =
                (0..count.min(MOST_CLOSERS)).map(|turn| enabled[(offset + turn) % count]);
            let closer = nearby.find(|&index| {
                search.graph.numbers.contains_key(&self.position.key_after(index, label))
            });
            self.position.work += 4 * count.min(MOST_CLOSERS) as u64;
            if let Some(closer) = closer {
                return Ok(closer);
            }
        }
        let contenders = match preference {
            Preference::None => 1,
            Preference::Newest if self.rng.usize(..2 * self.style.contenders) > 0 => {
                return Ok(self.position.walker.enabled[count - 1 - offset % count.min(2)]);
            }
            Preference::Newest => 1,
            _ => self.style.contenders.min(count),
        };
        let enabled = &self.position.walker.enabled;
        let contender = |turn| {
            enabled[if contenders == count {
                (offset + turn) % count
            } else {
                self.rng.usize(..count)
            }]
        };
        let mut best = (u64::MAX, STAY);
        for index in Vec::from_iter((0..contenders).map(contender)) {
            let rank = match preference {
                Preference::Ranked(key) => {
                    (u64::from(index) ^ key).wrapping_mul(key).rotate_left(32).wrapping_mul(key)
                        >> 1
                }
                Preference::Rare => self.firings[index as usize].into(),
                // A move back to an explored node would only end the dive.
                Preference::Nearest
                    if search
                        .graph
                        .numbers
                        .contains_key(&self.position.key_after(index, label)) =>
                {
                    u64::MAX - 1
                }
                Preference::Nearest => {
                    self.position.fire(index)?;
                    let distance = self.distance(label);
                    self.position.undo(index);
                    distance
                }
                Preference::None | Preference::Newest => 0,
            };
            best = std::cmp::min_by_key(best, (rank, index), |choice| choice.0);
        }
        self.position.work += contenders as u64;
        self.firings[best.1 as usize] = self.firings[best.1 as usize].saturating_add(1);
        Ok(best.1)
    }

    /// A guess at how far the marking is from what the label wants next.
    fn distance(&self, label: u32) -> u64 {
        let of =
            |id, value| self.position.distance(&self.laws, self.laws.step(id).body, value) as u64;
        match self.logic {
            Logic::Ltl => {
                self.tableau.pending(label).iter().map(|&(id, value)| of(id, value)).sum()
            }
            Logic::Ctl => of(label as usize, self.laws.step(label as usize).shown_by_a_run()),
        }
    }

    /// Tries all moves of the oldest node, or else of the one that seems nearest and is newest.
    fn by_priority(&mut self, search: &mut Exploration) -> Result<()> {
        let (mut oldest, mut nearest) = (VecDeque::from([0]), BinaryHeap::new());
        while let Some(node) = oldest.pop_front().or_else(|| nearest.pop().map(|(_, node)| node)) {
            self.go_to(search, node)?;
            for index in self.moves(search) {
                if !self.may_go_on(search)? {
                    return Ok(());
                }
                let known_nodes = search.graph.nodes.len() as u32;
                self.try_move(search, index)?;
                for new in known_nodes..search.graph.nodes.len() as u32 {
                    if self.style.order == Order::BestFirst {
                        nearest.push((
                            Reverse(self.distance(search.graph.nodes[new as usize].label)),
                            new,
                        ));
                    } else {
                        oldest.push_back(new);
                    }
                }
                self.go_to(search, node)?;
            }
            search.graph.nodes[node as usize].is_expanded = true;
        }
        Ok(())
    }

    /// Keeps the first move of a shortest run for each node that can reach what was found. A node
    /// has no run if all that it can reach is explored, and has none.
    fn remember(&mut self, Exploration { graph, found, seeks_cycle, .. }: Exploration) {
        let mut first_moves = vec![None; graph.nodes.len()];
        let mut successes = VecDeque::new();
        match &found {
            Some(Found::End(node, index)) => successes.push_back((*node, *index)),
            Some(Found::Cycle(cycle)) => {
                successes.extend(cycle.iter().map(|edge| (edge.from, edge.index)));
                self.remember_fair_cycle(&graph, cycle);
            }
            None => {}
        }
        let is_doubtful = |node: &Node| !node.is_expanded || node.has_doubts;
        let mut doubtful: Vec<_> =
            (0..graph.nodes.len()).filter(|&node| is_doubtful(&graph.nodes[node])).collect();
        if found.is_some() || !doubtful.is_empty() {
            self.position.work += 10 * graph.edges.len() as u64;
            let entering = (!graph.edges.is_empty()).then(|| graph.by_node(false));
            let entering = |node: usize| entering.as_ref().map_or(&[][..], |table| table.row(node));
            while let Some((node, index)) = successes.pop_front() {
                if first_moves[node as usize].is_none() {
                    first_moves[node as usize] = Some(index);
                    successes
                        .extend(entering(node as usize).iter().map(|edge| (edge.from, edge.index)));
                }
            }
            // Once something is found, the rest of the graph is not searched for cycles.
            let mut is_open = vec![found.is_some() && seeks_cycle; graph.nodes.len()];
            while let Some(node) = doubtful.pop() {
                if !std::mem::replace(&mut is_open[node], true) {
                    doubtful.extend(entering(node).iter().map(|edge| edge.from as usize));
                }
            }
            for (first, _) in first_moves.iter_mut().zip(is_open).filter(|(_, is_open)| !is_open) {
                first.get_or_insert(NO_RUN);
            }
        } else {
            first_moves.fill(Some(NO_RUN));
        }
        let sure = graph
            .nodes
            .iter()
            .zip(first_moves)
            .filter_map(|(node, first)| Some((node.key, first?)));
        self.first_moves.extend(sure);
    }

    fn remember_fair_cycle(&mut self, graph: &Graph, cycle: &[Edge]) {
        if self.constraints.is_empty() {
            return;
        }
        for (position, edge) in cycle.iter().enumerate() {
            let entry = self.fair_moves.entry(graph.nodes[edge.from as usize].key);
            let (moves, ..) = entry.or_insert((Vec::new(), self.fair_cycles.len(), position));
            if !moves.contains(&edge.index) {
                moves.push(edge.index);
            }
        }
        self.fair_cycles.push(cycle.iter().map(|edge| edge.index).collect());
    }
}

impl Exploration {
    /// The shortest explored run to what was found, or else the way to where the search is.
    fn lasso(&self) -> Lasso {
        let moves = |edges: &[Edge]| Vec::from_iter(edges.iter().map(|edge| edge.index));
        let way_to = |node: u32| match node {
            0 => Vec::new(),
            _ => {
                moves(&Graph::path(&self.graph.by_node(true), 0, |_| true, |edge| edge.to == node))
            }
        };
        let (mut stem, mut cycle) = match &self.found {
            Some(Found::End(node, index)) => ([way_to(*node), vec![*index]].concat(), Vec::new()),
            Some(Found::Cycle(cycle)) => (way_to(cycle[0].from), moves(cycle)),
            None => {
                let node = |number: u32| &self.graph.nodes[number as usize];
                let ancestors = std::iter::successors(Some(node(self.at)), |own| {
                    (own.depth > 0).then(|| node(own.parent))
                });
                let backwards = Vec::from_iter(ancestors.map(|node| node.via));
                (backwards.into_iter().rev().collect(), Vec::new())
            }
        };
        stem.retain(|&index| index != STAY);
        cycle.retain(|&index| index != STAY);
        (stem, cycle)
    }
}
