//! Where nodes and arcs go: at the file's own coordinates, or else in layers from left to right.

use dagre::graph::{Graph, GraphOptions};
use dagre::{EdgeLabel, LayoutOptions, NodeLabel, RankDir};
use indexmap::IndexSet;

use crate::input::{Point, Sketch};
use crate::model::{Net, Node};

/// Editors have units of their own, so a drawing is scaled until neighbours are about this far apart.
const SPACING: f64 = 84.0;
/// Nodes that an editor draws on top of one another, such as the branches of one choice, are fanned out by this.
const FANNING: f64 = 0.7 * SPACING;
/// The room for a node with its name below it, as `picture.js` draws them.
const NODE_WIDTH: f64 = 40.0;
const NODE_HEIGHT: f64 = 64.0;
const CHARACTER_WIDTH: f64 = 6.5;
const LONGEST_LINE: usize = 14;

pub struct Arc {
    /// By position in the view.
    pub source: usize,
    pub target: usize,
    pub weight: i128,
    pub is_inhibitor: bool,
}

#[derive(Default)]
pub struct Layout {
    /// By node, and by arc.
    pub positions: Vec<Point>,
    pub bends: Vec<Vec<Point>>,
}

impl Layout {
    /// `None` if the file has no coordinates, or gives most nodes the same.
    pub fn sketched(nodes: &IndexSet<Node>, arcs: &[Arc], sketch: &Sketch) -> Option<Self> {
        let drawn: Vec<Point> =
            nodes.iter().map(|node| sketch.positions.get(node).copied()).collect::<Option<_>>()?;
        let stacked: Vec<_> = (0..drawn.len())
            .map(|index| drawn[..index].iter().filter(|&&other| other == drawn[index]).count())
            .collect();
        if 2 * stacked.iter().filter(|&&below| below > 0).count() >= drawn.len() {
            return None;
        }
        let nearest = |from: &Point| {
            let distances = drawn.iter().map(|to| (to[0] - from[0]).hypot(to[1] - from[1]));
            distances.filter(|&distance| distance > 0.0).min_by(f64::total_cmp)
        };
        let mut gaps: Vec<_> = drawn.iter().filter_map(nearest).collect();
        gaps.sort_by(f64::total_cmp);
        let scale = SPACING / gaps.get(gaps.len() / 3)?.max(1e-3);
        let scaled = |point: &Point| point.map(|coordinate| (coordinate * scale).round());
        let fanned = |(point, below): (&Point, usize)| {
            [scaled(point)[0], scaled(point)[1] + below as f64 * FANNING]
        };
        let bends = |ends| sketch.bends.get(&ends).into_iter().flatten().map(scaled).collect();
        Some(Self {
            positions: drawn.iter().zip(stacked).map(fanned).collect(),
            bends: arcs.iter().map(|arc| bends((nodes[arc.source], nodes[arc.target]))).collect(),
        })
    }

    pub fn layered(nodes: &IndexSet<Node>, arcs: &[Arc], net: &Net, sketch: &Sketch) -> Self {
        let mut graph =
            Graph::with_options(GraphOptions { directed: true, multigraph: true, compound: true });
        // Cycles are broken in this order, so the places that start marked come out on the left.
        let mut in_order: Vec<_> = nodes.iter().copied().enumerate().collect();
        in_order.sort_by_key(
            |&(_, node)| !matches!(node, Node::Place(place) if net.initial_marking[place] > 0),
        );
        for (index, node) in in_order {
            let is_silent =
                matches!(node, Node::Transition(transition) if sketch.silent.contains(&transition));
            let line =
                if is_silent { 0 } else { name(net, node).chars().count().min(LONGEST_LINE) };
            let label = NodeLabel {
                width: NODE_WIDTH.max(line as f64 * CHARACTER_WIDTH),
                height: NODE_HEIGHT,
                ..NodeLabel::default()
            };
            graph.set_node(key(index), Some(label));
        }
        for arc in arcs {
            graph.set_edge(key(arc.source), key(arc.target), Some(EdgeLabel::default()), None);
        }
        if !nodes.is_empty() {
            dagre::layout(
                &mut graph,
                Some(LayoutOptions {
                    rankdir: RankDir::LR,
                    nodesep: 24.0,
                    ranksep: 26.0,
                    edgesep: 22.0,
                    ..LayoutOptions::default()
                }),
            );
        }
        let position = |index| {
            graph
                .node(&key(index))
                .map_or([0.0; 2], |node| [node.x, node.y].map(|at| at.unwrap_or(0.0).round()))
        };
        // The ends lie on the borders of boxes that are larger than the shapes, and a short arc needs no bend.
        let bends = |source, target| match graph
            .edge(&key(source), &key(target), None)
            .map(|edge| &edge.points[..])
        {
            Some([_, inner @ .., _]) if inner.len() > 1 => {
                inner.iter().map(|point| [point.x.round(), point.y.round()]).collect()
            }
            _ => Vec::new(),
        };
        Self {
            positions: (0..nodes.len()).map(position).collect(),
            bends: arcs.iter().map(|arc| bends(arc.source, arc.target)).collect(),
        }
    }
}

pub fn name(net: &Net, node: Node) -> String {
    match node {
        Node::Place(place) => net.places.shown(place),
        Node::Transition(transition) => net.transitions.shown(transition),
    }
}

fn key(index: usize) -> String {
    format!("n{index}")
}
