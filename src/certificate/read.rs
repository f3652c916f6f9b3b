//! From text to a certificate's parts. The terms of an invariant are left to the checker.

use std::collections::{BTreeMap, HashSet};

use super::sexp::{Commands, Kind, Malformed, Meter, Sexp};
use super::{
    Branch, Closure, Diagram, Evidence, LaterPump, Level, Ranking, Step, Subject, Trace, Variable,
    foreign,
};
use crate::model::{Net, Nodes, PlaceId, Verdict};

const KEYS: [&str; 10] = [
    "smpt-certificate",
    "property",
    "verdict",
    "trace",
    "initial",
    "pump",
    "traces",
    "initials",
    "place",
    "transition",
];

/// In version 1 these are unknown keys, and so are ignored.
const KEYS_OF_VERSION_2: [&str; 10] = [
    "limit",
    "markings",
    "diagram",
    "transitions",
    "tour",
    "rank",
    "moves",
    "exits",
    "skeleton",
    "later-pumps",
];

/// Their texts are never ids of the unfolding, even where a node without colours has the same id.
const KEYS_OF_FOLDED_NAMES: [&str; 4] = ["property", "place", "transition", "transitions"];

#[derive(Debug)]
pub struct Certificate<'a> {
    /// The property and the verdict. A proof exported by the paper's tool states neither.
    pub claim: Option<(String, Verdict)>,
    pub evidence: Evidence<Closure<Invariant<'a>>>,
}

/// A `define-fun`.
#[derive(Debug, Clone)]
pub struct Definition<'a> {
    pub name: Sexp<'a>,
    pub parameters: Sexp<'a>,
    pub sort: Sexp<'a>,
    pub body: Sexp<'a>,
}

#[derive(Debug, Clone)]
pub struct Invariant<'a> {
    /// In the file's order.
    pub definitions: Vec<Definition<'a>>,
    /// Which of them is the invariant.
    pub main: usize,
    /// What each of its parameters stands for.
    pub arguments: Vec<Variable>,
    /// The size of the file, which sets how much work expanding the definitions may take.
    pub text_bytes: usize,
}

impl<'a> Definition<'a> {
    pub(super) fn new(command: Sexp<'a>) -> Result<Self, Malformed> {
        let items =
            if let Kind::List(items) = command.kind { items.into_vec() } else { Vec::new() };
        match <[Sexp; 5]>::try_from(items) {
            Ok([_, name, parameters, sort, body]) => Ok(Self { name, parameters, sort, body }),
            Err(_) => Malformed::at(
                command.offset,
                "define-fun takes a name, parameters, a sort and a body",
            ),
        }
    }

    /// The variables that the parameters name, each at most once.
    pub(super) fn arguments(
        &self,
        resolve: impl Fn(&str) -> Option<Variable>,
    ) -> Result<Vec<Variable>, Malformed> {
        let mut seen = HashSet::new();
        let argument = |parameter: &Sexp| {
            let name = parameter.pair()?.0.symbol()?;
            match resolve(name) {
                None => parameter
                    .fault(format!("unknown parameter `{name:.80}`: no such place or transition")),
                Some(variable) if !seen.insert(variable) => {
                    parameter.fault(format!("repeated parameter `{name:.80}`"))
                }
                Some(variable) => Ok(variable),
            }
        };
        self.parameters.list()?.iter().map(argument).collect()
    }
}

/// The `:property` of a certificate, even if the text is broken after it.
pub fn claimed_property(text: &str) -> Option<String> {
    let mut commands = Commands::new(text);
    loop {
        if let Ok([head, key, value]) = commands.next(Meter::UNLIMITED).ok()??.list()
            && head.is("set-info")
            && key.kind == Kind::Keyword("property")
        {
            return value.text().ok().map(Into::into);
        }
    }
}

/// What a certificate needs of a coloured net, which must be known before it can be read.
#[derive(Default)]
pub struct Survey {
    /// Every text and parameter that may be the id of a node, once each.
    pub ids: Vec<String>,
    /// Whether it has an invariant, `:markings` or a diagram, and whether that is of the skeleton.
    pub has_closure: bool,
    pub is_of_skeleton: bool,
}

