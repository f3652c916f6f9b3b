//! The values that the user gives to a file's template parameters and constants.

use super::error::{InputError, Result};

/// Pairs of a name and a number, as they were given.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Parameters(pub Vec<(String, String)>);

impl Parameters {
    /// Reads `NAME=VALUE`. A fraction is allowed, since a rate may be a parameter too.
    pub fn parse_one(text: &str) -> std::result::Result<(String, String), &'static str> {
        match text.split_once('=').map(|(name, value)| (name.trim(), value.trim())) {
            Some((name, value)) if !name.is_empty() && value.parse().is_ok_and(f64::is_finite) => {
                Ok((name.to_owned(), value.to_owned()))
            }
            _ => Err("expected a name, `=` and a number, as in N=4"),
        }
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|(given, _)| given == name).map(|(_, value)| value.as_str())
    }

    /// A name that the file does not declare is refused, since the net would not be the one meant.
    pub fn expect_among<'a>(&self, declared: impl IntoIterator<Item = &'a str>) -> Result<()> {
        let declared = std::collections::BTreeSet::from_iter(declared);
        for (name, value) in &self.0 {
            let cause = if self.get(name) != Some(value) {
                format!("`{name}` is given two values")
            } else if declared.contains(name.as_str()) {
                continue;
            } else if declared.is_empty() {
                format!("`{name}` cannot be set, since this net has no parameter or constant")
            } else {
                let names: Vec<_> = declared.iter().map(|name| format!("`{name}`")).collect();
                format!("this net has no `{name}`, only {}", names.join(", "))
            };
            return Err(InputError::new(format!("--parameter: {cause}")));
        }
        Ok(())
    }
}

/// An object with the text of each value, for the audit record.
impl serde::Serialize for Parameters {
    fn serialize<S: serde::Serializer>(&self, out: S) -> std::result::Result<S::Ok, S::Error> {
        out.collect_map(self.0.iter().map(|(name, value)| (name, value)))
    }
}
