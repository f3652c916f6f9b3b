//! `--junit`: the results as a test suite. A failed requirement is a failure, and an open property is
//! an error, so that a build server never shows either as passed.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Duration;

use quick_xml::escape::escape;

use super::standing::{Case, Standing};
use crate::certificate::percent_encode;
use crate::console::{Status, one_line};
use crate::setup::{Error, Result};

/// A report names its root element within so many bytes.
const HEAD_BYTES: u64 = 1000;

pub struct Junit {
    program: &'static str,
    path: PathBuf,
}

impl Junit {
    /// Writes a report of one error, which stands if the run ends before it has read its properties.
    pub fn new(program: &'static str, path: &Path) -> Result<Self> {
        // `--junit properties.xml` is an easy slip.
        let mut head = Vec::new();
        if path.is_file() {
            let read = std::fs::File::open(path)
                .and_then(|file| file.take(HEAD_BYTES).read_to_end(&mut head));
            read.map_err(|error| Error::in_file(path, error))?;
        }
        if !head.is_empty() && !String::from_utf8_lossy(&head).contains("<testsuite") {
            return Err(Error::in_file(path, "--junit overwrites only a JUnit report"));
        }
        let junit = Self { program, path: path.to_owned() };
        // A pipe cannot take one report back for the next.
        if path.is_file() || !path.exists() {
            let standing =
                Standing::Open("the run has not given its results; its messages say why".into());
            junit.write(&[(program.to_owned(), Case { standing, time: Duration::ZERO })])?;
        }
        Ok(junit)
    }

    pub fn write(&self, cases: &[(String, Case)]) -> Result<()> {
        let count =
            |status| cases.iter().filter(|(_, case)| case.standing.status() == status).count();
        let (program, tests) = (self.program, cases.len());
        let (failures, errors) = (count(Status::Unexpected), count(Status::Undecided));
        let counts =
            format!(r#"name="{program}" tests="{tests}" failures="{failures}" errors="{errors}""#);
        let mut xml = format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {counts}>\n  <testsuite {counts}>\n"
        );
        for (id, Case { standing, time }) in cases {
            let (name, time) = (text(id), time.as_secs_f64());
            xml +=
                &format!(r#"    <testcase classname="{program}" name="{name}" time="{time:.3}""#);
            xml += &match standing {
                Standing::Holds => "/>\n".to_owned(),
                Standing::Fails(lines) => fault("failure", lines),
                Standing::Open(reason) => fault("error", std::slice::from_ref(reason)),
            };
        }
        xml += "  </testsuite>\n</testsuites>\n";
        let folder = self.path.parent().unwrap_or(Path::new(""));
        let written =
            std::fs::create_dir_all(folder).and_then(|()| std::fs::write(&self.path, xml));
        written.map_err(|error| {
            Error::in_file(&self.path, format!("cannot write the report: {error}"))
        })
    }
}

/// The rest of a test case that has this element.
fn fault(element: &str, lines: &[String]) -> String {
    let lines: Vec<_> = lines.iter().map(|line| text(line)).collect();
    format!(
        ">\n      <{element} message=\"{}\">{}</{element}>\n    </testcase>\n",
        lines[0],
        lines.join("\n")
    )
}

/// XML has no way to write some characters, so those are written as in a result line.
fn text(given: &str) -> String {
    let is_barred = |character| ['\u{fffe}', '\u{ffff}'].contains(&character);
    escape(percent_encode(&one_line(given), is_barred)).into_owned()
}
