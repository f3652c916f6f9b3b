//! XML subtrees, held in a few flat buffers.

use std::ops::Range;

use quick_xml::events::BytesStart;

use super::entities::Entities;
use super::error::{Position, Result};

/// Subtrees one after the other, each in document order.
#[derive(Default)]
pub struct Forest {
    strings: String,
    nodes: Vec<Node>,
    attributes: Vec<(Range<usize>, Range<usize>)>,
}

struct Node {
    name: Range<usize>,
    attributes: Range<usize>,
    text: Range<usize>,
    /// The first node that is not a descendant.
    end: usize,
    position: Position,
}

impl Forest {
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn element(&self, index: usize) -> Element<'_> {
        Element { forest: self, index }
    }

    pub fn roots(&self) -> impl Iterator<Item = Element<'_>> {
        self.siblings(0..self.len())
    }

    fn siblings(&self, nodes: Range<usize>) -> impl Iterator<Item = Element<'_>> {
        let at = move |index| (index < nodes.end).then(|| self.element(index));
        std::iter::successors(at(nodes.start), move |sibling| at(sibling.node().end))
    }

    /// Appends a subtree of another forest, and returns the index of its root.
    pub fn copy(&mut self, element: Element) -> usize {
        let (index, first) = (self.len(), self.attributes.len());
        let name = self.store(element.name());
        for (key, value) in element.attributes() {
            let attribute = (self.store(key), self.store(value));
            self.attributes.push(attribute);
        }
        let (attributes, position) = (first..self.attributes.len(), element.position());
        self.nodes.push(Node { name, attributes, text: 0..0, end: index + 1, position });
        element.children().for_each(|child| _ = self.copy(child));
        self.close_element(index, element.text());
        index
    }

    /// Drops the elements from `index` on.
    pub fn truncate(&mut self, index: usize) {
        if let Some(first) = self.nodes.get(index) {
            self.strings.truncate(first.name.start);
            self.attributes.truncate(first.attributes.start);
            self.nodes.truncate(index);
        }
    }

    pub fn close_element(&mut self, index: usize, text: &str) {
        (self.nodes[index].text, self.nodes[index].end) = (self.store(text), self.len());
    }

    fn store(&mut self, text: &str) -> Range<usize> {
        self.strings.push_str(text);
        self.strings.len() - text.len()..self.strings.len()
    }

    pub fn open_element(
        &mut self,
        tag: &BytesStart,
        at: Position,
        entities: &mut Entities,
    ) -> Result<()> {
        let name = match local(tag.name().0) {
            "object" => self.store(name_of_object(tag)),
            name => self.store(name),
        };
        let first = self.attributes.len();
        for attribute in tag.attributes() {
            let attribute =
                attribute.map_err(|error| at.error(format!("malformed XML: {error}")))?;
            // Of the schema's attributes, only a special kind of node or arc bears on the net.
            let key = if attribute.key.0.starts_with("xmlns") {
                continue;
            } else if attribute.key.0.starts_with("xsi:") {
                let own = &self.strings[name.clone()];
                let is_special = attribute.key.0 == "xsi:type"
                    && ["place", "transition", "arc"].contains(&own)
                    && !local(&attribute.value).eq_ignore_ascii_case(own);
                if !is_special {
                    continue;
                }
                self.store(attribute.key.0)
            } else {
                self.store(local(attribute.key.0))
            };
            entities
                .expand(&attribute.value, &mut self.strings)
                .map_err(|cause| at.error(cause))?;
            self.attributes.push((key.clone(), key.end..self.strings.len()));
        }
        let (attributes, end) = (first..self.attributes.len(), self.nodes.len() + 1);
        self.nodes.push(Node { name, attributes, text: 0..0, end, position: at });
        Ok(())
    }
}

/// ePNK may write `<object xsi:type="Place">` for `<place>`, and so on.
fn name_of_object(tag: &BytesStart) -> &'static str {
    let kind = tag.attributes().flatten().find(|attribute| attribute.key.0 == "xsi:type");
    match kind.as_ref().map(|kind| local(&kind.value)) {
        Some("Place") => "place",
        Some("Transition") => "transition",
        Some("Arc") => "arc",
        Some("Page") => "page",
        Some("RefPlace") => "referencePlace",
        Some("RefTransition") => "referenceTransition",
        _ => "object",
    }
}

fn local(name: &str) -> &str {
    name.bytes().rposition(|byte| byte == b':').map_or(name, |colon| &name[colon + 1..])
}

#[derive(Clone, Copy)]
pub struct Element<'a> {
    forest: &'a Forest,
    index: usize,
}

impl<'a> Element<'a> {
    fn node(self) -> &'a Node {
        &self.forest.nodes[self.index]
    }

    fn string(self, range: &Range<usize>) -> &'a str {
        &self.forest.strings[range.clone()]
    }

    pub fn name(self) -> &'a str {
        self.string(&self.node().name)
    }

    /// The element's own text, trimmed.
    pub fn text(self) -> &'a str {
        self.string(&self.node().text)
    }

    pub fn position(self) -> Position {
        self.node().position
    }

    pub fn error(self, cause: impl std::fmt::Display) -> super::InputError {
        self.position().error(cause)
    }

    /// The attributes, with their values trimmed.
    pub fn attributes(self) -> impl Iterator<Item = (&'a str, &'a str)> {
        let attributes = self.forest.attributes[self.node().attributes.clone()].iter();
        attributes.map(move |(key, value)| (self.string(key), self.string(value).trim()))
    }

    pub fn attribute(self, name: &str) -> Option<&'a str> {
        self.attributes().find(|(key, _)| *key == name).map(|(_, value)| value)
    }

    pub fn required(self, name: &str) -> Result<&'a str> {
        let value = self.attribute(name).filter(|value| !value.is_empty());
        value.ok_or_else(|| self.error(format!("<{}> has no `{name}` attribute", self.name())))
    }

    pub fn children(self) -> impl Iterator<Item = Self> {
        self.forest.siblings(self.index + 1..self.node().end)
    }

    pub fn child(self, name: &str) -> Option<Self> {
        self.children().find(|child| child.name() == name)
    }
}
