//! What a run works on.

use std::path::Path;

use crate::coloured::Vocabulary;
use crate::input::{self, Asked, NetFile, NetOptions, Query};
use crate::model::{Net, Property};
use crate::setup::Error;
use crate::threads;

/// A net with the properties to decide on it.
#[derive(Debug, Clone)]
pub struct Problem {
    pub(crate) file: NetFile,
    pub(crate) properties: Vec<Property>,
    vocabulary: Option<Net>,
    pub(crate) is_check_up: bool,
    notes: Vec<String>,
    /// The property file or text, and the hash of the bytes that were parsed.
    pub(crate) source: (String, String),
}

impl Problem {
    /// Reads a net in any format that the programs do, gzipped or not, or a contest instance's folder.
    pub fn load(net: impl AsRef<Path>, query: &Query) -> Result<Self, Error> {
        let path = net.as_ref();
        threads::with_large_stack(|| {
            let (bytes, name) = input::open_net(path)?;
            let file = input::read_net(bytes, &name, &NetOptions::default())?;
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
        file: NetFile,
        name: &str,
        path: &Path,
        query: &Query,
        positions: &[usize],
    ) -> Result<Self, Error> {
        let Asked { properties, vocabulary, notes, source, sha256 } = query.ask(path, &file)?;
        let properties = input::select(properties, positions, |property| &property.id);
        let origin = query.file(path).map_or(name.to_owned(), |file| file.display().to_string());
        let properties = properties.map_err(|error| error.in_file(origin))?;
        let is_check_up = *query == Query::CheckUp;
        let stored = file
            .notes
            .iter()
            .filter(|_| *query == Query::Target || file.holds_no_property() && is_check_up)
            .cloned();
        let notes = file.warning_lines().chain(stored).chain(notes).collect();
        Ok(Self { file, properties, vocabulary, is_check_up, notes, source: (source, sha256) })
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
