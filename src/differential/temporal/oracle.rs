//! Random formulas of LTL and CTL, and their values by plain fixed points on the graph of states.

use std::collections::BTreeMap;

use fastrand::Rng;

use crate::testing::{Marking, RandomFormula, RandomNet};

#[derive(Debug, Clone)]
pub enum Random {
    State(RandomFormula),
    Fired(usize),
    Not(Box<Self>),
    And(Box<[Self; 2]>),
    Or(Box<[Self; 2]>),
    /// Each has its quantifier, which is empty in LTL.
    Next(&'static str, Box<Self>),
    Finally(&'static str, Box<Self>),
    Globally(&'static str, Box<Self>),
    Until(&'static str, Box<[Self; 2]>),
}

impl Random {
    pub fn new(rng: &mut Rng, net: &RandomNet, is_ltl: bool, depth: usize) -> Self {
        let runs = if is_ltl { "" } else { ["A", "E"][rng.usize(..2)] };
        let one = |rng: &mut Rng| Box::new(Self::new(rng, net, is_ltl, depth - 1));
        let two = |rng: &mut Rng| {
            Box::new([*one(rng), Self::new(&mut rng.fork(), net, is_ltl, rng.usize(..depth))])
        };
        match if depth == 0 { rng.u8(..4) } else { rng.u8(4..14) } {
            0 if !net.transitions.is_empty() => Self::Fired(rng.usize(..net.transitions.len())),
            0..4 => {
                // An atom is drawn again while it has one value in the first markings.
                let first = Vec::from_iter(net.reachable().0.into_iter().take(30));
                let varies = |atom: &RandomFormula| {
                    first.iter().any(|one| atom.holds(net, one) != atom.holds(net, &first[0]))
                };
                let mut atoms = Vec::from_iter((0..4).map(|_| RandomFormula::new(rng, net, 0)));
                Self::State(atoms.swap_remove(atoms.iter().position(varies).unwrap_or(0)))
            }
            4 => Self::Not(one(rng)),
            5 => Self::And(two(rng)),
            6 => Self::Or(two(rng)),
            7 => Self::Next(runs, one(rng)),
            8 | 9 => Self::Finally(runs, one(rng)),
            10 | 11 => Self::Globally(runs, one(rng)),
            _ => Self::Until(runs, two(rng)),
        }
    }

    /// In the syntax of `--temporal`.
    pub fn text(&self) -> String {
        match self {
            Self::State(state) => format!("({})", state.text()),
            Self::Fired(transition) => format!("fired(t{transition})"),
            Self::Not(operand) => format!("(not {})", operand.text()),
            Self::And(two) => format!("({} and {})", two[0].text(), two[1].text()),
            Self::Or(two) => format!("({} or {})", two[0].text(), two[1].text()),
            Self::Next(runs, operand) => format!("({runs}X {})", operand.text()),
            Self::Finally(runs, operand) => format!("({runs}F {})", operand.text()),
            Self::Globally(runs, operand) => format!("({runs}G {})", operand.text()),
            Self::Until("", two) => format!("({} U {})", two[0].text(), two[1].text()),
            Self::Until(runs, two) => format!("{runs}[{} U {}]", two[0].text(), two[1].text()),
        }
    }

    fn operands(&self) -> &[Self] {
        match self {
            Self::State(_) | Self::Fired(_) => &[],
            Self::And(two) | Self::Or(two) | Self::Until(_, two) => &two[..],
            Self::Not(one)
            | Self::Next(_, one)
            | Self::Finally(_, one)
            | Self::Globally(_, one) => std::slice::from_ref(one),
        }
    }
}

/// A transition, and whether fairness to it is strong.
pub type Fair = (usize, bool);
type Set = Vec<bool>;
/// A marking, and the transition that has led to it.
type State = (Marking, Option<usize>);

/// A graph of states, in which a run is fair if it meets each condition: it is in the second set
/// again and again, or in the first only finitely often.
struct Graph {
    successors: Vec<Vec<usize>>,
    conditions: Vec<(Set, Set)>,
}

fn combine(one: &Set, other: &Set, how: fn(bool, bool) -> bool) -> Set {
    one.iter().zip(other).map(|(&one, &other)| how(one, other)).collect()
}

fn not(set: &Set) -> Set {
    set.iter().map(|is_in| !is_in).collect()
}

impl Graph {
    fn before(&self, set: &Set) -> Set {
        self.successors.iter().map(|next| next.iter().any(|&next| set[next])).collect()
    }

    fn until(&self, within: &Set, goal: &Set) -> Set {
        let mut set = goal.clone();
        loop {
            let more =
                combine(&set, &combine(within, &self.before(&set), |a, b| a && b), |a, b| a || b);
            if std::mem::replace(&mut set, more) == set {
                return set;
            }
        }
    }

    /// The states with an endless fair run within a set, by the fixed point of Emerson and Lei.
    fn fairly_within(&self, within: &Set) -> Set {
        let mut core = within.clone();
        loop {
            let mut fewer = combine(&core, &self.before(&core), |a, b| a && b);
            for (asks, answers) in &self.conditions {
                let answered = self.until(&fewer, &combine(&fewer, answers, |a, b| a && b));
                fewer = combine(&fewer, &combine(asks, &answered, |a, b| !a || b), |a, b| a && b);
            }
            if std::mem::replace(&mut core, fewer) == core {
                return self.until(within, &core);
            }
        }
    }
}

/// The value of the formula. `None` if the net has too many markings.
pub fn truth(net: &RandomNet, formula: &Random, is_ltl: bool, fairness: &[Fair]) -> Option<bool> {
    let (markings, true) = net.reachable() else { return None };
    if markings.len() > 150 {
        return None;
    }
    let (mut states, mut numbers) =
        (vec![(net.initial.clone(), None)], BTreeMap::<State, usize>::new());
    numbers.insert(states[0].clone(), 0);
    let mut successors = Vec::new();
    while let Some((marking, _)) = states.get(successors.len()).cloned() {
        let mut next = Vec::from_iter(
            (0..net.transitions.len())
                .filter_map(|one| Some((net.fire(one, &marking)?, Some(one)))),
        );
        if is_ltl && next.is_empty() {
            next.push((marking, None));
        }
        let number = |state: State| {
            *numbers.entry(state.clone()).or_insert_with(|| {
                states.push(state);
                states.len() - 1
            })
        };
        successors.push(next.into_iter().map(number).collect());
    }
    let condition = |&(transition, is_strong): &Fair| {
        let enabled: Set =
            states.iter().map(|state| net.fire(transition, &state.0).is_some()).collect();
        let fired: Set = states.iter().map(|state| state.1 == Some(transition)).collect();
        if is_strong {
            (enabled, fired)
        } else {
            (vec![true; states.len()], combine(&enabled, &fired, |a, b| !a || b))
        }
    };
    let graph = Graph { successors, conditions: fairness.iter().map(condition).collect() };
    Some(if is_ltl {
        holds_on_all_runs(net, &states, graph, formula)
    } else {
        ctl(net, &states, &graph, formula)[0]
    })
}

fn atom(net: &RandomNet, formula: &Random, (marking, fired): &State) -> bool {
    match formula {
        Random::State(state) => state.holds(net, marking),
        Random::Fired(transition) => *fired == Some(*transition),
        _ => unreachable!("it is no atom"),
    }
}

fn ctl(net: &RandomNet, states: &[State], graph: &Graph, formula: &Random) -> Set {
    let sets: Vec<_> =
        formula.operands().iter().map(|operand| ctl(net, states, graph, operand)).collect();
    let (all, dead) =
        (vec![true; states.len()], Set::from_iter(graph.successors.iter().map(Vec::is_empty)));
    let stays = |set: &Set| {
        combine(
            &graph.fairly_within(set),
            &graph.until(set, &combine(set, &dead, |a, b| a && b)),
            |a, b| a || b,
        )
    };
    match formula {
        Random::State(_) | Random::Fired(_) => {
            states.iter().map(|state| atom(net, formula, state)).collect()
        }
        Random::Not(_) => not(&sets[0]),
        Random::And(_) => combine(&sets[0], &sets[1], |a, b| a && b),
        Random::Or(_) => combine(&sets[0], &sets[1], |a, b| a || b),
        Random::Next("E", _) => graph.before(&sets[0]),
        Random::Next(..) => not(&graph.before(&not(&sets[0]))),
        Random::Finally("E", _) => graph.until(&all, &sets[0]),
        Random::Finally(..) => not(&stays(&not(&sets[0]))),
        Random::Globally("E", _) => stays(&sets[0]),
        Random::Globally(..) => not(&graph.until(&all, &not(&sets[0]))),
        Random::Until("E", _) => graph.until(&sets[0], &sets[1]),
        Random::Until(..) => {
            let broken = graph.until(&not(&sets[1]), &combine(&sets[0], &sets[1], |a, b| !a && !b));
            combine(&broken, &stays(&not(&sets[1])), |a, b| !a && !b)
        }
    }
}

/// The construction of Clarke, Grumberg and Hamaguchi: each temporal operator doubles the graph
/// with a guess at its value in the next state, and then counts as an atom.
fn holds_on_all_runs(net: &RandomNet, states: &[State], graph: Graph, formula: &Random) -> bool {
    fn label(net: &RandomNet, states: &[State], graph: &mut Graph, formula: &Random) -> Set {
        let sets: Vec<_> =
            formula.operands().iter().map(|operand| label(net, states, graph, operand)).collect();
        // A copy of a node has its number plus a multiple of the former size.
        let size = graph.successors.len();
        let at = |set: &Set, node: usize| set[node % set.len()];
        let value = |node: usize, guess: bool| match formula {
            Random::State(_) | Random::Fired(_) => atom(net, formula, &states[node % states.len()]),
            Random::Not(_) => !at(&sets[0], node),
            Random::And(_) => at(&sets[0], node) && at(&sets[1], node),
            Random::Or(_) => at(&sets[0], node) || at(&sets[1], node),
            Random::Next(..) => guess,
            Random::Finally(..) => at(&sets[0], node) || guess,
            Random::Globally(..) => at(&sets[0], node) && guess,
            Random::Until(..) => at(&sets[1], node) || at(&sets[0], node) && guess,
        };
        if matches!(
            formula,
            Random::State(_) | Random::Fired(_) | Random::Not(_) | Random::And(_) | Random::Or(_)
        ) {
            return (0..size).map(|node| value(node, false)).collect();
        }
        let own: Set = (0..2 * size).map(|node| value(node, node >= size)).collect();
        let guessed = |node: usize| {
            if matches!(formula, Random::Next(..)) { at(&sets[0], node) } else { own[node] }
        };
        let successors = |node: usize| {
            let copies = graph.successors[node % size].iter().flat_map(|&next| [next, next + size]);
            copies.filter(|&next| guessed(next) == (node >= size)).collect()
        };
        graph.successors = (0..2 * size).map(successors).collect();
        graph
            .conditions
            .iter_mut()
            .for_each(|(asks, answers)| (*asks, *answers) = (asks.repeat(2), answers.repeat(2)));
        let is_honest = |node: usize| match formula {
            Random::Next(..) => true,
            Random::Globally(..) => own[node] || !at(&sets[0], node),
            _ => !own[node] || at(&sets[sets.len() - 1], node),
        };
        graph.conditions.push((vec![true; 2 * size], (0..2 * size).map(is_honest).collect()));
        own
    }
    let mut graph = graph;
    let holds = label(net, states, &mut graph, formula);
    let has_run = graph.fairly_within(&vec![true; holds.len()]);
    (0..holds.len()).step_by(states.len()).all(|start| holds[start] || !has_run[start])
}
