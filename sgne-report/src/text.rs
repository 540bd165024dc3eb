//! Names and numbers as people read them.

use sgne_core::{Estimate, Method};

/// A result below this is nearly always what is left of a zero, and more digits would only be noise.
const TINY: f64 = 1e-8;

/// Makes any text safe between tags and in quoted attributes, of both HTML and SVG.
pub(crate) fn escape(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '&' => safe.push_str("&amp;"),
            '<' => safe.push_str("&lt;"),
            '>' => safe.push_str("&gt;"),
            '"' => safe.push_str("&quot;"),
            '\'' => safe.push_str("&#39;"),
            '\t' | '\n' | '\r' => safe.push(' '),
            // XML forbids the first two, and the others would reorder the text that follows a name.
            '\u{fffe}' | '\u{ffff}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => safe.push('\u{fffd}'),
            _ if c.is_control() => safe.push('\u{fffd}'),
            _ => safe.push(c),
        }
    }
    safe
}

/// At most `most` characters of a name. The middle goes, since similar names differ at their ends.
pub(crate) fn clip(name: &str, most: usize) -> String {
    let len = name.chars().count();
    if len <= most {
        return name.to_owned();
    }
    let tail = most / 3;
    name.chars().take(most.saturating_sub(tail + 1)).chain(['…']).chain(name.chars().skip(len - tail)).collect()
}

/// A number to so many significant digits.
pub(crate) fn digits(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits.saturating_sub(1)).parse().unwrap_or(value);
    match rounded.abs() {
        0.0 => "0".into(),
        size if size.is_nan() => "not a number".into(),
        size if (1e-3..1e9).contains(&size) => rounded.to_string(),
        _ => format!("{rounded:e}"),
    }
}

/// A decision, a cost or a price.
pub(crate) fn number(value: f64) -> String {
    digits(value, if value.abs() < TINY { 2 } else { 6 })
}

/// The range and the middle of some numbers, to follow "they are".
pub(crate) fn spread(values: &[f64]) -> String {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let at = |place: usize| sorted.get(place).copied().unwrap_or(f64::NAN);
    let last = sorted.len().saturating_sub(1);
    match [at(0), at(last), at(last / 2).midpoint(at(sorted.len() / 2))].map(number) {
        [least, most, _] if least == most => format!("all {least}"),
        [least, most, median] => format!("between {least} and {most}, with a median of {median}"),
    }
}

/// An error or a residual, of which only the size matters. It is NaN after a run that was stopped.
pub(crate) fn small(value: f64) -> String {
    match value {
        _ if value.is_nan() => "unknown".into(),
        _ if value == 0.0 || value.is_infinite() => number(value),
        _ => format!("{value:.1e}"),
    }
}

/// The margin of error to put after an estimate; nothing for an exact number.
pub(crate) fn margin(estimate: Estimate) -> String {
    match estimate.margin() > 1e-12 * estimate.value().abs() {
        true => format!(" ± {}", digits(estimate.margin(), 2)),
        false => String::new(),
    }
}

/// A whole number with its thousands set apart.
pub(crate) fn whole(value: impl ToString) -> String {
    let mut text = value.to_string();
    for place in (1..text.len()).rev().skip(2).step_by(3) {
        text.insert(place, ',');
    }
    text
}

/// A whole number and a noun with a regular plural.
pub(crate) fn count(value: impl ToString, noun: &str) -> String {
    let value = whole(value);
    format!("{value} {noun}{}", if value == "1" { "" } else { "s" })
}

/// The text with a capital first letter.
pub(crate) fn capital(text: &str) -> String {
    text.chars().take(1).flat_map(char::to_uppercase).chain(text.chars().skip(1)).collect()
}

/// A method's name within a sentence.
pub(crate) fn method(method: Method) -> &'static str {
    match method {
        Method::DouglasRachford => "Algorithm 1",
        Method::ForwardBackward => "forward-backward",
        Method::Totals => "the method of totals",
        Method::Central => "the central method",
        _ => "the solver",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_well() {
        let shown = [-0.0, 1234.56789, 2e-9, f64::NAN, f64::INFINITY].map(number);
        assert_eq!(shown, ["0", "1234.57", "2e-9", "not a number", "inf"]);
        assert_eq!([0, 999, 1000, 1234567].map(whole), ["0", "999", "1,000", "1,234,567"]);
        assert_eq!([count(1, "road"), count(14070, "road")], ["1 road", "14,070 roads"]);
    }

    #[test]
    fn clipped_names_keep_both_ends() {
        assert_eq!(clip("Überlandwerk Süd 12", 9), "Überl… 12");
        assert_eq!(clip("short", 9), "short");
    }
}
