//! The ways to ask for properties, and the ids that they get.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::error::{InputError, Result};
use super::lookup::{Kind, Scope};
use super::source::{Hashed, Source};
use super::xml::XmlReader;
use super::{NetFile, expression, formula, plain_or_gzipped, property_xml};
use crate::model::{Formula, Property, Question, Relation};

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
    /// A formula in the `--ltl` syntax of the paper's tool, or invariants in that of Tina's `selt`.
    Ltl(String),
    /// A file with such a formula.
    LtlFile(PathBuf),
    /// LoLA formulas.
    Lola(String),
    /// A file with LoLA formulas.
    LolaFile(PathBuf),
    /// What the net's own file asks: the target of a MIST file, or the queries of a TAPAAL model.
    Target,
}

/// What a query asks of one net.
#[derive(Debug, Clone)]
pub struct Asked {
    pub properties: Vec<Property>,
    /// What the user should know about how they were read.
    pub notes: Vec<String>,
    /// The property file, or else the text that was given, and the hash of the bytes that were parsed.
    pub source: String,
    pub sha256: String,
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

    fn is_xml(&self) -> bool {
        matches!(self, Self::Xml(_) | Self::Examination(_))
    }

    /// The text that was given in place of a file.
    fn text(&self) -> Option<&str> {
        match self {
            Self::Invariant(text)
            | Self::Reachable(text)
            | Self::QuasiLiveness(text)
            | Self::Reachability(text)
            | Self::Ltl(text)
            | Self::Lola(text) => Some(text),
            _ => None,
        }
    }

    /// The ids that the properties will have, as far as that can be told without the net.
    pub(crate) fn ids(&self, net_path: &Path) -> Result<Vec<String>> {
        let Some(path) = self.file(net_path).filter(|_| self.is_xml()) else {
            return Ok(vec![self.id().to_owned()]);
        };
        let ids =
            Source::open(&path).and_then(|source| property_xml::ids(XmlReader::new(source.stream)));
        ids.map_err(|error| error.in_file(path.display()))
    }

    pub(crate) fn ask(&self, net_path: &Path, file: &NetFile) -> Result<Asked> {
        let scope = Scope::new(&file.net);
        let (properties, source, sha256) = match self.file(net_path) {
            Some(path) => {
                let name = path.display().to_string();
                let read = self.read_file(&path, &name, &scope);
                let (properties, sha256) = read.map_err(|error| error.in_file(&name))?;
                (properties, name, sha256)
            }
            None => {
                let origin = match self {
                    Self::Ltl(_) => "--ltl".to_owned(),
                    _ if self.text().is_some() => format!("--{}", self.id()),
                    _ => net_path.display().to_string(),
                };
                let properties = match self {
                    Self::Target if !file.queries.is_empty() => Ok(file.queries.clone()),
                    Self::Target => match file.target.clone() {
                        Some(target) => Ok(self.numbered(vec![Question::Reachable(target)])),
                        None => Err(InputError::new(NO_PROPERTY)),
                    },
                    _ => self.parse(self.text().unwrap_or_default(), &scope),
                };
                let properties = properties.map_err(|error| error.in_file(origin))?;
                let ids = || properties.iter().map(|property| property.id.as_str()).collect();
                let source: String = self.text().map_or_else(ids, str::to_owned);
                let sha256 = Hashed::new(source.as_bytes()).finish()?;
                (properties, source, sha256)
            }
        };
        Ok(Asked { properties, notes: scope.into_notes(), source, sha256 })
    }

    fn read_file(&self, path: &Path, name: &str, scope: &Scope) -> Result<(Vec<Property>, String)> {
        let mut bytes = Hashed::new(std::fs::File::open(path).map_err(InputError::new)?);

        let properties = if self.is_xml() {
            property_xml::read(XmlReader::new(Source::new(&mut bytes)?.stream), scope, name)?
        } else {
            self.parse(&Source::new(&mut bytes)?.into_text()?, scope)?
        };
        Ok((properties, bytes.finish()?))
    }

    fn parse(&self, text: &str, scope: &Scope) -> Result<Vec<Property>> {
        let questions = self.questions(text, scope)?;
        if !scope.net.open_places.is_empty() && questions.iter().any(needs_one_initial_marking) {
            return Err(InputError::new(
                "this question needs one initial marking, and the net has a set of them",
            ));
        }
        Ok(self.numbered(questions))
    }

    fn numbered(&self, questions: Vec<Question>) -> Vec<Property> {
        let several = questions.len() > 1;
        let property = |(index, question)| {
            let id = if several { format!("{}-{index}", self.id()) } else { self.id().to_owned() };
            Property { id, question }
        };
        questions.into_iter().enumerate().map(property).collect()
    }

    fn questions(&self, text: &str, scope: &Scope) -> Result<Vec<Question>> {
        let net = scope.net;
        Ok(vec![match (self, self.id()) {
            (Self::Lola(_) | Self::LolaFile(_), _) => return formula::lola(text, scope),
            (Self::Ltl(_) | Self::LtlFile(_), _) => return formula::ltl(text, scope),
            (Self::Invariant(_), _) => Question::Invariant(formula::condition(text, scope)?),
            (Self::Reachable(_), _) => Question::Reachable(formula::condition(text, scope)?),
            (Self::QuasiLiveness(list), _) => {
                Question::Reachable(Formula::Fireable(listed(list, scope, Kind::Transition)?))
            }
            (Self::Reachability(list), _) => {
                let places = listed(list, scope, Kind::Place)?.into_iter();
                let marked = places.map(|place| Formula::tokens(place, Relation::AtLeast, 1));
                Question::Reachable(Formula::And(marked.collect()))
            }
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

fn needs_one_initial_marking(question: &Question) -> bool {
    matches!(question, Question::Bounded(_) | Question::Not(_))
}

/// The nodes of a comma-separated list, in which a name with a comma goes in braces.
fn listed(list: &str, scope: &Scope, kind: Kind) -> Result<Vec<usize>> {
    let mut in_braces = false;
    let is_separator = |character| {
        in_braces = character == '{' || in_braces && character != '}';
        character == ',' && !in_braces
    };
    let node = |name: &str| {
        let name = name.trim();
        let bare = name.strip_prefix('{').and_then(|name| name.strip_suffix('}'));
        scope.find(kind, bare.unwrap_or(name)).map_err(InputError::new)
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
