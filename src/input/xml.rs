//! A streaming XML reader that can hold one subtree at a time. Namespace prefixes are dropped.

use std::io::{self, BufRead, BufReader, Read};
use std::ops::Range;

use quick_xml::events::{BytesStart, Event};

use super::entities::Entities;
use super::error::{Position, Result};
use super::limits;
use super::source::NOT_UTF8;
use crate::model::MAX_NESTING;

/// Elements that only say how a net is drawn.
const DECORATIONS: [&str; 2] = ["graphics", "arcpath"];

pub struct XmlReader<'a> {
    events: quick_xml::Reader<Tracked<'a>>,
    buffer: Vec<u8>,
    entities: Entities,
    tree: Tree,
    depth: usize,
}

enum Step {
    Open,
    Close,
    End,
}

impl<'a> XmlReader<'a> {
    pub fn new(stream: Box<dyn Read + 'a>) -> Self {
        let stream = BufReader::with_capacity(1 << 16, stream);
        let tracked = Tracked { stream, position: Position::START, total: 0, in_token: 0 };
        let mut events = quick_xml::Reader::from_reader(tracked);
        events.config_mut().expand_empty_elements = true;
        let (entities, tree) = Default::default();
        Self { events, buffer: Vec::new(), entities, tree, depth: 0 }
    }

    /// Enters the next child of the current element. At the end of that element, leaves it.
    pub fn next_child(&mut self) -> Result<bool> {
        self.tree.clear();
        Ok(matches!(self.step(true, None)?, Step::Open))
    }

    /// The element just entered. It has its content only after [`Self::read_content`].
    pub fn element(&self) -> Element<'_> {
        Element { tree: &self.tree, index: 0 }
    }

    /// Reads the element just entered to its end.
    pub fn read_content(&mut self) -> Result<Element<'_>> {
        let mut open = std::mem::take(&mut self.tree.open);
        // The text of the open elements, outermost first.
        let mut text = std::mem::take(&mut self.tree.open_text);
        open.push((0, 0));
        while let Some(&(index, text_start)) = open.last() {
            if let Step::Open = self.step(true, Some(&mut text))? {
                let child = self.tree.nodes.len() - 1;
                let element = Element { tree: &self.tree, index: child };
                if child > limits::XML_TREE_ELEMENTS {
                    return Err(element.error("too many elements in one node or property"));
                } else if DECORATIONS.contains(&element.name()) {
                    self.tree.nodes.pop();
                    self.skip_content()?;
                } else {
                    open.push((child, text.len()));
                }
            } else {
                let own_text = self.tree.store(text[text_start..].trim());
                text.truncate(text_start);
                let end = self.tree.nodes.len();
                (self.tree.nodes[index].text, self.tree.nodes[index].end) = (own_text, end);
                open.pop();
            }
        }
        (self.tree.open, self.tree.open_text) = (open, text);
        Ok(self.element())
    }

    /// Passes over the rest of the element just entered.
    pub fn skip_content(&mut self) -> Result<()> {
        let depth = self.depth;
        while self.depth >= depth {
            self.step(false, None)?;
        }
        Ok(())
    }

    /// Reads up to the next tag.
    fn step(&mut self, keep_tag: bool, mut text: Option<&mut String>) -> Result<Step> {
        loop {
            self.buffer.clear();
            self.events.get_mut().in_token = 0;
            let at = self.events.get_ref().position;
            let event =
                self.events.read_event_into(&mut self.buffer).map_err(|error| match error {
                    quick_xml::Error::Encoding(_) => at.error(NOT_UTF8),
                    quick_xml::Error::Io(error) => at.error(error),
                    error => at.error(format!("malformed XML: {error}")),
                })?;
            match (event, text.as_deref_mut()) {
                (Event::Start(tag), _) => {
                    self.depth += 1;
                    if self.depth > MAX_NESTING {
                        return Err(at.error(limits::too_deep()));
                    } else if keep_tag {
                        self.tree.open_element(&tag, at, &mut self.entities)?;
                    }
                    return Ok(Step::Open);
                }
                (Event::End(_), _) => {
                    self.depth -= 1;
                    return Ok(Step::Close);
                }
                (Event::Eof, _) if self.depth == 0 => return Ok(Step::End),
                (Event::Eof, _) => return Err(at.error("the file ends inside an XML element")),
                (Event::Text(content), Some(text)) => text.push_str(&content),
                (Event::CData(content), Some(text)) => text.push_str(&content),
                // Resolved even where text is ignored, since an entity could stand for elements.
                (Event::GeneralRef(name), text) => {
                    let mut ignored = String::new();
                    let resolved = self.entities.resolve(&name, text.unwrap_or(&mut ignored));
                    resolved.map_err(|cause| at.error(cause))?;
                }
                (Event::DocType(doctype), _) => {
                    self.entities.declare(&doctype).map_err(|cause| at.error(cause))?;
                }
                _ => {}
            }
        }
    }
}

