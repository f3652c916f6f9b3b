//! A monitor: an automaton that follows the runs which could break a formula, with the reasons why
//! none of them does. `docs/certificates.md` says what each part means.

use super::arguments::{Arguments, node};
use super::sexp::{Kind, Malformed, Sexp, list, quoted};
use crate::model::{Net, PlaceId, TransitionId};

type Result<T> = std::result::Result<T, Malformed>;

/// A position among the states of a monitor. State 0 is the start, which comes before the initial
/// marking and is not written.
pub type StateId = usize;

#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct State {
    /// The temporal subformulas, by number, whose step must have this value.
    pub pending: Vec<(usize, bool)>,
    /// Whether the run has begun to repeat a dead marking.
    pub is_dead: bool,
}

#[derive(Debug, Clone)]
pub struct Edge {
    pub source: StateId,
    pub target: StateId,
    /// `None` from the start, and where a dead marking repeats.
    pub fired: Option<TransitionId>,
    /// The least and the most tokens that places may hold before the firing.
    pub guard: Vec<(PlaceId, i64, Option<i64>)>,
}

#[derive(Debug, Clone)]
pub struct Monitor {
    pub states: Vec<State>,
    pub edges: Vec<Edge>,
}

/// A reason why a fair run takes some edges only finitely often.
#[derive(Debug, Clone)]
pub enum Reason {
    /// The edge at this position cannot be taken in the end.
    Never(usize),
    /// No edge of the state's component raises this sum of the product's places.
    Rank(StateId, Vec<(PlaceId, i64)>),
    /// No edge of the state's component fires these fair transitions, so they end up disabled.
    Starved(StateId, Starvation, Vec<TransitionId>),
}

/// Why fair transitions that no longer fire are disabled for ever in the end.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Starvation {
    /// They are strongly fair.
    Strong,
    /// Once they are enabled, or with `false` disabled, they stay so.
    Stays(bool),
}

impl Starvation {
    pub const ALL: [Self; 3] = [Self::Strong, Self::Stays(true), Self::Stays(false)];

    fn name(self) -> &'static str {
        match self {
            Self::Strong => "strong",
            Self::Stays(true) => "stays-enabled",
            Self::Stays(false) => "stays-disabled",
        }
    }
}

impl Monitor {
    /// A net with the nodes of the product, and no arcs yet. It has the places of `net`, then a place
    /// for each state, and a transition for each edge.
    pub fn product_nodes(&self, net: &Net) -> Net {
        let mut product = Net { initial_marking: net.initial_marking.clone(), ..Net::default() };
        let mut longest_mark = 0;
        for id in net.places.ids.iter() {
            product.places.push(id, id);
            longest_mark = longest_mark.max(id.len() - id.trim_start_matches('@').len());
        }
        for state in 0..self.states.len() {
            product.places.push(&format!("{}{state}", "@".repeat(longest_mark + 1)), "");
            product.initial_marking.push(i64::from(state == 0));
        }
        for edge in 0..self.edges.len() {
            product.transitions.push(&format!("e{edge}"), "");
        }
        product
    }

    /// The arguments of the rule `monitor`.
    pub(super) fn arguments(
        &self,
        net: &Net,
        product: &Net,
        reasons: &[Reason],
    ) -> Vec<(&'static str, String)> {
        let transition = |&one: &TransitionId| quoted(net.transitions.id(one));
        let state = |state: &State| {
            let steps = state.pending.iter().map(|(number, value)| format!("({number} {value})"));
            list(state.is_dead.then(|| "dead".to_owned()).into_iter().chain(steps), " ")
        };
        let bound = |&(place, least, most): &(PlaceId, i64, Option<i64>)| {
            let most = most.map_or(String::new(), |most| format!(" {most}"));
            format!("({} {least}{most})", quoted(net.places.id(place)))
        };
        let edge = |edge: &Edge| {
            let ends = [edge.source.to_string(), edge.target.to_string()].into_iter();
            let fired = edge.fired.iter().map(transition);
            list(ends.chain(fired).chain(edge.guard.iter().map(bound)), " ")
        };
        let term = |&(place, weight): &(PlaceId, i64)| {
            format!("({} {weight})", quoted(product.places.id(place)))
        };
        let reason = |reason: &Reason| match reason {
            Reason::Never(edge) => format!("(never {edge})"),
            Reason::Rank(state, sum) => {
                format!("(rank {state} {})", list(sum.iter().map(term), " "))
            }
            Reason::Starved(state, why, fair) => {
                format!("({} {state} {})", why.name(), list(fair.iter().map(transition), " "))
            }
        };
        vec![
            ("states", list(self.states[1..].iter().map(state), "\n    ")),
            ("edges", list(self.edges.iter().map(edge), "\n    ")),
            ("reasons", list(reasons.iter().map(reason), "\n    ")),
        ]
    }
}

