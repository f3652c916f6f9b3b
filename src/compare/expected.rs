//! `expected.tsv`, in the folder of a net or above it. Its columns are `instance` or `file`,
//! `verdict`, and optionally `examination` and `property`.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::instances::Instance;
use crate::input::read_text;
use crate::model::Verdict;
use crate::setup::{Error, Result};

#[derive(Deserialize)]
struct Line {
    #[serde(alias = "file")]
    instance: String,
    examination: Option<String>,
    property: Option<String>,
    verdict: String,
}

type Table = HashMap<PathBuf, Vec<(Line, Verdict)>>;

#[derive(Default)]
pub struct Expectations {
    /// By the folder that a table was looked for in.
    tables: HashMap<PathBuf, Table>,
}

impl Expectations {
    /// Looks up to the folder above `roots`, since a root may be one instance of a corpus.
    pub fn verdict(
        &mut self,
        instance: &Instance,
        property: &str,
        roots: &[PathBuf],
    ) -> Result<Option<Verdict>> {
        let is_near = |folder: &&Path| {
            roots.iter().any(|root| folder.starts_with(root.parent().unwrap_or(root)))
        };
        for folder in instance.net.ancestors().skip(1).take_while(is_near) {
            if !self.tables.contains_key(folder) {
                self.tables.insert(folder.to_owned(), read(folder)?);
            }
            let mut lines = instance
                .net
                .ancestors()
                .take(2)
                .filter_map(|named| self.tables[folder].get(named))
                .flatten();
            let fits = |column: &Option<String>, value: &str| {
                column.as_ref().is_none_or(|column| column == value)
            };
            if let Some((_, verdict)) = lines.find(|(line, _)| {
                fits(&line.examination, &instance.examination) && fits(&line.property, property)
            }) {
                return Ok(Some(*verdict));
            }
        }
        Ok(None)
    }
}

fn read(folder: &Path) -> Result<Table> {
    let (path, mut table) = (folder.join("expected.tsv"), Table::new());
    if !path.is_file() {
        return Ok(table);
    }
    let text = read_text(&path)?;
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(b'\t')
        .trim(csv::Trim::All)
        .from_reader(text.as_bytes());
    for (index, line) in reader.deserialize::<Line>().enumerate() {
        let line = line.map_err(|error| Error::in_file(&path, error))?;
        if !["?", ""].contains(&line.verdict.as_str()) {
            let fault = |_| {
                Error::in_file(
                    &path,
                    format!(
                        "row {}: `{}` is not TRUE, FALSE, a number, +inf or ?",
                        index + 1,
                        line.verdict
                    ),
                )
            };
            let verdict = line.verdict.parse().map_err(fault)?;
            table.entry(folder.join(&line.instance)).or_default().push((line, verdict));
        }
    }
    Ok(table)
}
