//! From the names that users write to places and transitions.

use super::error::Result;
use super::tokens::Tokens;
use crate::model::Nodes;

/// How many characters of a name are compared, which bounds the cost of a suggestion.
const COMPARED_CHARACTERS: usize = 100;

/// The node called `name`, or a message with the nearest name.
pub fn find(nodes: &Nodes, kind: &str, name: &str) -> std::result::Result<usize, String> {
    nodes.find(name).ok_or_else(|| {
        let namesakes = nodes.all().filter(|&node| nodes.display_name(node) == Some(name));
        let ids: Vec<_> = namesakes.take(5).map(|node| format!("`{}`", nodes.id(node))).collect();
        if !ids.is_empty() {
            return format!("the name `{name}` is ambiguous; use an id: {}", ids.join(", "));
        }
        let known = nodes.ids.iter().chain(nodes.all().filter_map(|node| nodes.display_name(node)));
        match nearest(name, known) {
            Some(nearest) => format!("unknown {kind} `{name}`; did you mean `{nearest}`?"),
            None => format!("unknown {kind} `{name}`"),
        }
    })
}

/// The node that the current token names.
pub fn next(tokens: &mut Tokens, nodes: &Nodes, kind: &str) -> Result<usize> {
    let offset = tokens.offset;
    let name = tokens.name(kind)?;
    find(nodes, kind, &name).map_err(|cause| tokens.position_of(offset).error(cause))
}

fn nearest<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let folded = |text: &str| format!("{text:.COMPARED_CHARACTERS$}").to_lowercase();
    let name = folded(name);
    known.min_by_key(|candidate| strsim::osa_distance(&name, &folded(candidate)))
}
