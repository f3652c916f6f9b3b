//! XML entities: the predefined ones, characters, and text declared in the file itself.

use std::collections::HashMap;
use std::rc::Rc;

use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::BytesRef;

use super::limits;

const MAX_ENTITY_DEPTH: usize = 32;

#[derive(Default)]
pub struct Entities {
    /// `None` for an external entity, which is never fetched.
    declared: HashMap<String, Option<Rc<str>>>,
    expanded_bytes: usize,
    depth: usize,
}

impl Entities {
    /// Takes the declarations of a `<!DOCTYPE>`.
    pub fn declare(&mut self, doctype: &str) -> Result<(), String> {
        let mut rest = doctype;
        while let Some((_, markup)) = rest.split_once("<!") {
            rest = markup;
            if let Some(comment) = markup.strip_prefix("--") {
                rest = comment.split_once("-->").map_or("", |(_, after)| after);
            } else if markup.starts_with("ATTLIST") {
                return Err("<!ATTLIST> is not supported: its defaults could change the net".into());
            } else if let Some(declaration) = markup.strip_prefix("ENTITY") {
                let malformed = || "malformed <!ENTITY> declaration".to_owned();
                let (name, value) = declaration
                    .trim_start()
                    .split_once(char::is_whitespace)
                    .ok_or_else(malformed)?;
                if name == "%" {
                    return Err("parameter entities are not supported".into());
                }
                rest = value.trim_start();
                let mut text = None;
                if let Some(quote) = rest.chars().next().filter(|first| ['"', '\''].contains(first))
                {
                    let (value, after) = rest[1..].split_once(quote).ok_or_else(malformed)?;
                    (text, rest) = (Some(value.into()), after);
                }
                self.declared.entry(name.to_owned()).or_insert(text);
            }
        }
        Ok(())
    }

    /// Appends `raw` with its references resolved.
    pub fn expand(&mut self, mut raw: &str, out: &mut String) -> Result<(), String> {
        while let Some(start) = raw.bytes().position(|byte| byte == b'&') {
            out.push_str(&raw[..start]);
            let (name, rest) =
                raw[start + 1..].split_once(';').ok_or("`&` must be written `&amp;`")?;
            self.resolve(name, out)?;
            raw = rest;
        }
        out.push_str(raw);
        Ok(())
    }

    /// Appends what `&name;` stands for.
    pub fn resolve(&mut self, name: &str, out: &mut String) -> Result<(), String> {
        let character = BytesRef::new(name).resolve_char_ref();
        if let Some(character) = character.map_err(|error| format!("malformed XML: {error}"))? {
            out.push(character);
            return Ok(());
        } else if let Some(text) = resolve_xml_entity(name) {
            out.push_str(text);
            return Ok(());
        }
        let text = match self.declared.get(name) {
            None => return Err(format!("the entity &{name:.60}; is not declared")),
            Some(None) => return Err(format!("the external entity &{name}; is never fetched")),
            Some(Some(text)) => text.clone(),
        };
        self.expanded_bytes += text.len() + 1;
        if self.expanded_bytes > limits::ENTITY_BYTES || self.depth >= MAX_ENTITY_DEPTH {
            return Err(format!("the entity &{name}; expands past the limit"));
        } else if ["<", "&#60;", "&#x3c;", "&#x3C;"].iter().any(|markup| text.contains(markup)) {
            return Err(format!("the entity &{name}; holds markup, which is not supported"));
        }
        self.depth += 1;
        let expanded = self.expand(&text, out);
        self.depth -= 1;
        expanded
    }
}
