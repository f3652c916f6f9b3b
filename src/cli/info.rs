//! `smpt-prove info`: what was read.

use std::iter::once_with;

use indexmap::IndexMap;
use num_bigint::BigInt;
use serde_json::{Value, json};

use super::problem_args::{NetArgs, PropertyArgs};
use super::supervisor::Fallback;
use crate::console::{note, one_field, one_line, print};
use crate::input::{NetFile, Query, show_question, spell};
use crate::model::{Net, Nodes, Property};
use crate::prove::Setback;
use crate::prove::semiflows::{self, Semiflow};
use crate::setup::Result;
use crate::smt::Budget;

/// A large net gets its first names only, in the text and in JSON.
const LISTED_IN_TEXT: usize = 200;
const LISTED_IN_JSON: usize = 10_000;
/// A coloured net with more is not unfolded just to be described.
const MOST_BINDINGS_COUNTED: usize = 5_000_000;
const KINDS_OF_INVARIANTS: [&str; 2] = ["place_invariants", "transition_invariants"];

fn features(file: &NetFile) -> Vec<&'static str> {
    let (net, drawing) = (&file.net, &file.drawing);
    let features = [
        ("colours", file.coloured.is_some()),
        ("weights", drawing.weighted),
        ("read arcs", drawing.read_arcs > 0),
        ("inhibitor arcs", drawing.inhibitor_arcs > 0),
        ("capacities", !drawing.capacities.is_empty()),
        ("several initial markings", !net.open_places.is_empty()),
        ("final marking", !net.final_markings.is_empty()),
        ("target", file.target.is_some()),
        ("queries", !file.queries.is_empty()),
        ("time (ignored)", drawing.time.is_some()),
        ("priorities (ignored)", drawing.priorities.is_some()),
    ];
    features.into_iter().filter(|(_, present)| *present).map(|(name, _)| name).collect()
}

fn names(nodes: &Nodes, limit: usize) -> Vec<String> {
    let is_listed_whole = nodes.len() <= limit;
    // A label needs an index of all names, which a large net is spared.
    nodes
        .all()
        .take(limit)
        .map(|node| spell(if is_listed_whole { nodes.label(node) } else { nodes.id(node) }))
        .collect()
}

pub fn describe(
    args: &NetArgs,
    property: &PropertyArgs,
    json: bool,
    invariants: bool,
    budget: &Budget,
    fallback: &Fallback,
) -> Result<()> {
    let asked = |nodes: &Net, properties: &[Property]| {
        Vec::from_iter(
            properties.iter().map(|one| (one.id.clone(), show_question(nodes, &one.question))),
        )
    };
    let (questions, file) = if property.assuming(property.query()) == Query::Target {
        let file = args.read()?;
        let stored = Query::Target.ask(args.path()?, &file).map(|asked| asked.properties);
        (asked(&file.net, &stored.unwrap_or_default()), file)
    } else {
        args.load(property)
            .map(|problem| (asked(problem.nodes(), &problem.properties), problem.file))?
    };
    let questions = questions.into_iter();
    let unfolding = file.coloured.as_ref().and_then(|coloured| {
        let unfolding = coloured.unfolding(MOST_BINDINGS_COUNTED, budget);
        unfolding.inspect_err(|stop| note(format_args!("note: {stop}"))).ok()
    });
    // Classes and invariants are those of the plain net.
    let plain = unfolding.as_deref().or(file.coloured.is_none().then_some(&file.net));
    let classes = plain.map_or(Vec::new(), Net::classes);
    let (net, drawing) = (&file.net, &file.drawing);
    let initial_tokens: i128 = net.initial_marking.iter().map(|&tokens| i128::from(tokens)).sum();
    let mut counts = vec![
        ("places", net.places.len().to_string()),
        ("transitions", net.transitions.len().to_string()),
        ("arcs", drawing.arcs.to_string()),
        ("initial_tokens", initial_tokens.to_string()),
        ("sum_arc_weights", drawing.sum_arc_weights.to_string()),
    ];
    if file.coloured.is_some() {
        counts.retain(|&(key, _)| key != "sum_arc_weights");
    }
    if let Some(unfolding) = &unfolding {
        counts.push(("unfolded_places", unfolding.places.len().to_string()));
        counts.push(("unfolded_transitions", unfolding.transitions.len().to_string()));
    }
    let asked_for_invariants = plain.filter(|_| invariants);
    if json {
        let rest = [
            ("name", json!(net.name)),
            ("features", json!(features(&file))),
            ("classes", json!(classes)),
            ("place_names", json!(names(&net.places, LISTED_IN_JSON))),
            ("transition_names", json!(names(&net.transitions, LISTED_IN_JSON))),
            (
                "properties",
                questions.map(|(id, question)| json!({ "id": id, "question": question })).collect(),
            ),
        ];
        // Written by hand, since a total may not fit the 64 bits of a JSON library's number.
        let rest = rest.into_iter().map(|(key, value): (_, Value)| (key, value.to_string()));
        let mut fields: IndexMap<_, _> = counts.into_iter().chain(rest).collect();
        let object = |fields: &IndexMap<&str, String>| {
            let fields = fields.iter().map(|(key, value)| format!("\"{key}\":{value}"));
            format!("{{{}}}", fields.collect::<Vec<_>>().join(","))
        };
        if asked_for_invariants.is_some() {
            fields.extend(KINDS_OF_INVARIANTS.map(|key| (key, Value::Null.to_string())));
        }
        fallback.set(object(&fields));
        for Invariants { key, nodes, found } in
            asked_for_invariants.into_iter().flat_map(invariants_of)
        {
            let by_id = |semiflow: Semiflow| {
                Value::from_iter(
                    semiflow.into_iter().map(|(node, weight)| (nodes.id(node), weight)),
                )
            };
            let found = found.map_or(Value::Null, |found| found.into_iter().map(by_id).collect());
            fields.insert(key, found.to_string());
            fallback.set(object(&fields));
        }
        fallback.print();
        return Ok(());
    }
    let listed = |nodes: &Nodes| {
        let left_out = nodes.len().saturating_sub(LISTED_IN_TEXT);
        names(nodes, LISTED_IN_TEXT).join(" ")
            + &if left_out > 0 { format!(" ... and {left_out} more") } else { String::new() }
    };
    let lists = [
        ("features", features(&file).join(", ")),
        ("classes", classes.join(", ")),
        ("place_names", listed(&net.places)),
        ("transition_names", listed(&net.transitions)),
    ];
    for (key, value) in [("name", net.name.clone())]
        .into_iter()
        .chain(counts)
        .chain(lists)
        .filter(|(_, value)| !value.is_empty())
    {
        print(format_args!("{:17} {}", key.replace('_', " ") + ":", one_line(value)));
    }
    for (id, question) in questions {
        print(format_args!("{:18}{} {}", "property:", one_field(&id), one_line(question)));
    }
    if let Some(plain) = asked_for_invariants {
        invariants_of(plain).for_each(|invariants| invariants.print(plain));
    }
    Ok(())
}

