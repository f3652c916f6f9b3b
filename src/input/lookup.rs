//! From the names that users write to places and transitions.

use std::cell::RefCell;

use indexmap::IndexSet;

use super::error::Result;
use super::tokens::Tokens;
use crate::model::{Net, Nodes};

/// How many characters of a name are compared, which bounds the cost of a suggestion.
const COMPARED_CHARACTERS: usize = 100;
/// A name is suggested if at most one character in this many has to change.
const CHARACTERS_PER_TYPO: usize = 3;

#[derive(Clone, Copy)]
pub enum Kind {
    Place,
    Transition,
}

impl Kind {
    pub fn word(self) -> &'static str {
        match self {
            Self::Place => "place",
            Self::Transition => "transition",
        }
    }
}

/// The net that a property speaks of, and what the user should know about how it was read.
pub struct Scope<'a> {
    pub net: &'a Net,
    notes: RefCell<IndexSet<String>>,
}

impl<'a> Scope<'a> {
    pub fn new(net: &'a Net) -> Self {
        Self { net, notes: RefCell::default() }
    }

    pub fn note(&self, text: String) {
        self.notes.borrow_mut().insert(text);
    }

    pub fn into_notes(self) -> Vec<String> {
        self.notes.into_inner().into_iter().collect()
    }

    pub fn find(&self, kind: Kind, name: &str) -> std::result::Result<usize, String> {
        let nodes = match kind {
            Kind::Place => &self.net.places,
            Kind::Transition => &self.net.transitions,
        };
        let node = find(nodes, kind.word(), name)?;
        if nodes.id(node) == name && nodes.is_display_name(name) {
            self.note(format!(
                "warning: `{name}` is one {}'s id and another's display name; it is read as the id",
                kind.word()
            ));
        }
        Ok(node)
    }

    /// The node that the current token names.
    pub fn next(&self, tokens: &mut Tokens, kind: Kind) -> Result<usize> {
        let offset = tokens.offset;
        let name = tokens.name(kind.word())?;
        self.find(kind, &name).map_err(|cause| tokens.position_of(offset).error(cause))
    }
}

/// The node called `name`, or a message with the names that may have been meant.
fn find(nodes: &Nodes, kind: &str, name: &str) -> std::result::Result<usize, String> {
    nodes.find(name).ok_or_else(|| {
        let in_component = format!(".{name}");
        let is_namesake = |&node: &usize| {
            nodes.display_name(node) == Some(name) || nodes.id(node).ends_with(&in_component)
        };
        let ids: Vec<_> = nodes
            .all()
            .filter(is_namesake)
            .take(5)
            .map(|node| format!("`{}`", nodes.id(node)))
            .collect();
        if ids.len() > 1 {
            return format!("the name `{name}` is ambiguous; use an id: {}", ids.join(", "));
        }
        let known = nodes.ids.iter().chain(nodes.all().filter_map(|node| nodes.display_name(node)));
        match nearest(name, known) {
            Some(nearest) => format!("unknown {kind} `{name}`; did you mean `{nearest}`?"),
            None => format!("unknown {kind} `{name}`"),
        }
    })
}

/// The node that the current token of a net's file names.
pub fn next(tokens: &mut Tokens, nodes: &Nodes, kind: &str) -> Result<usize> {
    let offset = tokens.offset;
    let name = tokens.name(kind)?;
    find(nodes, kind, &name).map_err(|cause| tokens.position_of(offset).error(cause))
}

fn nearest<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let folded = |text: &str| format!("{text:.COMPARED_CHARACTERS$}").to_lowercase();
    let name = folded(name);
    let length = name.chars().count();
    let (distance, nearest) = known
        .map(|candidate| (strsim::osa_distance(&name, &folded(candidate)), candidate))
        .min_by_key(|&(distance, _)| distance)?;
    (distance < length && distance <= (length / CHARACTERS_PER_TYPO).max(1)).then_some(nearest)
}