pub fn survey(text: &str, meter: Meter) -> Result<Survey, Malformed> {
    let (info, definitions) = commands(text, meter)?;
    let mut ids = indexmap::IndexSet::new();
    let names_unfolded_nodes = |key: &str| !KEYS_OF_FOLDED_NAMES.contains(&key);
    let mut pending: Vec<_> =
        info.iter().filter(|(key, _)| names_unfolded_nodes(key)).map(|(_, value)| value).collect();
    while let Some(item) = pending.pop() {
        meter.count(1, item.offset)?;
        match &item.kind {
            Kind::List(items) => pending.extend(items.iter().rev()),
            Kind::Text(_) => _ = ids.insert(item.text()?.into_owned()),
            _ => {}
        }
    }
    for definition in &definitions {
        for parameter in definition.parameters.list()? {
            let id = parameter.pair()?.0.symbol()?.split_once('.');
            ids.extend(id.and_then(|(_, id)| super::percent_decode(id)));
        }
    }
    Ok(Survey {
        ids: ids.into_iter().collect(),
        has_closure: !definitions.is_empty()
            || info.contains_key("markings")
            || info.contains_key("diagram"),
        is_of_skeleton: info.get("skeleton").is_some_and(|value| value.is("true")),
    })
}

#[cfg(test)]
pub fn read<'a>(
    text: &'a str,
    net: &Net,
    skeleton: Option<&Net>,
) -> Result<Certificate<'a>, Malformed> {
    read_metered(text, net, skeleton, Meter::UNLIMITED)
}

/// The parameters of the invariant are nodes of the `skeleton`, if one is given.
pub fn read_metered<'a>(
    text: &'a str,
    net: &Net,
    skeleton: Option<&Net>,
    meter: Meter,
) -> Result<Certificate<'a>, Malformed> {
    if foreign::recognise(text, meter) {
        return Ok(Certificate {
            claim: None,
            evidence: Evidence::Invariant(Closure::Invariant(foreign::read(text, net, meter)?)),
        });
    }
    let (mut info, definitions) = commands(text, meter)?;
    let mut required = |key: &str| {
        info.remove(key).map_or_else(|| Malformed::at(0, format!("`:{key}` is missing")), Ok)
    };
    let version = required("smpt-certificate")?;
    if !matches!(version.kind, Kind::Numeral("1" | "2")) {
        return version.fault("unknown certificate version; this checker reads versions 1 and 2");
    }
    let property = required("property")?.text()?.into_owned();
    let verdict = required("verdict")?;
    let verdict = match verdict.kind {
        Kind::Symbol("true") => Verdict::Holds(true),
        Kind::Symbol("false") => Verdict::Holds(false),
        Kind::Symbol("+inf") => Verdict::Unbounded,
        Kind::Numeral(_) => Verdict::Bound(verdict.number()?),
        _ => return verdict.fault("the verdict is `true`, `false`, a number or `+inf`"),
    };
    if skeleton.is_some() {
        info.remove("skeleton");
    }
    let closure = match invariant(definitions, text.len(), skeleton.unwrap_or(net))? {
        Some(invariant) => Some(Closure::Invariant(invariant)),
        None if info.contains_key("diagram") => {
            let levels =
                each(&mut info, "diagram", |item| level(item, skeleton.unwrap_or(net), meter))?;
            Some(Closure::Diagram(Diagram { levels }.into()))
        }
        None => info
            .remove("markings")
            .map(|count| count.number().map(Closure::Markings))
            .transpose()?,
    };
    let evidence =
        evidence(&mut info, closure, verdict, version.kind == Kind::Numeral("2"), net, meter)?;
    if let Some((key, value)) = info.pop_first() {
        return value.fault(format!("`:{key}` does not go with the rest of the evidence"));
    }
    Ok(Certificate { claim: Some((property, verdict)), evidence })
}

type Info<'a> = BTreeMap<&'a str, Sexp<'a>>;

fn commands<'a>(text: &'a str, meter: Meter) -> Result<(Info<'a>, Vec<Definition<'a>>), Malformed> {
    let (mut info, mut definitions) = (Info::new(), Vec::new());
    let (mut commands, mut newer) = (Commands::new(text), Vec::new());
    while let Some(command) = commands.next(meter)? {
        match command.list()? {
            [head, ..] if head.is("define-fun") => definitions.push(Definition::new(command)?),
            &[ref head, Sexp { kind: Kind::Keyword(key), .. }, ref value @ ..]
                if head.is("set-info") && value.len() <= 1 =>
            {
                if KEYS.contains(&key) {
                    add_info(&mut info, key, command)?;
                } else if KEYS_OF_VERSION_2.contains(&key) {
                    newer.push((key, command));
                }
            }
            [head, ..] if head.is("set-info") => {
                return command.fault("set-info takes a keyword and a value");
            }
            other => {
                let name = other.first().and_then(|head| head.symbol().ok()).unwrap_or("()");
                return command.fault(format!(
                    "only set-info and define-fun may appear, not the command `{name:.40}`"
                ));
            }
        }
    }
    if info.get("smpt-certificate").is_some_and(|version| version.kind == Kind::Numeral("2")) {
        newer.into_iter().try_for_each(|(key, command)| add_info(&mut info, key, command))?;
    }
    Ok((info, definitions))
}