/// The minimal invariants of one kind. `found` is `None` if they could not be listed.
struct Invariants<'a> {
    key: &'static str,
    nodes: &'a Nodes,
    found: Option<Vec<Semiflow>>,
}

/// Each kind is searched for only when it is asked for, so that the one before can be printed first.
fn invariants_of(net: &Net) -> impl Iterator<Item = Invariants<'_>> {
    let [of_places, of_transitions] = KINDS_OF_INVARIANTS;
    let places =
        once_with(move || (of_places, &net.places, semiflows::place_invariants(&net.additive())));
    let transitions = once_with(move || {
        (of_transitions, &net.transitions, semiflows::transition_invariants(&net.additive()))
    });
    let told = |(key, nodes, found): (&'static str, _, std::result::Result<_, Setback>)| {
        let found = found.inspect_err(|cause| {
            note(format_args!("note: the search for {} {cause}", key.replace('_', " ")))
        });
        Invariants { key, nodes, found: found.ok() }
    };
    places.chain(transitions).map(told)
}

impl Invariants<'_> {
    fn print(&self, net: &Net) {
        let Some(found) = &self.found else { return };
        print(format_args!("{}: {}", self.key.replace('_', " "), found.len()));
        for semiflow in found {
            let term = |(&node, &weight): (&usize, &i64)| {
                let name = spell(self.nodes.label(node));
                if weight == 1 { name } else { format!("{weight}*{name}") }
            };
            let mut line = semiflow.iter().map(term).collect::<Vec<_>>().join(" + ");
            if std::ptr::eq(self.nodes, &net.places)
                && semiflow.keys().all(|&place| net.initial(place).is_fixed())
            {
                let tokens = semiflow
                    .iter()
                    .map(|(&place, &weight)| BigInt::from(weight) * net.initial_marking[place]);
                line += &format!(" = {}", tokens.sum::<BigInt>());
            }
            print(format_args!("  {}", one_line(line)));
        }
    }
}

/// Draws the net as it is analysed: arcs are merged, and a capacity shows as an inhibitor arc.
pub fn dot(args: &NetArgs, budget: &Budget) -> Result<()> {
    let file = args.read()?;
    let net = super::export::plain(&file, args, budget)?;
    let mut lines = vec!["digraph net {".to_owned(), "  rankdir=LR;".to_owned()];
    for place in net.places.all() {
        let tokens = match net.initial(place) {
            tokens if !tokens.is_fixed() => format!(
                "\\n{}..{}",
                tokens.at_least,
                tokens.at_most.map_or(String::new(), |most| most.to_string())
            ),
            tokens if tokens.at_least > 0 => format!("\\n{}", tokens.at_least),
            _ => String::new(),
        };
        lines.push(format!(
            "  p{place} [shape=ellipse, label=\"{}{tokens}\"];",
            escaped(net.places.label(place))
        ));
    }
    for transition in net.transitions.all() {
        lines.push(format!(
            "  t{transition} [shape=box, label=\"{}\"];",
            escaped(net.transitions.label(transition))
        ));
        lines.extend(edges(&net, transition));
    }
    print(lines.join("\n") + "\n}");
    Ok(())
}

fn edges(net: &Net, transition: usize) -> impl Iterator<Item = String> {
    net.additive_effects(transition).iter().flat_map(move |effect| {
        let (input, output) = (
            format!("p{} -> t{transition}", effect.place()),
            format!("t{transition} -> p{}", effect.place()),
        );
        let ends = [(input.clone(), "normal"), (output, "normal"), (input, "odot")];
        ends.into_iter().zip(effect.arc_weights()).filter_map(|((ends, head), weight)| {
            let label = Some(weight?)
                .filter(|&weight| weight != 1)
                .map_or(String::new(), |weight| weight.to_string());
            Some(format!("  {ends} [arrowhead={head}, label=\"{label}\"];"))
        })
    })
}

/// Graphviz reads escapes and HTML entities in a label.
fn escaped(name: &str) -> String {
    one_line(name).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}
