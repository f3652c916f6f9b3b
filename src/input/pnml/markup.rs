//! Markup that the reader passes over. Most of it is layout. Where its name suggests a marking, a
//! weight, a capacity or a kind of arc, the user gets a warning.

use super::graph::Graph;
use crate::input::xml::Element;

/// What the markup belongs to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Owner {
    Net,
    Place,
    Transition,
    Arc,
}

/// A name with one of these is about the drawing, like TAPAAL's `markingOffsetX`.
const LAYOUT: [&str; 10] = [
    "offset", "position", "graphic", "font", "line", "arrow", "style", "display", "visible",
    "shape",
];

/// Tools whose data beside the nodes of a net is known to leave its behaviour alone.
const TOOLS_WITH_LAYOUT: [&str; 6] = ["nupn", "WoPeD", "Yasper", "ProM", "JARP", "org.pnml.tool"];

impl Owner {
    /// What suggests behaviour: parts of a name, and words too short to be looked for inside others.
    fn signs(self) -> (&'static [&'static str], &'static [&'static str]) {
        match self {
            Self::Net => (
                &["marking", "capacit", "inhibit", "weight", "multiplicit"],
                &["arc", "arcs", "tokens", "m0"],
            ),
            Self::Place => (
                &["mark", "token", "capacit", "initial", "limit"],
                &["m0", "init", "cap", "max", "bound", "count", "value", "k"],
            ),
            Self::Transition => (
                &["guard", "condition", "priorit", "inhibit", "interval", "delay"],
                &[
                    "eft", "lft", "arc", "input", "inputs", "output", "outputs", "pre", "post",
                    "reset",
                ],
            ),
            Self::Arc => (
                &[
                    "weight",
                    "mult",
                    "inscription",
                    "cardinalit",
                    "inhibit",
                    "reset",
                    "type",
                    "kind",
                    "token",
                    "valuation",
                    "expression",
                    "direction",
                ],
                &["read", "test", "value", "count", "w", "capacity", "equal"],
            ),
        }
    }
}

fn looks_like_behaviour(name: &str, owner: Owner) -> bool {
    let (parts, words) = owner.signs();
    let folded = name.to_ascii_lowercase();
    // `isRead` and `is-read` both have the word `read`.
    let mut spaced = String::new();
    for letter in name.chars() {
        spaced.extend(letter.is_ascii_uppercase().then_some(' '));
        spaced.push(letter.to_ascii_lowercase());
    }
    let mut own_words = spaced.split([' ', '-', '_', '.']).chain([folded.as_str()]);
    (parts.iter().any(|part| folded.contains(part)) || own_words.any(|word| words.contains(&word)))
        && !LAYOUT.iter().any(|part| folded.contains(part))
        && !folded.starts_with("remark")
}

pub fn is_known_layout(element: Element) -> bool {
    element.name() == "toolspecific"
        && element
            .attribute("tool")
            .is_some_and(|tool| TOOLS_WITH_LAYOUT.iter().any(|known| tool.starts_with(known)))
}

/// Whether a label inside `<toolspecific>` is one that this tool is known to write and to mean.
pub fn counts(toolspecific: Element, label: &str) -> bool {
    match toolspecific.attribute("tool") {
        Some("Petri.NET") => {
            ["capacity", "weight", "priority", "condition", "command"].contains(&label)
        }
        Some("WoPeD") => label == "subprocess",
        _ => false,
    }
}

pub fn pass_over_attribute(graph: &mut Graph, element: Element, key: &str, owner: Owner) {
    if !["id", "name", "source", "target"].contains(&key) && looks_like_behaviour(key, owner) {
        warn(graph, element, owner, format!("the attribute `{key}` of <{}>", element.name()));
    }
}

pub fn pass_over(graph: &mut Graph, element: Element, owner: Owner) {
    match (element.name(), element.attribute("tool")) {
        // Yasper's are simulation settings, such as how likely an arc is to be taken.
        ("name", _) | ("toolspecific", Some("Yasper")) => {}
        ("toolspecific", tool) => {
            let tool =
                tool.map_or("an unnamed tool".to_owned(), |tool| format!("the tool `{tool}`"));
            let unread = element.children().filter(|child| !counts(element, child.name()));
            let own = suspect_attribute(element, owner).map(|name| (element, name));
            if let Some((at, name)) =
                own.or_else(|| unread.filter_map(|child| suspect(child, owner)).next())
            {
                warn(graph, at, owner, format!("`{name}` in the data of {tool}"));
            }
        }
        (outer, _) => match suspect(element, owner) {
            Some((at, name)) if name == outer => warn(graph, at, owner, format!("<{outer}>")),
            Some((at, name)) => warn(graph, at, owner, format!("`{name}` in <{outer}>")),
            None => {}
        },
    }
}

/// The first name in an element that suggests behaviour.
fn suspect(element: Element<'_>, owner: Owner) -> Option<(Element<'_>, &str)> {
    // A `<value>` only holds the text of the label around it.
    let own =
        Some(element.name()).filter(|&name| name != "value" && looks_like_behaviour(name, owner));
    match own.or_else(|| suspect_attribute(element, owner)) {
        Some(name) => Some((element, name)),
        None => element.children().find_map(|child| suspect(child, owner)),
    }
}

fn suspect_attribute(element: Element<'_>, owner: Owner) -> Option<&str> {
    let name = |(key, value)| if key == "key" || key == "name" { value } else { key };
    element
        .attributes()
        .map(name)
        .find(|&name| name != "value" && looks_like_behaviour(name, owner))
}

/// Each kind of markup gets one warning, where it first stands.
pub fn warn(graph: &mut Graph, at: Element, owner: Owner, markup: String) {
    let cause =
        format!("{markup} looks like behaviour, but its meaning is not known, so it is ignored");
    if graph.warned.insert((owner, markup)) {
        graph.builder.warnings.push(at.error(cause));
    }
}