fn add_info<'a>(info: &mut Info<'a>, key: &'a str, command: Sexp<'a>) -> Result<(), Malformed> {
    let items = if let Kind::List(items) = command.kind { items.into_vec() } else { Vec::new() };
    if items.into_iter().nth(2).is_none_or(|value| info.insert(key, value).is_some()) {
        return Malformed::at(
            command.offset,
            format!("`:{key}` must be given once, with one value"),
        );
    }
    Ok(())
}

fn invariant<'a>(
    definitions: Vec<Definition<'a>>,
    text_bytes: usize,
    net: &Net,
) -> Result<Option<Invariant<'a>>, Malformed> {
    let Some(main) = definitions.iter().position(|definition| definition.name.is("invariant"))
    else {
        return definitions
            .first()
            .map_or(Ok(None), |first| first.name.fault("no definition is called `invariant`"));
    };
    let arguments = definitions[main].arguments(|name| Variable::from_symbol(name, net))?;
    Ok(Some(Invariant { definitions, main, arguments, text_bytes }))
}

/// Takes from `info` what the evidence uses.
fn evidence<I>(
    info: &mut Info,
    invariant: Option<I>,
    verdict: Verdict,
    is_version_2: bool,
    net: &Net,
    meter: Meter,
) -> Result<Evidence<I>, Malformed> {
    let single = info
        .remove("trace")
        .map(|steps| trace(&steps, info.remove("initial").as_ref(), net, meter));
    let transition = |id: &Sexp| node(id, net.transitions.folded(), "transition");
    Ok(match (invariant, single.transpose()?) {
        (Some(invariant), Some(trace)) if matches!(verdict, Verdict::Bound(_)) => {
            Evidence::Bound(invariant, trace)
        }
        (Some(invariant), Some(trace)) if is_version_2 => Evidence::After {
            trace,
            transition: info.remove("transition").as_ref().map(transition).transpose()?,
            invariant,
        },
        (Some(_), Some(_)) => {
            return Malformed::at(0, "the certificate has both a trace and an invariant");
        }
        (None, Some(trace)) => match info.remove("pump") {
            Some(pump) if info.contains_key("later-pumps") => Evidence::Pumps(
                trace,
                vec![step(&pump, net, meter)?],
                later_pumps(info, net, meter)?,
            ),
            Some(pump) => Evidence::Pump(trace, vec![step(&pump, net, meter)?]),
            None => Evidence::Trace(trace),
        },
        (Some(invariant), None) => {
            if let Some(limit) = info.remove("limit") {
                Evidence::Limit(limit.number()?, invariant)
            } else if let Some(place) = info.remove("place") {
                Evidence::InvariantOf(
                    Subject::StablePlace(node(&place, net.places.folded(), "place")?),
                    invariant,
                )
            } else if let Some(dead) = info.remove("transition") {
                Evidence::InvariantOf(Subject::DeadTransition(transition(&dead)?), invariant)
            } else if info.contains_key("transitions") {
                Evidence::Dead {
                    dead: each(info, "transitions", transition)?,
                    invariant,
                    tour: tour(info, net, meter)?,
                    traces: traces(info, net, meter)?,
                }
            } else if info.contains_key("rank") {
                Evidence::Ranking {
                    ranking: ranking(info, net, meter)?,
                    invariant,
                    tour: tour(info, net, meter)?,
                }
            } else {
                Evidence::Invariant(invariant)
            }
        }
        (None, None) if info.contains_key("traces") => Evidence::Traces(traces(info, net, meter)?),
        (None, None) => {
            return Malformed::at(0, "the certificate has neither an invariant nor a trace");
        }
    })
}

/// The items of the list under a key. A key that is not there has none.
fn each<T>(
    info: &mut Info,
    key: &str,
    read: impl FnMut(&Sexp) -> Result<T, Malformed>,
) -> Result<Vec<T>, Malformed> {
    info.remove(key).map_or(Ok(Vec::new()), |items| items.list()?.iter().map(read).collect())
}

fn traces(info: &mut Info, net: &Net, meter: Meter) -> Result<Vec<Trace>, Malformed> {
    let initials = info.remove("initials");
    let mut initials = initials.as_ref().map_or(Ok(&[][..]), Sexp::list)?.iter();
    each(info, "traces", |steps| trace(steps, initials.next(), net, meter))
}

