//! `smpt-prove solvers`.

use std::path::Path;

use serde_json::json;

use crate::console::{Status, one_line, print};
use crate::setup::{self, Result};
use crate::smt::Budget;

pub fn list(file: Option<&Path>, json: bool) -> Result<Status> {
    let profiles = setup::profiles(file)?;
    let width = profiles.0.keys().map(String::len).max().unwrap_or(0);
    for (name, profile) in &profiles.0 {
        let solver = profiles.locate(name);
        let version = solver.as_ref().and_then(|solver| solver.version(&Budget::default()));
        let fault =
            solver.as_ref().and_then(|solver| solver.probe().err()).map(|error| error.to_string());
        let path = solver.map(|solver| solver.program.display().to_string());
        if json {
            let works = path.is_some() && fault.is_none();
            print(
                json!({ "name": name, "path": path, "version": version, "works": works, "fault": fault, "install": profile.install }),
            );
            continue;
        }
        let state = path.map_or(profile.absence(), |path| {
            let answer = fault.map_or("answers a test query".to_owned(), |fault| {
                format!("FAILS a test query: it {fault}")
            });
            format!(
                "{}, found at {path}, {answer}",
                version.as_deref().unwrap_or("unknown version")
            )
        });
        print(format_args!("{name:width$}  {}", one_line(state)));
    }
    Ok(Status::Success)
}
