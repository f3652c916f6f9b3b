//! `expected.tsv`, in the folder of a net or above it. Its columns are `instance` or `file`,
//! `verdict`, and optionally `examination` and `property`.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::{Path, PathBuf};

use serde::Deserialize;
use walkdir::WalkDir;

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

/// A line that expects a verdict.
struct Expectation {
    line: Line,
    verdict: Verdict,
    /// In the file, counted from 1.
    line_number: u64,
    is_used: bool,
}

/// By the path of the instance.
type Table = HashMap<PathBuf, Vec<Expectation>>;

const FILE_NAME: &str = "expected.tsv";

#[derive(Default)]
pub struct Expectations {
    /// By the folder that a table was looked for in.
    tables: BTreeMap<PathBuf, Table>,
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
        let mut found = None;
        for folder in instance.net.ancestors().skip(1).take_while(is_near) {
            let table = self.table(folder)?;
            for named in instance.net.ancestors().take(2) {
                for expectation in table.get_mut(named).into_iter().flatten() {
                    let fits = |column: &Option<String>, value: &str| {
                        column.as_ref().is_none_or(|column| column == value)
                    };
                    let Line { examination, property: id, .. } = &expectation.line;
                    if fits(examination, &instance.examination) && fits(id, property) {
                        expectation.is_used |=
                            *found.get_or_insert(expectation.verdict) == expectation.verdict;
                    }
                }
            }
        }
        Ok(found)
    }

    fn table(&mut self, folder: &Path) -> Result<&mut Table> {
        Ok(match self.tables.entry(folder.to_owned()) {
            Entry::Occupied(table) => table.into_mut(),
            Entry::Vacant(slot) => slot.insert(read(folder)?),
        })
    }

    /// A message for each line that no property was compared with. A line is passed over if its
    /// instance exists outside the `roots`, or if its examination is not among some that are `chosen`.
    pub fn unused(
        mut self,
        instances: &[Instance],
        roots: &[PathBuf],
        chosen: &[String],
    ) -> Result<Vec<String>> {
        let files = roots.iter().flat_map(|root| WalkDir::new(root).follow_links(true)).flatten();
        for file in files.filter(|file| file.file_name() == FILE_NAME) {
            self.table(file.path().parent().unwrap_or(file.path()))?;
        }
        let known: HashSet<_> =
            instances.iter().flat_map(|one| one.net.ancestors().take(2)).collect();
        let mut unused = Vec::new();
        for (folder, table) in &self.tables {
            for (path, expectations) in table {
                let is_known = known.contains(path.as_path());
                if !is_known && path.exists() && !roots.iter().any(|root| path.starts_with(root)) {
                    continue;
                }
                for Expectation { line, line_number, .. } in
                    expectations.iter().filter(|one| !one.is_used)
                {
                    if !chosen.is_empty()
                        && line.examination.as_ref().is_some_and(|name| !chosen.contains(name))
                    {
                        continue;
                    }
                    let asked = [&line.examination, &line.property].into_iter().flatten();
                    let asked = asked.map(String::as_str).collect::<Vec<_>>().join(" ");
                    let cause = match (is_known, asked.as_str()) {
                        (false, _) => format!("no instance `{}` was found", line.instance),
                        (true, "") => {
                            format!("other lines expect other verdicts of `{}`", line.instance)
                        }
                        _ => format!(
                            "`{}` was not asked `{asked}`, or another line expects another verdict",
                            line.instance
                        ),
                    };
                    unused.push((folder.join(FILE_NAME), line_number, cause));
                }
            }
        }
        unused.sort();
        Ok(unused
            .iter()
            .map(|(file, line, cause)| format!("{}:{line}: {cause}", file.display()))
            .collect())
    }
}

fn read(folder: &Path) -> Result<Table> {
    let (path, mut table) = (folder.join(FILE_NAME), Table::new());
    if !path.is_file() {
        return Ok(table);
    }
    let text = read_text(&path)?;
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(b'\t')
        .trim(csv::Trim::All)
        .from_reader(text.as_bytes());
    let damaged = |error: csv::Error| Error::in_file(&path, error);
    let columns = reader.headers().map_err(damaged)?.clone();
    for (index, record) in reader.records().enumerate() {
        let record = record.map_err(damaged)?;
        let line: Line = record.deserialize(Some(&columns)).map_err(damaged)?;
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
            let line_number = record.position().map_or(0, csv::Position::line);
            let expectations = table.entry(folder.join(&line.instance)).or_default();
            expectations.push(Expectation { line, verdict, line_number, is_used: false });
        }
    }
    Ok(table)
}
