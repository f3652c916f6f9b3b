//! The ids of unfolded nodes: `p(red,3)` for a colour of a place, and `t(x=red,y=3)` for a binding,
//! with the variables in the order of their names. Certificates hold these, so they never change.

use std::fmt::Write as _;

use super::{Binding, Class, Colour, ColouredNet, Members, components};
use crate::certificate::{percent_decode, percent_encode};
use crate::model::{Nodes, PlaceId, TransitionId};

/// A name, with the characters that hold an id together written `%XX`.
pub fn escaped(name: &str) -> String {
    percent_encode(name, |character| "%(),=".contains(character))
}

fn push_escaped(text: &mut String, name: &str) {
    if name.bytes().any(|byte| b"%(),=".contains(&byte)) {
        text.push_str(&escaped(name));
    } else {
        text.push_str(name);
    }
}

impl Class {
    fn push_member(&self, text: &mut String, member: u32) {
        match &self.members {
            Members::Named { names, .. } => push_escaped(text, names.get(member as usize)),
            Members::From(first) => _ = write!(text, "{}", first + i64::from(member)),
        }
    }

    fn member(&self, name: &str) -> Option<u32> {
        let position = match &self.members {
            Members::Named { names, ids } => {
                let name = percent_decode(name)?;
                names.find(&name).or_else(|| ids.find(&name))? as i64
            }
            Members::From(first) => name.parse::<i64>().ok()?.checked_sub(*first)?,
        };
        u32::try_from(position).ok().filter(|&position| position < self.size)
    }
}

/// The node that an id starts with, and what it has between its brackets.
fn split<'a>(nodes: &Nodes, id: &'a str) -> Option<(usize, Vec<&'a str>)> {
    let (node, arguments) = match id.split_once('(') {
        Some((node, rest)) => (node, rest.strip_suffix(')')?.split(',').collect()),
        None => (id, Vec::new()),
    };
    Some((nodes.find(&percent_decode(node)?)?, arguments))
}

impl ColouredNet {
    /// What follows the place's own id.
    pub(super) fn colour_suffix(&self, place: PlaceId, colour: Colour) -> String {
        let sort = &self.places[place].sort;
        let mut text = String::new();
        for (position, member) in Vec::from_iter(components(sort, colour)).into_iter().rev() {
            text.push(if position == 0 { '(' } else { ',' });
            sort[position].push_member(&mut text, member);
        }
        text.extend((!sort.is_empty()).then_some(')'));
        text
    }

    /// What follows the transition's own id.
    pub(super) fn binding_suffix(&self, transition: TransitionId, binding: &Binding) -> String {
        let mut values: Vec<_> =
            self.transitions[transition].variables.iter().zip(binding).collect();
        values.sort_unstable_by_key(|(variable, _)| &variable.name);
        let mut text = String::new();
        for (variable, &member) in values {
            text.push(if text.is_empty() { '(' } else { ',' });
            push_escaped(&mut text, &variable.name);
            text.push('=');
            variable.class.push_member(&mut text, member);
        }
        text.extend((!binding.is_empty()).then_some(')'));
        text
    }

    pub fn colour_id(&self, place: PlaceId, colour: Colour) -> String {
        escaped(self.outline.places.id(place)) + &self.colour_suffix(place, colour)
    }

    pub fn binding_id(&self, transition: TransitionId, binding: &Binding) -> String {
        escaped(self.outline.transitions.id(transition)) + &self.binding_suffix(transition, binding)
    }

    pub fn colour_named(&self, id: &str) -> Option<(PlaceId, Colour)> {
        let (place, members) = split(&self.outline.places, id)?;
        let sort = Some(&self.places[place].sort).filter(|sort| sort.len() == members.len())?;
        let mut colour = 0;
        for (class, name) in sort.iter().zip(members) {
            colour = colour * i64::from(class.size) + i64::from(class.member(name)?);
        }
        Some((place, colour))
    }

    /// The variables may come in any order. The guard is not asked.
    pub fn binding_named(&self, id: &str) -> Option<(TransitionId, Vec<u32>)> {
        let (transition, values) = split(&self.outline.transitions, id)?;
        let variables = &self.transitions[transition].variables;
        let mut binding = vec![None; variables.len()];
        for value in values {
            let (name, member) = value.split_once('=')?;
            let name = percent_decode(name)?;
            let variable = variables.iter().position(|variable| variable.name == name)?;
            if binding[variable].replace(variables[variable].class.member(member)?).is_some() {
                return None;
            }
        }
        Some((transition, binding.into_iter().collect::<Option<_>>()?))
    }
}
