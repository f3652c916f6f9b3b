//! The net as nodes and arcs to draw: all of it, or the part around some nodes.

use indexmap::IndexSet;
use serde_json::{Value, json};

use super::layout::{Arc, Layout, name};
use crate::input::{NetFile, Sketch};
use crate::model::{Effect, Net, Node};

/// The most nodes and arcs of a picture at the file's own coordinates, and of one that is laid out.
const LARGEST_SKETCHED: (usize, usize) = (2000, 6000);
const LARGEST_LAID_OUT: (usize, usize) = (300, 450);
/// Laying out takes seconds, and gives a tangle, where the arcs outnumber the nodes by more.
const MOST_EXTRA_ARCS: usize = 150;
/// The size of a part, and how many of its nodes may be in focus, so that neighbours have room.
const EXCERPT: (usize, usize) = (50, 100);
const MOST_IN_FOCUS: usize = 20;

pub struct View {
    nodes: IndexSet<Node>,
    arcs: Vec<Arc>,
    layout: Layout,
}

impl View {
    /// `None` if the net is too large to draw.
    pub fn whole(file: &NetFile, sketch: &Sketch) -> Option<Self> {
        let net = &file.net;
        let fits = |(nodes, arcs)| {
            net.places.len() + net.transitions.len() <= nodes && net.arcs.count() <= arcs
        };
        if !fits(LARGEST_SKETCHED) {
            return None;
        }
        let mut view = Self::of(
            net.places
                .all()
                .map(Node::Place)
                .chain(net.transitions.all().map(Node::Transition))
                .collect(),
            file,
        );
        let is_plain =
            fits(LARGEST_LAID_OUT) && view.arcs.len() <= view.nodes.len() + MOST_EXTRA_ARCS;
        view.layout = Layout::sketched(&view.nodes, &view.arcs, sketch)
            .or_else(|| is_plain.then(|| Layout::layered(&view.nodes, &view.arcs, net, sketch)))?;
        Some(view)
    }

    /// The first nodes in focus with their surroundings. `None` if there are none.
    pub fn around(focus: Vec<Node>, file: &NetFile, sketch: &Sketch) -> Option<Self> {
        let net = &file.net;
        let mut nodes = IndexSet::from_iter(focus);
        nodes.first()?;
        nodes.truncate(MOST_IN_FOCUS);
        let mut next = 0;
        while nodes.len() < EXCERPT.0
            && let Some(&node) = nodes.get_index(next)
        {
            nodes.extend(neighbours(net, node));
            next += 1;
        }
        nodes.truncate(EXCERPT.0);
        let mut view = Self::of(nodes, file);
        while view.arcs.len() > EXCERPT.1 {
            view.nodes.pop();
            view = Self::of(view.nodes, file);
        }
        view.layout = Layout::layered(&view.nodes, &view.arcs, net, sketch);
        Some(view)
    }

    fn of(nodes: IndexSet<Node>, file: &NetFile) -> Self {
        let mut arcs = Vec::new();
        for (transition_at, &node) in nodes.iter().enumerate() {
            let Node::Transition(transition) = node else { continue };
            for effect in file.net.additive_effects(transition) {
                let Some(place_at) = nodes.get_index_of(&Node::Place(effect.place())) else {
                    continue;
                };
                let [input, output, inhibitor] = effect.arc_weights();
                // A capacity is written on its place instead.
                let capacity =
                    file.drawing.capacities.get(&effect.place()).filter(|_| effect.delta > 0);
                let inhibitor = inhibitor.filter(|_| {
                    effect.at_most() != capacity.map(|capacity| capacity - effect.delta)
                });
                let arc = |source, target, weight: Option<i128>, is_inhibitor| {
                    Some(Arc { source, target, weight: weight?, is_inhibitor })
                };
                arcs.extend(arc(place_at, transition_at, input, false));
                arcs.extend(arc(transition_at, place_at, output, false));
                arcs.extend(arc(place_at, transition_at, inhibitor, true));
            }
        }
        Self { nodes, arcs, layout: Layout::default() }
    }

    pub fn position(&self, node: Node) -> Option<usize> {
        self.nodes.get_index_of(&node)
    }

    pub fn to_json(&self, file: &NetFile, sketch: &Sketch) -> Value {
        let net = &file.net;
        let is_whole = self.nodes.len() == net.places.len() + net.transitions.len();
        let node = |(&node, at): (&Node, _)| {
            let (kind, capacity) = match node {
                Node::Place(place) => {
                    ("place", file.drawing.capacities.get(&place).map(i64::to_string))
                }
                Node::Transition(transition) if sketch.silent.contains(&transition) => {
                    ("silent", None)
                }
                Node::Transition(_) => ("transition", None),
            };
            let is_cut = !is_whole
                && neighbours(net, node).any(|neighbour| !self.nodes.contains(&neighbour));
            json!({ "name": name(net, node), "kind": kind, "at": at, "capacity": capacity, "isCut": is_cut })
        };
        let arc = |(arc, bends): (&Arc, _)| {
            let weight = arc.weight.to_string();
            json!({
                "source": arc.source, "target": arc.target,
                "weight": weight, "isInhibitor": arc.is_inhibitor, "bends": bends,
            })
        };
        let tokens = |(position, node): (usize, &Node)| match *node {
            Node::Place(place) => Some((position, net.initial_marking[place].to_string())),
            Node::Transition(_) => None,
        };
        json!({
            "initial": self.nodes.iter().enumerate().filter_map(tokens).collect::<Vec<_>>(),
            "isColoured": file.coloured.is_some(),
            "nodes": self.nodes.iter().zip(&self.layout.positions).map(node).collect::<Vec<_>>(),
            "arcs": self.arcs.iter().zip(&self.layout.bends).map(arc).collect::<Vec<_>>(),
        })
    }
}

/// For a place this passes over all transitions, which is quick enough for the few of a picture.
fn neighbours(net: &Net, node: Node) -> Box<dyn Iterator<Item = Node> + '_> {
    match node {
        Node::Transition(transition) => {
            Box::new(net.additive_effects(transition).iter().map(Effect::place).map(Node::Place))
        }
        Node::Place(place) => {
            let touches = move |&transition: &usize| {
                net.additive_effects(transition).binary_search_by_key(&place, Effect::place).is_ok()
            };
            Box::new(net.transitions.all().filter(touches).map(Node::Transition))
        }
    }
}
