//! Scores and conflicts. A property counts as solved only with a valid certificate.

use super::journal::{JobRecord, JobStatus, Results};

pub const VIRTUAL_BEST: &str = "virtual best";

pub struct Score<'a> {
    pub name: &'a str,
    /// By property: the time, if it was solved.
    pub times: Vec<Option<f64>>,
    /// The properties that no other configuration solved.
    pub unique: usize,
}

impl Score<'_> {
    pub fn solved(&self) -> usize {
        self.times.iter().flatten().count()
    }

    /// The mean time, where an unsolved property counts as twice the limit.
    pub fn par2(&self, timeout: f64) -> f64 {
        self.times.iter().map(|time| time.unwrap_or(2.0 * timeout)).sum::<f64>()
            / self.times.len().max(1) as f64
    }
}

pub struct Summary<'a> {
    pub results: &'a Results,
    /// Best first.
    pub scores: Vec<Score<'a>>,
    /// The fastest configuration on each property.
    pub virtual_best: Score<'a>,
    pub conflicts: Vec<String>,
    /// What was expected or asked, and was not compared with a certified verdict.
    pub unchecked: Vec<String>,
    /// Runs that no journal has.
    pub missing: usize,
}

impl<'a> Summary<'a> {
    pub fn new(results: &'a Results) -> Self {
        let (names, timeout) = (&results.settings.configurations, results.settings.timeout);
        let properties: Vec<_> =
            results.rows.chunk_by(|a, b| a.job / names.len() == b.job / names.len()).collect();
        let score = |name| Score { name, times: vec![None; properties.len()], unique: 0 };
        let (mut scores, mut virtual_best): (Vec<_>, _) =
            (names.iter().map(|name| score(name.as_str())).collect(), score(VIRTUAL_BEST));
        for (property, rows) in properties.iter().enumerate() {
            let solved: Vec<_> =
                rows.iter().filter(|row| row.check.as_deref() == Some("VALID")).collect();
            for row in &solved {
                let score = &mut scores[row.job % names.len()];
                score.times[property] = Some(row.time);
                score.unique += usize::from(solved.len() == 1);
            }
            virtual_best.times[property] = solved.iter().map(|row| row.time).min_by(f64::total_cmp);
        }
        scores.sort_by(|a, b| a.par2(timeout).total_cmp(&b.par2(timeout)));
        let conflicts = properties.iter().flat_map(|rows| conflicts(rows)).collect();
        let unused = results.settings.unused_expectations.iter().cloned();
        let unchecked = unused.chain(properties.iter().filter_map(|rows| why_unchecked(rows)));
        Self {
            unchecked: unchecked.map(|cause| format!("UNCHECKED {cause}")).collect(),
            results,
            scores,
            virtual_best,
            conflicts,
            missing: results.settings.rows - results.rows.len(),
        }
    }

    /// The table of scores, with its heading.
    pub fn table(&self) -> Vec<[String; 4]> {
        let row = |score: &Score| {
            let unique =
                if score.name == VIRTUAL_BEST { String::new() } else { score.unique.to_string() };
            let par2 = format!("{:.3}", score.par2(self.results.settings.timeout));
            [
                score.name.to_owned(),
                format!("{}/{}", score.solved(), score.times.len()),
                unique,
                par2,
            ]
        };
        let heading = ["configuration", "solved", "unique", "PAR-2 (s)"].map(str::to_owned);
        [heading]
            .into_iter()
            .chain(self.scores.iter().chain([&self.virtual_best]).map(row))
            .collect()
    }

    /// What the reader must see before any score.
    pub fn warnings(&self) -> Vec<String> {
        let missing = (self.missing > 0).then(|| {
            format!(
                "INCOMPLETE: {} of {} runs are missing",
                self.missing, self.results.settings.rows
            )
        });
        self.conflicts.iter().cloned().chain(missing).collect()
    }

    pub fn lines(&self) -> Vec<String> {
        let table = self.table();
        let width = table.iter().map(|row| row[0].len()).max().unwrap_or(0);
        let line = |[name, solved, unique, par2]: [String; 4]| {
            format!("{name:width$}  {solved:>13}  {unique:>6}  {par2:>10}")
        };
        self.warnings().into_iter().chain(table.into_iter().map(line)).collect()
    }
}

/// For a property that has no certified verdict, though one is expected or its input was refused.
fn why_unchecked(rows: &[JobRecord]) -> Option<String> {
    let refused = rows.iter().find(|row| row.status == JobStatus::Error);
    let row = refused.or(rows.first())?;
    let cause = match &row.expected {
        _ if rows.iter().any(|row| row.check.as_deref() == Some("VALID")) => return None,
        _ if refused.is_some() => row.detail.clone(),
        Some(expected) if row.status == JobStatus::Timeout => {
            format!("expected.tsv says {expected}, but the time ran out")
        }
        Some(expected) => {
            format!("expected.tsv says {expected}, but no verdict was certified: {}", row.detail)
        }
        None => return None,
    };
    Some(format!("{}: {cause}", format!("{} {}", row.instance, row.property).trim_end()))
}

/// What is amiss among the rows of one property.
fn conflicts(rows: &[JobRecord]) -> Vec<String> {
    let decided: Vec<_> = rows.iter().filter(|row| row.verdict.is_some()).collect();
    let Some(first) = decided.first() else { return Vec::new() };
    let subject = || format!("{} {}", first.instance, first.property);
    let verdicts = || {
        let verdict = |row: &&JobRecord| {
            format!("{} says {}", row.configuration, row.verdict.as_deref().unwrap_or_default())
        };
        decided.iter().map(verdict).collect::<Vec<_>>().join(", ")
    };
    let mut conflicts = Vec::new();
    if decided.iter().any(|row| row.verdict != first.verdict) {
        conflicts.push(format!("DISAGREEMENT {}: {}", subject(), verdicts()));
    }
    if let Some(expected) =
        first.expected.as_ref().filter(|_| decided.iter().any(|row| row.verdict != row.expected))
    {
        conflicts.push(format!(
            "UNEXPECTED {}: expected.tsv says {expected}, but {}",
            subject(),
            verdicts()
        ));
    }
    let invalid = decided.iter().filter(|row| row.check.as_deref() == Some("INVALID"));
    conflicts.extend(invalid.map(|row| {
        format!("INVALID CERTIFICATE {}: {}: {}", subject(), row.configuration, row.detail)
    }));
    conflicts
}
