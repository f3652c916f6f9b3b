use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write as _;

use super::{
    Branch, Closure, Diagram, Evidence, LaterPump, Ranking, Step, Subject, Trace, Variable,
};
use crate::model::{Net, PlaceId, Verdict};

/// An invariant whose conjuncts are already SMT-LIB terms over [`Variable::symbol`].
#[derive(Debug, Clone, Default)]
pub struct InvariantText {
    pub parameters: BTreeSet<Variable>,
    /// Names that the conjuncts may use too, each with its term.
    pub sums: Vec<(String, String)>,
    pub conjuncts: Vec<String>,
    /// The skeleton of a coloured net, if the parameters are its nodes.
    pub skeleton: Option<std::sync::Arc<Net>>,
}

/// A certificate that no checker would accept, so that it supports no verdict.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("its certificate would be {0}, which is past the checker's limits")]
pub struct TooLarge(&'static str);

pub fn write<I>(
    net: &Net,
    property: &str,
    verdict: Verdict,
    evidence: &Evidence<I>,
    to_text: impl Fn(&I) -> Closure<InvariantText>,
) -> Result<String, TooLarge> {
    let mut writer = Writer { net, text: String::new() };
    let closure = evidence.invariant().map(to_text);
    let is_of_skeleton =
        matches!(&closure, Some(Closure::Invariant(text)) if text.skeleton.is_some());
    let needs_version_2 = is_of_skeleton
        || matches!(closure, Some(Closure::Markings(_) | Closure::Diagram(_)))
        || matches!(
            evidence,
            Evidence::Limit(..)
                | Evidence::Pumps(..)
                | Evidence::Dead { .. }
                | Evidence::Ranking { .. }
                | Evidence::After { .. }
        );
    writer.info("smpt-certificate", if needs_version_2 { "2" } else { "1" });
    writer.info("property", &quoted(property));
    writer.info("verdict", &verdict.to_string().to_lowercase());
    if is_of_skeleton {
        writer.info("skeleton", "true");
    }
    if let Some(trace) = evidence.trace() {
        writer.trace(trace);
    }
    match evidence {
        Evidence::Trace(_)
        | Evidence::Invariant(_)
        | Evidence::Bound(..)
        | Evidence::After { transition: None, .. } => {}
        Evidence::Limit(limit, _) => writer.info("limit", &limit.to_string()),
        Evidence::Pump(_, pump) => writer.info("pump", &writer.steps(pump)),
        Evidence::Pumps(_, pump, later) => {
            writer.info("pump", &writer.steps(pump));
            writer.later_pumps(later);
        }
        Evidence::InvariantOf(Subject::StablePlace(place), _) => {
            writer.info("place", &quoted(net.places.folded().id(*place)))
        }
        Evidence::InvariantOf(Subject::DeadTransition(dead), _)
        | Evidence::After { transition: Some(dead), .. } => {
            writer.info("transition", &quoted(net.transitions.folded().id(*dead)));
        }
        Evidence::Traces(traces) => writer.traces(traces),
        Evidence::Dead { dead, tour, traces, .. } => {
            writer.info(
                "transitions",
                &list(dead.iter().map(|&dead| quoted(net.transitions.folded().id(dead))), " "),
            );
            writer.tour(tour);
            if !traces.is_empty() {
                writer.traces(traces);
            }
        }
        Evidence::Ranking { ranking, tour, .. } => {
            writer.ranking(ranking);
            writer.tour(tour);
        }
    }
    match closure {
        Some(Closure::Invariant(invariant)) => writer.invariant(&invariant),
        Some(Closure::Markings(count)) => writer.info("markings", &count.to_string()),
        Some(Closure::Diagram(diagram)) => writer.diagram(&diagram),
        None => {}
    }
    super::sexp::past_limit(&writer.text).map_or(Ok(writer.text), |limit| Err(TooLarge(limit)))
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\"\""))
}

fn list(items: impl Iterator<Item = String>, separator: &str) -> String {
    format!("({})", items.collect::<Vec<_>>().join(separator))
}

struct Writer<'a> {
    net: &'a Net,
    text: String,
}

