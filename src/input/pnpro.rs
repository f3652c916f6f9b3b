//! The projects of GreatSPN's editor, for nets without colours.

use std::collections::HashMap;

use super::builder::{ArcKind, NetBuilder, NetFile};
use super::error::Result;
use super::limits::natural;
use super::pnml::{choose_net, coloured};
use super::xml::Element;

pub fn read(project: Element, wanted: Option<&str>) -> Result<NetFile> {
    let nets: Vec<_> = project.children().filter(|page| page.name() == "gspn").collect();
    let names = nets
        .iter()
        .map(|net| (net.attribute("name").unwrap_or_default().to_owned(), net.position()));
    let net = nets[choose_net(&names.collect::<Vec<_>>(), wanted)?];
    let section =
        |name| net.children().filter(move |child| child.name() == name).flat_map(Element::children);
    let mut reader =
        Reader { builder: NetBuilder::default(), parameters: HashMap::new(), first_rank: None };
    reader.builder.net.name = net.attribute("name").unwrap_or_default().to_owned();
    for parameter in section("nodes").filter(|node| ["constant", "template"].contains(&node.name()))
    {
        reader.parameters.insert(parameter.required("name")?, parameter);
    }
    for node in section("nodes") {
        match node.name() {
            "place" => reader.place(node)?,
            "transition" => reader.transition(node)?,
            "constant" | "template" | "text-box" | "color-class" | "color-var" => {}
            other => return Err(node.error(format!("<{other}> is a node of unknown kind"))),
        }
    }
    section("edges").try_for_each(|arc| reader.arc(arc))?;
    reader.builder.finish()
}

struct Reader<'a> {
    builder: NetBuilder,
    parameters: HashMap<&'a str, Element<'a>>,
    /// The priority of the first transition, which is `None` unless it is immediate.
    first_rank: Option<Option<i64>>,
}

impl<'a> Reader<'a> {
    /// An attribute that holds a number, or the name of a constant.
    fn number(&self, element: Element<'a>, key: &str, default: i64) -> Result<i64> {
        let Some(mut text) = element.attribute(key).filter(|text| !text.is_empty()) else {
            return Ok(default);
        };
        // A chain of constants that is longer than this is a circle.
        for _ in 0..self.parameters.len() {
            match self.parameters.get(text) {
                Some(template) if template.name() == "template" => {
                    return Err(element.error(format!(
                        "`{key}` depends on the template parameter `{text}`, which has no value; make it a constant"
                    )));
                }
                Some(constant) => text = constant.required("value")?,
                None => break,
            }
        }
        natural(text).map_err(|cause| {
            element.error(format!(
                "`{key}` must be a number or a constant, not an expression: {cause}"
            ))
        })
    }

    fn place(&mut self, place: Element<'a>) -> Result<()> {
        let name = place.required("name")?;
        if place.attribute("domain").is_some_and(|domain| !domain.is_empty()) {
            return Err(place.error(coloured(&format!("place `{name}` has a domain"))));
        } else if let Some(kind) = place.attribute("type").filter(|&kind| kind != "DISCRETE") {
            return Err(place
                .error(format!("place `{name}` is of the type {kind}, which is not supported")));
        } else if self.builder.net.places.ids.find(name).is_some() {
            return Err(place.error(format!("the place `{name}` is declared twice")));
        }
        let tokens = self.number(place, "marking", 0)?;
        self.builder.add_place(name, "", tokens);
        Ok(())
    }

    fn transition(&mut self, transition: Element<'a>) -> Result<()> {
        let name = transition.required("name")?;
        let found = || (transition.position(), format!("transition `{name}`"));
        if transition.attribute("guard").is_some_and(|guard| !["", "True"].contains(&guard)) {
            return Err(
                transition.error(format!("guards are not supported: transition `{name}` has one"))
            );
        } else if self.builder.net.transitions.ids.find(name).is_some() {
            return Err(transition.error(format!("the transition `{name}` is declared twice")));
        }
        // Exponential delays rule no order of firings out. Other delays, and priorities, can.
        let rank = match transition.required("type")? {
            "EXP" => None,
            "IMM" => Some(self.number(transition, "priority", 1)?),
            "GEN" => {
                self.builder.drawing.time.get_or_insert_with(found);
                None
            }
            kind => {
                return Err(transition.error(format!(
                    "transition `{name}` is of the type {kind}, which is not supported"
                )));
            }
        };
        if *self.first_rank.get_or_insert(rank) != rank {
            self.builder.drawing.priorities.get_or_insert_with(found);
        }
        self.builder.transition(name);
        Ok(())
    }

    fn arc(&mut self, arc: Element<'a>) -> Result<()> {
        let (tail, head) = (arc.required("tail")?, arc.required("head")?);
        let refuse = |cause: &str| arc.error(format!("the arc from `{tail}` to `{head}` {cause}"));
        let (place, transition, kind) = match arc.required("kind")? {
            "INPUT" => (tail, head, ArcKind::Consume),
            "INHIBITOR" => (tail, head, ArcKind::Inhibit),
            "OUTPUT" => (head, tail, ArcKind::Produce),
            kind => return Err(refuse(&format!("is of unknown kind `{kind}`"))),
        };
        let net = &self.builder.net;
        let ends = net.places.ids.find(place).zip(net.transitions.ids.find(transition));
        let (place, transition) =
            ends.ok_or_else(|| refuse("does not join a place and a transition as its kind asks"))?;
        let weight = self.number(arc, "mult", 1)?;
        if kind == ArcKind::Inhibit && weight == 0 {
            return Err(refuse("is an inhibitor arc of weight 0, whose meaning is not guessed at"));
        }
        self.builder.add_arc(place, transition, kind, weight);
        Ok(())
    }
}
