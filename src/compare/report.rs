//! `report.html`: one page that needs no network. The rows travel as JSON, and the page's script
//! shows one screenful at a time, always as text.

use html_escape::encode_text;
use serde_json::json;

use super::summary::Summary;
use super::{plots, table};

/// Scatter plots are drawn for each pair among this many of the best configurations.
const MAX_SCATTERED: usize = 6;

pub fn page(summary: &Summary, cactus: &str) -> String {
    let settings = &summary.results.settings;
    let warnings: String = summary
        .warnings()
        .iter()
        .chain(&summary.unchecked)
        .map(|warning| format!("<li>{}</li>", encode_text(warning)))
        .collect();
    let verdict = match warnings.as_str() {
        "" => "<p class=\"good\">No disagreement, no unexpected verdict and no invalid certificate.</p>".to_owned(),
        _ => format!("<ul class=\"bad\" id=\"conflicts\">{warnings}</ul>"),
    };
    let row = |(index, cells): (usize, &[String; 4])| {
        let tag = if index == 0 { "th" } else { "td" };
        format!(
            "<tr>{}</tr>",
            cells.each_ref().map(|cell| format!("<{tag}>{}</{tag}>", encode_text(cell))).concat()
        )
    };
    let scores: String = summary.table().iter().enumerate().map(row).collect();
    let best = &summary.scores[..summary.scores.len().min(MAX_SCATTERED)];
    let pairs = best
        .iter()
        .enumerate()
        .flat_map(|(index, across)| best[index + 1..].iter().map(move |up| (across, up)));
    let scatters: String =
        pairs.map(|(across, up)| plots::scatter(across, up, settings.timeout)).collect();
    let versions: Vec<_> = settings
        .solver_versions
        .iter()
        .map(|(name, version)| format!("{name}: {version}"))
        .collect();
    let limits = format!(
        "{} s and {} MB for each run, on one core. {}",
        settings.timeout,
        settings.memory_mb,
        versions.join("; ")
    );
    let rows: Vec<_> = summary.results.rows.iter().map(table::cells).collect();
    // With no `<` left, nothing in the data can close its element.
    let data =
        json!({ "columns": table::columns(), "rows": rows }).to_string().replace('<', "\\u003c");
    format!(
        include_str!("report.html"),
        style = include_str!("report.css"),
        script = include_str!("report.js"),
        limits = encode_text(&limits),
        verdict = verdict,
        scores = scores,
        cactus = cactus,
        scatters = scatters,
        data = data,
    )
}