/// A position in a list of this length.
fn position(item: &Sexp, length: usize, kind: &str) -> Result<usize> {
    match item.number()? {
        position if position < length => Ok(position),
        position => item.fault(format!("there is no {kind} {position}")),
    }
}

impl Arguments<'_, '_> {
    pub fn monitor(&mut self) -> Result<Monitor> {
        let mut states = vec![State::default()];
        states.extend(self.each("states", Self::state)?);
        let edges = self.each("edges", |own, edge| own.edge(edge, states.len()))?;
        Ok(Monitor { states, edges })
    }

    fn state(&self, item: &Sexp) -> Result<State> {
        let items = item.list()?;
        self.meter.count(1 + items.len(), item.offset)?;
        let is_dead = items.first().is_some_and(|first| first.is("dead"));
        let pending = items[usize::from(is_dead)..].iter().map(Self::valued_subformula);
        Ok(State { pending: pending.collect::<Result<_>>()?, is_dead })
    }

    fn edge(&self, item: &Sexp, states: usize) -> Result<Edge> {
        let [source, target, rest @ ..] = item.list()? else {
            return item.fault("an edge begins with two states");
        };
        self.meter.count(1 + rest.len(), item.offset)?;
        let (fired, bounds) = match rest {
            [id @ Sexp { kind: Kind::Text(_), .. }, bounds @ ..] => {
                (Some(node(id, &self.net.transitions, "transition")?), bounds)
            }
            bounds => (None, bounds),
        };
        let bound = |bound: &Sexp| match bound.list()? {
            [id, least, most @ ..] if most.len() <= 1 => Ok((
                node(id, &self.net.places, "place")?,
                least.number()?,
                most.first().map(Sexp::number).transpose()?,
            )),
            _ => bound.fault("a bound is a place with one or two numbers"),
        };
        Ok(Edge {
            source: position(source, states, "state")?,
            target: position(target, states, "state")?,
            fired,
            guard: bounds.iter().map(bound).collect::<Result<_>>()?,
        })
    }

    /// These arguments must be those of the product, whose monitor follows `net`.
    pub fn reasons(&mut self, monitor: &Monitor, net: &Net) -> Result<Vec<Reason>> {
        self.each("reasons", |own, reason| {
            let state = |state| position(state, monitor.states.len(), "state");
            match reason.list()? {
                [kind, edge] if kind.is("never") => {
                    Ok(Reason::Never(position(edge, monitor.edges.len(), "edge")?))
                }
                [kind, at, sum] if kind.is("rank") => {
                    Ok(Reason::Rank(state(at)?, own.weighted_sum(sum)?))
                }
                [kind, at, fair] => {
                    let Some(why) = Starvation::ALL.into_iter().find(|why| kind.is(why.name()))
                    else {
                        return kind.fault("there is no such reason");
                    };
                    own.meter.count(fair.list()?.len(), fair.offset)?;
                    let fair =
                        fair.list()?.iter().map(|id| node(id, &net.transitions, "transition"));
                    Ok(Reason::Starved(state(at)?, why, fair.collect::<Result<_>>()?))
                }
                _ => reason.fault("there is no such reason"),
            }
        })
    }
}
