//! `--report`: gathers the answers as they come, and writes the page however the run ends.

use std::io::Read;
use std::path::Path;
use std::sync::{Mutex, OnceLock};

use crate::page::{self, Answer};
use crate::problem::Problem;
use crate::setup::{Error, Result};
use crate::threads::lock;

pub struct Report<'a> {
    path: &'a Path,
    net: &'a Path,
    /// The net's file, which may be a pipe that cannot be read again.
    bytes: OnceLock<Vec<u8>>,
    /// With their positions.
    answers: Mutex<Vec<(usize, Answer)>>,
}

impl<'a> Report<'a> {
    /// Fails now, rather than after a long run, if the page cannot be written.
    pub fn new(path: &'a Path, net: &'a Path) -> Result<Self> {
        let report = Self { path, net, bytes: OnceLock::new(), answers: Mutex::default() };
        // `--report net.pnml` is an easy slip.
        let is_page = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("html"));
        if !is_page && path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0) {
            return Err(Error::in_file(path, "--report overwrites only a file that ends in .html"));
        }
        report.save(
            "<!doctype html>\n<p>This run has not given its answers. Its messages say why.</p>\n",
        )?;
        Ok(report)
    }

    /// Reads the net's file, and keeps it for its coordinates.
    pub fn keep(&self, mut file: impl Read) -> Result<&[u8]> {
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).map_err(|error| Error::in_file(self.net, error))?;
        Ok(self.bytes.get_or_init(|| bytes))
    }

    pub fn add(&self, position: usize, answer: Answer) {
        lock(&self.answers).push((position, answer));
    }

    /// The properties that have no answer are undecided for this `reason`.
    pub fn write(&self, problem: &Problem, reason: &str) -> Result<()> {
        let mut answers = vec![Answer::Undecided(reason.to_owned()); problem.properties.len()];
        lock(&self.answers).drain(..).for_each(|(position, answer)| answers[position] = answer);
        let title = self
            .net
            .file_name()
            .filter(|&name| name != "-")
            .map_or("standard input".into(), |name| name.to_string_lossy());
        self.save(&page::html(
            &title,
            problem,
            self.bytes.get().map_or(&[], Vec::as_slice),
            &answers,
        ))
    }

    fn save(&self, html: &str) -> Result<()> {
        std::fs::write(self.path, html)
            .map_err(|error| Error::in_file(self.path, format!("cannot write the page: {error}")))
    }
}