/// One subtree in document order, in buffers that are reused for the next.
#[derive(Default)]
struct Tree {
    strings: String,
    nodes: Vec<Node>,
    attributes: Vec<(Range<usize>, Range<usize>)>,
    open: Vec<(usize, usize)>,
    open_text: String,
}

struct Node {
    name: Range<usize>,
    attributes: Range<usize>,
    text: Range<usize>,
    /// The first node that is not a descendant.
    end: usize,
    position: Position,
}

impl Tree {
    fn clear(&mut self) {
        self.strings.clear();
        self.nodes.clear();
        self.attributes.clear();
    }

    fn store(&mut self, text: &str) -> Range<usize> {
        self.strings.push_str(text);
        self.strings.len() - text.len()..self.strings.len()
    }

    fn open_element(
        &mut self,
        tag: &BytesStart,
        at: Position,
        entities: &mut Entities,
    ) -> Result<()> {
        let name = self.store(local(tag.name().0));
        let first = self.attributes.len();
        for attribute in tag.attributes() {
            let attribute =
                attribute.map_err(|error| at.error(format!("malformed XML: {error}")))?;
            // `xsi:type` and namespace declarations say nothing about the net.
            if attribute.key.0.starts_with("xsi:") || attribute.key.0.starts_with("xmlns") {
                continue;
            }
            let key = self.store(local(attribute.key.0));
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

fn local(name: &str) -> &str {
    name.bytes().rposition(|byte| byte == b':').map_or(name, |colon| &name[colon + 1..])
}

#[derive(Clone, Copy)]
pub struct Element<'a> {
    tree: &'a Tree,
    index: usize,
}

impl<'a> Element<'a> {
    fn node(self) -> &'a Node {
        &self.tree.nodes[self.index]
    }

    fn string(self, range: &Range<usize>) -> &'a str {
        &self.tree.strings[range.clone()]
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
        let attributes = self.tree.attributes[self.node().attributes.clone()].iter();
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
        let end = self.node().end;
        let at = move |index| (index < end).then_some(Self { index, ..self });
        std::iter::successors(at(self.index + 1), move |child| at(child.node().end))
    }

    pub fn child(self, name: &str) -> Option<Self> {
        self.children().find(|child| child.name() == name)
    }
}

/// Keeps the line and column, and enforces the limits on size.
struct Tracked<'a> {
    stream: BufReader<Box<dyn Read + 'a>>,
    position: Position,
    total: u64,
    in_token: usize,
}

impl Read for Tracked<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.fill_buf()?.read(buffer)?;
        self.consume(read);
        Ok(read)
    }
}

impl BufRead for Tracked<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.in_token > limits::XML_TOKEN_BYTES {
            return Err(io::Error::other("one tag or text is longer than the limit of 64 MiB"));
        } else if self.total > limits::XML_BYTES {
            return Err(io::Error::other("file too large: the limit is 8 GiB"));
        }
        self.stream.fill_buf()
    }

    fn consume(&mut self, amount: usize) {
        self.position.advance(&self.stream.buffer()[..amount]);
        self.total += amount as u64;
        self.in_token += amount;
        self.stream.consume(amount);
    }
}
