//! `smpt-prove export`: a net, or a net and a property, for other tools.

use std::borrow::Cow;

use super::args::ExportFormat;
use super::problem_args::{NetArgs, PropertyArgs};
use crate::console::print;
use crate::input::{NetFile, in_braces};
use crate::model::{Net, Property};
use crate::prove::horn_clauses;
use crate::setup::{Error, Result};
use crate::smt::Budget;

pub fn run(
    net: &NetArgs,
    property: &PropertyArgs,
    format: ExportFormat,
    budget: &Budget,
) -> Result<()> {
    let text = match format {
        ExportFormat::Tina => tina(plain(&net.read()?, net, budget)?.as_ref())
            .ok_or("Tina's format cannot hold several initial markings"),
        ExportFormat::Horn => {
            let problem = net.load(property)?;
            match &problem.properties[..] {
                [only] => {
                    let plain = plain(&problem.file, net, budget)?;
                    let question = problem.colours().map_or(only.question.clone(), |colours| {
                        colours.question(&only.question, &plain)
                    });
                    horn_clauses(&plain.additive(), &Property::new(&only.id, question))
                        .ok_or("only an invariant or a reachability property has Horn clauses")
                }
                _ => Err("Horn clauses hold one property; pick it with --select-queries"),
            }
        }
    };
    let path = net.path()?;
    print(text.map_err(|cause| Error::in_file(path, cause))?.trim_end());
    Ok(())
}

/// The file's net, unfolded if it is coloured.
pub fn plain<'a>(file: &'a NetFile, args: &NetArgs, budget: &Budget) -> Result<Cow<'a, Net>> {
    let (Some(coloured), path) = (&file.coloured, args.path()?) else {
        return Ok(Cow::Borrowed(&file.net));
    };
    let unfolding = coloured.unfolding(usize::MAX, budget);
    Ok(Cow::Owned(Net::clone(&*unfolding.map_err(|stop| Error::in_file(path, stop))?)))
}

pub fn tina(net: &Net) -> Option<String> {
    let mut text =
        format!("net {}\n", in_braces(if net.name.is_empty() { "net" } else { &net.name }));
    for place in net.places.all() {
        text +=
            &format!("pl {} ({})\n", in_braces(net.places.id(place)), net.initial_marking[place]);
    }
    for transition in net.transitions.all() {
        let arcs = |kind: usize, sign: &str| -> String {
            let arc = |effect| {
                Some(format!(
                    " {}{sign}{}",
                    in_braces(net.places.id(crate::model::Effect::place(effect))),
                    effect.arc_weights()[kind]?
                ))
            };
            net.additive_effects(transition).iter().filter_map(arc).collect()
        };
        text += &format!(
            "tr {}{}{} ->{}\n",
            in_braces(net.transitions.id(transition)),
            arcs(0, "*"),
            arcs(2, "?-"),
            arcs(1, "*")
        );
    }
    net.open_places.is_empty().then_some(text)
}
