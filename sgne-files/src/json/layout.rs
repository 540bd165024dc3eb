//! Writing JSON for people to edit: one market, road, scenario or matrix row a line.

use super::Value;

pub(crate) fn to_text(value: &Value) -> String {
    let mut text = String::new();
    write(value, 0, &mut text);
    text.push('\n');
    text
}

/// Lists of lists or objects take a line an item, and so does whatever holds one.
fn spreads(value: &Value) -> bool {
    match value {
        Value::List(items) => items.iter().any(|item| matches!(item, Value::List(_) | Value::Object(_))),
        Value::Object(entries) => entries.iter().any(|(_, value)| spreads(value)),
        _ => false,
    }
}

fn write(value: &Value, depth: usize, text: &mut String) {
    let (brackets, items): (_, Vec<(Option<&str>, &Value)>) = match value {
        Value::Null | Value::Offered(_) => return text.push_str("null"),
        Value::Bool(value) => return text.push_str(&value.to_string()),
        Value::Number(number) => return text.push_str(&number_text(*number)),
        Value::Text(content) | Value::Table(content) => return text.push_str(&string_text(content)),
        Value::Cell(cell) => return text.push_str(&string_text(&cell.text)),
        Value::Weighted(parts) => (['[', ']'], parts.iter().map(|part| (None, part)).collect()),
        Value::List(items) => (['[', ']'], items.iter().map(|item| (None, item)).collect()),
        Value::Object(entries) => (['{', '}'], entries.iter().map(|(k, v)| (Some(&**k), v)).collect()),
    };
    let spread = spreads(value);
    text.push(brackets[0]);
    for (i, (key, item)) in items.into_iter().enumerate() {
        if i > 0 {
            text.push_str(if spread { "," } else { ", " });
        }
        if spread {
            new_line(depth + 1, text);
        }
        if let Some(key) = key {
            text.push_str(&string_text(key));
            text.push_str(": ");
        }
        write(item, depth + 1, text);
    }
    if spread {
        new_line(depth, text);
    }
    text.push(brackets[1]);
}

fn new_line(depth: usize, text: &mut String) {
    text.push('\n');
    text.extend(std::iter::repeat_n("  ", depth));
}

/// The shortest digits that read back as the same number, with no `.0` on a whole one.
fn number_text(number: f64) -> String {
    let text = serde_json::Value::from(number).to_string();
    text.strip_suffix(".0").unwrap_or(&text).to_owned()
}

fn string_text(content: &str) -> String {
    serde_json::Value::from(content).to_string()
}
