//! XML markup that no reader consumed. It gets a warning unless it is known to be inert, which means
//! that it has no bearing on what can fire. A tool's private data is inert unless a name in it
//! suggests behaviour.

use super::builder::NetBuilder;
use super::xml::Element;

/// What the markup belongs to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Owner {
    Net,
    Place,
    Transition,
    Arc,
}

/// A name that contains one of these is about the drawing, like TAPAAL's `markingOffsetX`.
const LAYOUT_PARTS: [&str; 14] = [
    "offset",
    "position",
    "graphic",
    "font",
    "arrow",
    "style",
    "display",
    "visible",
    "shape",
    "magnet",
    "coord",
    "layout",
    "linetype",
    "linewidth",
];
/// So is a name that has one of these as a word. `deadline` has none.
const LAYOUT_WORDS: [&str; 22] = [
    "x",
    "y",
    "line",
    "width",
    "height",
    "angle",
    "rotation",
    "orientation",
    "point",
    "points",
    "bendpoint",
    "bendpoints",
    "spline",
    "fill",
    "border",
    "radius",
    "dimension",
    "zoom",
    "grid",
    "show",
    "hidden",
    "layer",
];
/// A name that ends with one of these words describes or identifies something.
const DESCRIPTIONS: [&str; 22] = [
    "id",
    "uuid",
    "name",
    "label",
    "labels",
    "title",
    "description",
    "comment",
    "comments",
    "note",
    "notes",
    "remark",
    "annotation",
    "documentation",
    "author",
    "date",
    "version",
    "tool",
    "provider",
    "lang",
    "activity",
    "url",
];

/// Tools whose data beside the nodes of a net is known to leave its behaviour alone.
const TOOLS_WITH_LAYOUT: [&str; 6] = ["nupn", "WoPeD", "Yasper", "ProM", "JARP", "org.pnml.tool"];

impl Owner {
    /// The names that editors are known to write, and that are inert by themselves. Rates and
    /// probabilities only say how likely a firing is, and data matters only through a guard.
    fn inert_names(self) -> &'static [&'static str] {
        match self {
            Self::Net => &[
                "type",
                "active",
                "token",
                "tokenclass",
                "declaration",
                "variables",
                "k-bound",
                "stateGroup",
                "definition",
                "rateparameter",
                "text",
            ],
            Self::Place => &["ref", "text", "superposition-tags", "alt-name-fn"],
            Self::Transition => &[
                "rate",
                "weight",
                "infiniteServer",
                "nservers",
                "firingMode",
                "readVariable",
                "writeVariable",
                "urgent",
                "subprocess",
                "silent",
                "text",
                "superposition-tags",
                "alt-name-fn",
            ],
            Self::Arc => &["transition", "probability", "broken", "mult-k"],
        }
    }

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
                &["guard", "condition", "priorit", "inhibit", "interval", "delay", "deadline"],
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

/// In lower case. `isRead` and `is-read` both have the words `is` and `read`.
fn words(name: &str) -> Vec<String> {
    let (mut words, mut follows_capital) = (vec![String::new()], true);
    for letter in name.chars() {
        let is_separator = "-_.".contains(letter);
        if is_separator || letter.is_ascii_uppercase() && !follows_capital {
            words.push(String::new());
        }
        follows_capital = letter.is_ascii_uppercase();
        if let Some(word) = words.last_mut().filter(|_| !is_separator) {
            word.push(letter.to_ascii_lowercase());
        }
    }
    words
}

fn is_layout(name: &str) -> bool {
    let folded = name.to_ascii_lowercase();
    LAYOUT_PARTS.iter().any(|part| folded.contains(part))
        || words(name).iter().any(|word| LAYOUT_WORDS.contains(&word.as_str()))
}

fn looks_like_behaviour(name: &str, owner: Owner) -> bool {
    let (parts, signs) = owner.signs();
    let folded = name.to_ascii_lowercase();
    let has_sign = parts.iter().any(|part| folded.contains(part))
        || signs.contains(&folded.as_str())
        || words(name).iter().any(|word| signs.contains(&word.as_str()));
    has_sign && !is_layout(name) && !folded.starts_with("remark")
}

fn is_inert(name: &str, owner: Owner) -> bool {
    owner.inert_names().contains(&name)
        || is_layout(name)
        || words(name).last().is_some_and(|word| DESCRIPTIONS.contains(&word.as_str()))
            && !looks_like_behaviour(name, owner)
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
        Some("ReConNet") => label == "weight",
        Some("WoPeD") => label == "subprocess",
        _ => false,
    }
}

pub fn pass_over_attribute(builder: &mut NetBuilder, element: Element, key: &str, owner: Owner) {
    if matches!(key, "id" | "name" | "source" | "target" | "x" | "y")
        || builder.settled_attributes[owner as usize].contains(key)
    {
        return;
    }
    builder.settled_attributes[owner as usize].insert(key.to_owned());
    if !is_inert(key, owner) {
        warn(builder, element, owner, format!("the attribute `{key}` of <{}>", element.name()));
    }
}

pub fn pass_over(builder: &mut NetBuilder, element: Element, owner: Owner) {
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
                warn(builder, at, owner, format!("`{name}` in the data of {tool}"));
            }
        }
        (outer, _) if owner.inert_names().contains(&outer) => {}
        (outer, _) => match suspect(element, owner) {
            Some((at, name)) if name != outer => {
                warn(builder, at, owner, format!("`{name}` in <{outer}>"));
            }
            _ if is_inert(outer, owner) => {}
            _ => warn(builder, element, owner, format!("<{outer}>")),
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
pub fn warn(builder: &mut NetBuilder, at: Element, owner: Owner, markup: String) {
    let cause =
        format!("{markup} may bear on behaviour, but its meaning is not known, so it is ignored");
    if builder.warned.insert((owner, markup)) {
        builder.warnings.push(at.error(cause));
    }
}