impl Writer<'_> {
    fn info(&mut self, key: &str, value: &str) {
        self.text.extend(["(set-info :", key, " ", value, ")\n"]);
    }

    fn initial(&self, trace: &Trace) -> String {
        let value = |place| trace.initial.get(&place).unwrap_or(&self.net.initial_marking[place]);
        let entry = |&place| format!("({} {})", quoted(self.net.places.id(place)), value(place));
        list(self.net.open_places.keys().map(entry), " ")
    }

    fn trace(&mut self, trace: &Trace) {
        if !self.net.open_places.is_empty() {
            self.info("initial", &self.initial(trace));
        }
        self.info("trace", &self.steps(&trace.steps));
    }

    fn traces(&mut self, traces: &[Trace]) {
        if !self.net.open_places.is_empty() {
            self.info("initials", &list(traces.iter().map(|trace| self.initial(trace)), "\n  "));
        }
        self.info("traces", &list(traces.iter().map(|trace| self.steps(&trace.steps)), "\n  "));
    }

    fn later_pumps(&mut self, pumps: &[LaterPump]) {
        let pair = |later: &LaterPump| {
            format!("({} {})", self.steps(&later.lead), self.steps(&later.pump))
        };
        self.info("later-pumps", &list(pumps.iter().map(pair), "\n  "));
    }

    fn tour(&mut self, tour: &[Branch]) {
        let branch = |branch: &Branch| format!("({} {})", branch.kept, self.steps(&branch.steps));
        if !tour.is_empty() {
            self.info("tour", &list(tour.iter().map(branch), "\n  "));
        }
    }

    fn ranking(&mut self, Ranking { rank, moves, exits }: &Ranking) {
        let places = &self.net.places;
        let sum = |sum: &Vec<(usize, i64)>| match sum[..] {
            [(place, 1)] => quoted(places.id(place)),
            _ => list(
                sum.iter()
                    .map(|&(place, weight)| format!("({} {weight})", quoted(places.id(place)))),
                " ",
            ),
        };
        self.info("rank", &list(rank.iter().map(sum), " "));
        for (key, sequences) in [("moves", moves), ("exits", exits)] {
            if !sequences.is_empty() {
                self.info(key, &list(sequences.iter().map(|steps| self.steps(steps)), "\n  "));
            }
        }
    }

    fn diagram(&mut self, diagram: &Diagram) {
        let tokens =
            |(&place, &tokens): (&PlaceId, &i64)| match (quoted(self.net.places.id(place)), tokens)
            {
                (id, 1) => id,
                (id, _) => format!("({id} {tokens})"),
            };
        let state = |state: &BTreeMap<_, _>| list(state.iter().map(tokens), " ");
        let node = |edges: &Vec<(u32, u32)>| {
            let mut text = String::new();
            for (state, child) in edges {
                write!(text, " {state} {child}").expect("writing to a string cannot fail");
            }
            format!("({})", text.trim_start())
        };
        let levels = diagram.levels.iter().map(|level| {
            format!(
                "({}\n   {})",
                list(level.states.iter().map(state), " "),
                list(level.nodes.iter().map(node), " ")
            )
        });
        self.info("diagram", &list(levels, "\n  "));
    }

    fn steps(&self, steps: &[Step]) -> String {
        let step = |step: &Step| match step {
            Step::Fire(transition) => quoted(self.net.transitions.id(*transition)),
            Step::Repeat(count, body) => format!("({count} {}", &self.steps(body)[1..]),
        };
        list(steps.iter().map(step), " ")
    }

    fn invariant(&mut self, invariant: &InvariantText) {
        let net = invariant.skeleton.as_deref().unwrap_or(self.net);
        let parameter = |variable: &Variable| format!("({} Int)", variable.symbol(net));
        let parameters = list(invariant.parameters.iter().map(parameter), " ");
        let mut body = match &invariant.conjuncts[..] {
            [] => "true".to_owned(),
            [only] => only.clone(),
            several => format!("(and\n    {})", several.join("\n    ")),
        };
        if !invariant.sums.is_empty() {
            let bindings = invariant.sums.iter().map(|(name, sum)| format!("({name} {sum})"));
            body = format!("(let {}\n  {body})", list(bindings, "\n        "));
        }
        self.text += &format!("(define-fun invariant {parameters} Bool\n  {body})\n");
    }
}
