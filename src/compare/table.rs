//! Rows as a table, for a spreadsheet and for the page.

use serde_json::{Map, Value};

use super::journal::JobRecord;

fn fields(row: &JobRecord) -> Map<String, Value> {
    match serde_json::to_value(row) {
        Ok(Value::Object(fields)) => fields,
        _ => unreachable!("a row is a struct of plain values"),
    }
}

pub fn columns() -> Vec<String> {
    fields(&JobRecord::default()).into_iter().map(|(column, _)| column).collect()
}

pub fn cells(row: &JobRecord) -> Vec<Value> {
    fields(row).into_values().collect()
}

pub fn csv(rows: &[JobRecord]) -> String {
    let text = |cell: Value| match cell {
        Value::Null => String::new(),
        // A spreadsheet would run such a cell as a formula. The apostrophe makes it text.
        Value::String(text)
            if text.trim_start().starts_with(['=', '+', '-', '@'])
                || text.starts_with(['\t', '\r']) =>
        {
            format!("'{text}")
        }
        Value::String(text) => text,
        number => number.to_string(),
    };
    let mut writer = csv::Writer::from_writer(Vec::new());
    for record in [columns()]
        .into_iter()
        .chain(rows.iter().map(|row| cells(row).into_iter().map(text).collect()))
    {
        writer.write_record(record).expect("writing to memory cannot fail");
    }
    String::from_utf8(writer.into_inner().expect("writing to memory cannot fail"))
        .expect("every cell is text")
}
