//! Formats that we do not read, so that the message can name them and say what to do.

/// By the name of an XML file's root element.
pub fn xml(root: &str) -> Option<&'static str> {
    Some(match root {
        "workspaceElements" => {
            "this is a CPN Tools model, which is not read; export it from there as a place/transition net in PNML"
        }
        "definitions" => {
            "this is a BPMN model, which is not read; convert it to PNML, for instance with pm4py's read_bpmn, convert_to_petri_net and write_pnml"
        }
        "ptml" => {
            "this is a process tree, which is not read; convert it to PNML, for instance with pm4py's read_ptml, convert_to_petri_net and write_pnml"
        }
        "log" => {
            "this is an event log, not a net; discover a net from it first, and save that as PNML"
        }
        "document" => {
            "this looks like PNEditor's own format, which is not read; export the net from there as PNML"
        }
        "Snoopy" => {
            "this is Snoopy's own format, which is not read; export the net from there as PNML"
        }
        "property-set" => "this file holds properties, not a net; give it to --xml",
        _ => return None,
    })
}

/// By the keywords that start the lines of a text.
pub fn text(text: &str) -> Option<&'static str> {
    text.lines().find_map(|line| match line.split_whitespace().next()? {
        ".graph" => Some("this is a signal transition graph (STG) in Petrify's format, which is not read; convert it to PNML, for instance with APT's module pn_convert"),
        ".places" | ".transitions" | ".flows" => Some("this is APT's format, which is not read; convert it to PNML with APT's module pn_convert"),
        _ => None,
    })
}
