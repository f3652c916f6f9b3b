//! The ways to ask for properties, and the ids that they get.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::error::{InputError, Result};
use super::source::{Source, read_text};
use super::xml::XmlReader;
use super::{NetFile, expression, formula, lookup, plain_or_gzipped, property_xml};
use crate::model::{Formula, Nodes, Property, Question, Relation};

/// The contest examinations that we answer.
pub const EXAMINATIONS: [&str; 7] = [
    "ReachabilityCardinality",
    "ReachabilityFireability",
    "ReachabilityDeadlock",
    "UpperBounds",
    "QuasiLiveness",
    "OneSafe",
    "StableMarking",
];

const NO_PROPERTY: &str =
    "no property is given: use --invariant, --reachable, --deadlock, --xml or --examination";

/// What to ask about a net.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Query {
    /// The properties of a Model Checking Contest XML file.
    Xml(PathBuf),
    /// Does this formula hold in every reachable marking?
    Invariant(String),
    /// Does this formula hold in some reachable marking?
    Reachable(String),
    /// Is a dead marking reachable?
    Deadlock,
    /// Can one of these comma-separated transitions fire?
    QuasiLiveness(String),
    /// Can all of these comma-separated places be marked at once?
    Reachability(String),
    /// A contest examination, by name. Its XML file, if it has one, lies beside the net.
    Examination(String),
    /// A formula in the `--ltl` syntax of the paper's tool.
    Ltl(String),
    /// A file with such a formula.
    LtlFile(PathBuf),
    /// LoLA formulas.
    Lola(String),
    /// A file with LoLA formulas.
    LolaFile(PathBuf),
    /// Is the target of a MIST file reachable?
    Target,
}

impl Query {
    /// The file that holds the properties, if there is one.
    pub(crate) fn file(&self, net_path: &Path) -> Option<PathBuf> {
        match self {
            Self::Xml(path) | Self::LtlFile(path) | Self::LolaFile(path) => Some(path.clone()),
            Self::Examination(name) => {
                let path = plain_or_gzipped(
                    super::net_path(net_path).with_file_name(format!("{name}.xml")),
                );
                match name.as_str() {
                    "ReachabilityDeadlock" => path.exists().then_some(path),
                    "ReachabilityCardinality" | "ReachabilityFireability" | "UpperBounds" => {
                        Some(path)
                    }
                    _ => None,
                }
            }
            _ => None,
        }
    }

    /// The id of the property, where the query itself names it.
    fn id(&self) -> &str {
        match self {
            Self::Invariant(_) => "invariant",
            Self::Reachable(_) => "reachable",
            Self::Deadlock => "ReachabilityDeadlock",
            Self::QuasiLiveness(_) => "quasi-liveness",
            Self::Reachability(_) => "reachability",
            Self::Examination(name) => name,
            Self::Ltl(_) | Self::LtlFile(_) => "LTLFormula",
            Self::Xml(_) | Self::Lola(_) | Self::LolaFile(_) => "formula",
            Self::Target => "target",
        }
    }

    fn xml_file(&self, net_path: &Path) -> Option<PathBuf> {
        self.file(net_path).filter(|_| matches!(self, Self::Xml(_) | Self::Examination(_)))
    }

    /// The ids that the properties will have, as far as that can be told without the net.
    pub(crate) fn ids(&self, net_path: &Path) -> Result<Vec<String>> {
        match self.xml_file(net_path) {
            Some(path) => with_xml(&path, property_xml::ids),
            None => Ok(vec![self.id().to_owned()]),
        }
    }

    pub(crate) fn properties(&self, net_path: &Path, file: &NetFile) -> Result<Vec<Property>> {
        if let Some(path) = self.xml_file(net_path) {
            return with_xml(&path, |xml| {
                property_xml::read(xml, &file.net, &path.display().to_string())
            });
        }
        let origin = match self.file(net_path) {
            Some(path) => path.display().to_string(),
            None if matches!(self, Self::Target | Self::Examination(_)) => {
                net_path.display().to_string()
            }
            None if matches!(self, Self::Ltl(_)) => "--ltl".to_owned(),
            None => format!("--{}", self.id()),
        };
        let questions = self.questions(file).map_err(|error| error.in_file(origin))?;
        let numbered = questions.len() > 1;
        let id =
            |index| if numbered { format!("{}-{index}", self.id()) } else { self.id().to_owned() };
        Ok(questions
            .into_iter()
            .enumerate()
            .map(|(index, question)| Property { id: id(index), question })
            .collect())
    }

