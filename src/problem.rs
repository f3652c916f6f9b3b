//! What a run works on.

use std::path::Path;
use std::sync::Arc;

use crate::coloured::Vocabulary;
use crate::input::{self, Asked, NetFile, NetOptions, Parameters, Query};
use crate::model::{Net, NotAWorkflow, PlaceId, Property, Question};
use crate::setup::Error;
use crate::threads;

/// A net with the properties to decide on it.
#[derive(Debug, Clone)]
pub struct Problem {
    pub(crate) file: NetFile,
    pub(crate) properties: Vec<Property>,
    vocabulary: Option<Net>,
    /// In the check-up of a workflow net with no tokens: the net with one in its source.
    started: Option<Arc<Net>>,
    pub(crate) is_check_up: bool,
    notes: Vec<String>,
    /// The property file or text, and the hash of the bytes that were parsed.
    pub(crate) source: (String, String),
}

impl Problem {
    /// Reads a net in any format that the programs do, gzipped or not, or a contest instance's folder.
    pub fn load(net: impl AsRef<Path>, query: &Query) -> Result<Self, Error> {
        Self::load_with_parameters(net, query, &[])
    }

    /// Like [`Self::load`], with values for the file's template parameters and constants.
    pub fn load_with_parameters(
        net: impl AsRef<Path>,
        query: &Query,
        parameters: &[(&str, i64)],
    ) -> Result<Self, Error> {
        let path = net.as_ref();
        let given = parameters.iter().map(|(name, value)| (name.to_string(), value.to_string()));
        let options =
            NetOptions { parameters: Parameters(given.collect()), ..NetOptions::default() };
        threads::with_large_stack(|| {
            let (bytes, name) = input::open_net(path)?;
            let file = input::read_net(bytes, &name, &options)?;
            Self::new(file, &name, path, query, &[])
        })
    }

    /// Reads a net from memory. `name` is what messages call it, and an examination's file lies beside it.
    pub fn from_bytes(name: &str, net: &[u8], query: &Query) -> Result<Self, Error> {
        threads::with_large_stack(|| {
            Self::new(
                input::read_net(net, name, &NetOptions::default())?,
                name,
                Path::new(name),
                query,
                &[],
            )
        })
    }

    /// `name` is what messages call the net's file, and `positions` select among the properties.
    pub(crate) fn new(
        mut file: NetFile,
        name: &str,
        path: &Path,
        query: &Query,
        positions: &[usize],
    ) -> Result<Self, Error> {
        let (start, source_place) = start_unmarked(&mut file, query);
        let Asked { properties, vocabulary, notes, source, sha256 } = query.ask(path, &file)?;
        let properties = input::select(properties, positions, |property| &property.id);
        let origin = query.file(path).map_or(name.to_owned(), |file| file.display().to_string());
        let mut properties = properties.map_err(|error| error.in_file(origin))?;
        let shared = input::make_distinct(properties.iter_mut().map(|property| &mut property.id));
        let renamed = shared.map(|id| {
            format!("note: several properties share the id `{id}`, so the later ones get a number after it")
        });
        let is_check_up = *query.bare() == Query::CheckUp;
        let started = source_place.filter(|_| is_check_up).map(|place| {
            let started = Arc::new(file.net.clone());
            file.net.initial_marking[place] = 0;
            started
        });
        let stored = file
            .notes
            .iter()
            .filter(|_| *query.bare() == Query::Target || file.holds_no_property() && is_check_up)
            .cloned();
        let notes = start
            .into_iter()
            .chain(file.warning_lines())
            .chain(stored)
            .chain(notes)
            .chain(renamed)
            .collect();
        let source = (source, sha256);
        Ok(Self { file, properties, vocabulary, started, is_check_up, notes, source })
    }

    /// The net that a question is about, where that is not the net as it was saved.
    pub(crate) fn other_net(&self, question: &Question) -> Option<&Arc<Net>> {
        self.started.as_ref().filter(|_| matches!(question, Question::Sound(_)))
    }

    /// What the properties' places and transitions are positions in.
    pub(crate) fn nodes(&self) -> &Net {
        self.vocabulary.as_ref().unwrap_or(&self.file.net)
    }

    /// `None` for a plain net.
    pub(crate) fn colours(&self) -> Option<Vocabulary<'_>> {
        Some(Vocabulary { coloured: self.file.coloured.as_ref()?, nodes: self.nodes() })
    }

    /// Warnings and notes on how the files were read, as the programs print them.
    pub fn notes(&self) -> impl Iterator<Item = &str> {
        self.notes.iter().map(String::as_str)
    }

    /// The ids of the properties, in order.
    pub fn ids(&self) -> impl Iterator<Item = &str> {
        self.properties.iter().map(|property| property.id.as_str())
    }
}

/// Soundness is defined from one token in the source, and editors often save a workflow net without
/// it. Where soundness is asked, this adds that token. It gives the note for a net with no tokens,
/// and the place that got the token.
fn start_unmarked(file: &mut NetFile, query: &Query) -> (Option<String>, Option<PlaceId>) {
    let net = &mut file.net;
    if !matches!(query.bare(), Query::Sound | Query::CheckUp)
        || !net.open_places.is_empty()
        || net.initial_marking.iter().any(|&tokens| tokens > 0)
    {
        return (None, None);
    }
    match net.check_workflow() {
        Err(NotAWorkflow::Start(source)) if file.coloured.is_none() => {
            net.initial_marking[source] = 1;
            let note = format!(
                "note: the net has no tokens; it has the shape of a workflow net, so soundness is decided from one token in its source `{}`",
                net.places.shown(source)
            );
            (Some(note), Some(source))
        }
        _ => (Some("note: the net has no tokens".into()), None),
    }
}
