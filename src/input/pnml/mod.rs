//! PNML in the dialects that editors write. The declared type and namespace are unreliable, so the
//! content decides.

mod arc;
mod graph;
mod label;
mod node;

use super::builder::NetFile;
use super::error::{InputError, Position, Result};
use super::xml::{Element, XmlReader};
use graph::Graph;

/// Words in a net's declared type that mean colours.
const HIGH_LEVEL_TYPES: [&str; 4] = ["symmetricnet", "highlevelnet", "hlpng", "/snnet"];

pub fn read(mut xml: XmlReader, wanted_id: Option<&str>) -> Result<NetFile> {
    let mut nets: Vec<(String, Position)> = Vec::new();
    let mut chosen = None;
    let mut at_root = true;
    loop {
        if !xml.next_child()? {
            if at_root {
                break;
            }
            at_root = true;
            continue;
        }
        let element = xml.element();
        match element.name() {
            "pnml" if at_root => at_root = false,
            "net" => {
                let id = element.attribute("id").unwrap_or_default();
                nets.push((id.to_owned(), element.position()));
                if !wanted_id.map_or(nets.len() == 1, |wanted| wanted == id) {
                    xml.skip_content()?;
                } else if chosen.is_some() {
                    return Err(element.error(format!("several nets have the id `{id}`")));
                } else {
                    chosen = Some(read_net(&mut xml)?);
                }
            }
            "module" => return Err(element.error(node::hierarchy("<module>"))),
            other if at_root => {
                return Err(element.error(format!("expected a PNML net, found <{other}>")));
            }
            _ => xml.skip_content()?,
        }
    }
    let ids = || nets.iter().map(|(id, _)| format!("`{id}`")).collect::<Vec<_>>().join(", ");
    match (chosen, wanted_id) {
        (_, None) if nets.len() > 1 => Err(nets[1]
            .1
            .error(format!("the file holds several nets ({}); choose one with --net-id", ids()))),
        (Some(graph), _) => graph.finish(),
        (None, Some(id)) if !nets.is_empty() => {
            Err(InputError::new(format!("no net has the id `{id}`; the file holds {}", ids())))
        }
        (None, _) => Err(InputError::new("the file holds no <net>")),
    }
}

fn read_net(xml: &mut XmlReader) -> Result<Graph> {
    let net = xml.element();
    let mut graph = Graph::default();
    graph.builder.net.name = net.attribute("id").unwrap_or_default().to_owned();
    let kind = net.attribute("type").unwrap_or_default().to_ascii_lowercase();
    if HIGH_LEVEL_TYPES.iter().any(|word| kind.contains(word)) {
        return Err(net.error(label::coloured(&format!("the net's type is {kind}"))));
    }
    xml.visit_children("page", "toolspecific", |element| add(&mut graph, element))?;
    Ok(graph)
}

fn add(graph: &mut Graph, element: Element) -> Result<()> {
    match element.name() {
        "place" => node::place(graph, element),
        "transition" => node::transition(graph, element),
        "referencePlace" | "referenceTransition" => graph.add_reference(element),
        "arc" | "inputArc" | "outputArc" | "inhibitorArc" | "transportArc" | "readArc"
        | "resetArc" => arc::read(graph, element),
        "finalmarkings" => node::final_markings(graph, element),
        name @ ("net" | "instance" | "module") => {
            Err(element.error(node::hierarchy(&format!("nested <{name}>"))))
        }
        "priority" | "priorities" => {
            graph
                .builder
                .drawing
                .priorities
                .get_or_insert((element.position(), "<priority>".into()));
            Ok(())
        }
        name if element.attribute("source").is_some() && element.attribute("target").is_some() => {
            Err(element.error(format!("<{name}> is an arc of unknown kind")))
        }
        _ => node::reject_hidden_nodes(element),
    }
}