fn later_pumps(info: &mut Info, net: &Net, meter: Meter) -> Result<Vec<LaterPump>, Malformed> {
    each(info, "later-pumps", |later| {
        let (lead, pump) = later.pair()?;
        Ok(LaterPump {
            lead: trace(lead, None, net, meter)?.steps,
            pump: trace(pump, None, net, meter)?.steps,
        })
    })
}

fn tour(info: &mut Info, net: &Net, meter: Meter) -> Result<Vec<Branch>, Malformed> {
    each(info, "tour", |branch| {
        let (kept, steps) = branch.pair()?;
        Ok(Branch { kept: kept.number()?, steps: trace(steps, None, net, meter)?.steps })
    })
}

/// A place, which counts once, or a pair of a place and a number. A numeral has no sign.
fn weighted_place(item: &Sexp, net: &Net, meter: Meter) -> Result<(PlaceId, i64), Malformed> {
    meter.count(1, item.offset)?;
    match item.kind {
        Kind::List(_) => {
            let (id, weight) = item.pair()?;
            Ok((node(id, &net.places, "place")?, weight.number()?))
        }
        _ => Ok((node(item, &net.places, "place")?, 1)),
    }
}

fn level(item: &Sexp, net: &Net, meter: Meter) -> Result<Level, Malformed> {
    let state = |state: &Sexp| {
        let tokens = state.list()?.iter().map(|item| weighted_place(item, net, meter));
        let tokens: BTreeMap<_, _> = tokens.collect::<Result<_, _>>()?;
        if tokens.len() < state.list()?.len() {
            state.fault("a place is listed twice")
        } else {
            Ok(tokens)
        }
    };
    let edges = |node: &Sexp| {
        let edge = |edge: &[Sexp]| match edge {
            [state, child] => Ok((state.number()?, child.number()?)),
            _ => node.fault("each edge has two numbers"),
        };
        meter.count(1 + node.list()?.len(), node.offset)?;
        node.list()?.chunks(2).map(edge).collect()
    };
    let (states, nodes) = item.pair()?;
    Ok(Level {
        states: states.list()?.iter().map(state).collect::<Result<_, _>>()?,
        nodes: nodes.list()?.iter().map(edges).collect::<Result<_, _>>()?,
    })
}

fn ranking(info: &mut Info, net: &Net, meter: Meter) -> Result<Ranking, Malformed> {
    let rank = each(info, "rank", |sum| match &sum.kind {
        Kind::List(terms) => terms.iter().map(|term| weighted_place(term, net, meter)).collect(),
        _ => Ok(vec![weighted_place(sum, net, meter)?]),
    })?;
    let sequence = |steps: &Sexp| trace(steps, None, net, meter).map(|trace| trace.steps);
    Ok(Ranking {
        rank,
        moves: each(info, "moves", sequence)?,
        exits: each(info, "exits", sequence)?,
    })
}

fn trace(steps: &Sexp, listed: Option<&Sexp>, net: &Net, meter: Meter) -> Result<Trace, Malformed> {
    let mut initial = BTreeMap::new();
    for entry in listed.map_or(Ok(&[][..]), Sexp::list)? {
        let (place, tokens) = entry.pair()?;
        if initial.insert(node(place, &net.places, "place")?, tokens.number()?).is_some() {
            return place.fault("this place is listed twice");
        }
    }
    steps.list()?;
    let steps = match step(steps, net, meter)? {
        Step::Repeat(1, steps) => steps.into_vec(),
        repeated => vec![repeated],
    };
    Ok(Trace { initial, steps })
}

fn step(item: &Sexp, net: &Net, meter: Meter) -> Result<Step, Malformed> {
    meter.count(1, item.offset)?;
    let Kind::List(items) = &item.kind else {
        return node(item, &net.transitions, "transition").map(Step::Fire);
    };
    let (count, body) = match &items[..] {
        [count @ Sexp { kind: Kind::Numeral(_), .. }, body @ ..] => (count.number()?, body),
        body => (1, body),
    };
    Ok(Step::Repeat(
        count,
        body.iter().map(|item| step(item, net, meter)).collect::<Result<_, _>>()?,
    ))
}

fn node(id: &Sexp, nodes: &Nodes, kind: &str) -> Result<usize, Malformed> {
    let text = id.text()?;
    nodes.ids.find(&text).map_or_else(|| id.fault(format!("unknown {kind} `{text:.80}`")), Ok)
}