    fn questions(&self, file: &NetFile) -> Result<Vec<Question>> {
        let net = &file.net;
        Ok(vec![match (self, self.id()) {
            (Self::Lola(text), _) => return formula::lola(text, net),
            (Self::LolaFile(path), _) => return formula::lola(&read_text(path)?, net),
            (Self::Invariant(text), _) => Question::Invariant(formula::condition(text, net)?),
            (Self::Reachable(text), _) => Question::Reachable(formula::condition(text, net)?),
            (Self::Ltl(text), _) => formula::ltl(text, net)?,
            (Self::LtlFile(path), _) => formula::ltl(&read_text(path)?, net)?,
            (Self::QuasiLiveness(list), _) => Question::Reachable(Formula::Fireable(listed(
                list,
                &net.transitions,
                "transition",
            )?)),
            (Self::Reachability(list), _) => {
                let places = listed(list, &net.places, "place")?.into_iter();
                let marked = places.map(|place| Formula::tokens(place, Relation::AtLeast, 1));
                Question::Reachable(Formula::And(marked.collect()))
            }
            (Self::Target, _) => Question::Reachable(
                file.target.clone().ok_or_else(|| InputError::new(NO_PROPERTY))?,
            ),
            (_, "ReachabilityDeadlock") => Question::Reachable(Formula::Deadlock),
            (_, "QuasiLiveness") => Question::QuasiLiveness,
            (_, "OneSafe") => expression::safe(net, 1),
            (_, "StableMarking") => Question::StableMarking,
            (_, name) => {
                let known = EXAMINATIONS.join(", ");
                return Err(InputError::new(format!(
                    "the examination `{name}` is not one of {known}"
                )));
            }
        }])
    }
}

fn with_xml<T>(path: &Path, read: impl FnOnce(XmlReader) -> Result<T>) -> Result<T> {
    let read = Source::open(path).and_then(|source| read(XmlReader::new(source.stream)));
    read.map_err(|error| error.in_file(path.display()))
}

/// The nodes of a comma-separated list, in which a name with a comma goes in braces.
fn listed(list: &str, nodes: &Nodes, kind: &str) -> Result<Vec<usize>> {
    let mut in_braces = false;
    let is_separator = |character| {
        in_braces = character == '{' || in_braces && character != '}';
        character == ',' && !in_braces
    };
    let node = |name: &str| {
        let name = name.trim();
        let bare = name.strip_prefix('{').and_then(|name| name.strip_suffix('}'));
        lookup::find(nodes, kind, bare.unwrap_or(name)).map_err(InputError::new)
    };
    list.split(is_separator).map(node).collect()
}

/// Picks properties by position, or all of them. Results and certificates go by id, so the ids
/// of those picked must differ.
pub fn select<T: Clone>(
    all: Vec<T>,
    positions: &[usize],
    id: impl Fn(&T) -> &str,
) -> Result<Vec<T>> {
    let mut seen = HashSet::new();
    let pick = |&position: &usize| {
        all.get(position).cloned().ok_or_else(|| {
            let count = all.len();
            InputError::new(format!("--select-queries: there is no property {position}; there are {count}, counted from 0"))
        })
    };
    let picked: Vec<T> = positions
        .iter()
        .filter(|&&position| seen.insert(position))
        .map(pick)
        .collect::<Result<_>>()?;
    let picked = if positions.is_empty() { all } else { picked };
    let mut ids = HashSet::new();
    match picked.iter().map(&id).find(|&id| !ids.insert(id)) {
        Some(id) => Err(InputError::new(format!(
            "duplicate property id `{id}`; rename one, or pick one with --select-queries"
        ))),
        None if picked.is_empty() => Err(InputError::new("the file holds no property")),
        None => Ok(picked),
    }
}
