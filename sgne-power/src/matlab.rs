//! The assignments of numbers in a MATLAB file, as far as case files use the language.

use std::collections::HashMap;

/// A mistake, with its line.
pub(crate) type Fault = (usize, String);

pub(crate) struct Row<'a> {
    pub line: usize,
    /// Only those that are used need be numbers.
    pub cells: Vec<&'a str>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Token<'a> {
    Word(&'a str),
    /// A quoted text, or the quote that transposes.
    Quote,
    /// A line's end counts as `;`.
    Mark(char),
}

/// The matrices under the `wanted` names, whether they are fields of a struct or, as in version 1, variables. A number is a
/// matrix of one row. Code that changes one is refused, and all other statements are skipped.
pub(crate) fn matrices<'a>(text: &'a str, wanted: &[&str]) -> Result<HashMap<&'a str, Vec<Row<'a>>>, Fault> {
    let (tokens, mut found) = (tokens(text), HashMap::new());
    // The struct's name, which is empty in version 1; and whether a branch or a loop has begun.
    let (mut case, mut is_conditional) = (None, false);
    for statement in statements(&tokens)? {
        let [(line, first), rest @ ..] = statement else { continue };
        if *first == Token::Word("function") {
            case = case.or(if let [(_, Token::Word(name)), (_, Token::Mark('=')), ..] = rest {
                Some(*name)
            } else {
                None
            });
            continue;
        }
        is_conditional |= matches!(first, Token::Word("if" | "for" | "while" | "switch"));
        let assigned = &statement[..statement.iter().rposition(|token| token.1 == Token::Mark('=')).unwrap_or(0)];
        let target = assigned.iter().find_map(|token| {
            let Token::Word(word) = token.1 else { return None };
            let path = word.split('(').next().unwrap_or_default();
            let (owner, name) = path.split_once('.').unwrap_or(("", path));
            let is_table = wanted.contains(&name) && case.is_none_or(|case| case == owner);
            (is_table || (case == Some(path) && !found.is_empty())).then_some((owner, name, is_table && path == word))
        });
        let Some((owner, name, is_whole)) = target else { continue };
        case = Some(owner);
        let cells = match rest {
            [(_, Token::Mark('=')), (_, Token::Mark('[')), cells @ .., (_, Token::Mark(']'))] => Some(cells),
            [(_, Token::Mark('=')), (_, Token::Word(_))] => Some(&rest[1..]),
            _ => None,
        };
        let is_plain =
            |cells: &&[(usize, Token)]| cells.iter().all(|it| matches!(it.1, Token::Word(_) | Token::Mark(',' | ';')));
        let Some(cells) = cells.filter(is_plain).filter(|_| is_whole && !is_conditional) else {
            let advice = "load the case in MATPOWER, and write it out with savecase";
            return Err((*line, format!("{name} is computed here, and only plain numbers can be read; {advice}")));
        };
        found.insert(name, rows(cells)?);
    }
    Ok(found)
}

fn rows<'a>(cells: &[(usize, Token<'a>)]) -> Result<Vec<Row<'a>>, Fault> {
    let mut rows = Vec::new();
    for tokens in cells.split(|token| token.1 == Token::Mark(';')) {
        let cells =
            Vec::from_iter(tokens.iter().filter_map(|it| if let Token::Word(word) = it.1 { Some(word) } else { None }));
        let Some(&(line, _)) = tokens.first().filter(|_| !cells.is_empty()) else { continue };
        // To MATLAB, a decimal comma is one more column.
        if (1..cells.len() - 1).contains(&(tokens.len() - cells.len())) {
            return Err((
                line,
                "the row has both commas and spaces between its numbers; write decimals with a point".into(),
            ));
        }
        rows.push(Row { line, cells });
    }
    Ok(rows)
}

/// They end at a `;` or a `,` outside all brackets.
fn statements<'t, 'a>(tokens: &'t [(usize, Token<'a>)]) -> Result<Vec<&'t [(usize, Token<'a>)]>, Fault> {
    let (mut statements, mut start, mut open) = (Vec::new(), 0, Vec::new());
    for (place, &(line, token)) in tokens.iter().enumerate() {
        match token {
            Token::Mark('[' | '{') => open.push(line),
            Token::Mark(']' | '}') => drop(open.pop().ok_or((line, "this bracket closes nothing".to_owned()))?),
            Token::Mark(';' | ',') if open.is_empty() => {
                statements.push(&tokens[start..place]);
                start = place + 1;
            }
            _ => {}
        }
    }
    open.first().map_or(Ok(statements), |&line| Err((line, "this bracket is not closed".into())))
}

fn tokens(text: &str) -> Vec<(usize, Token<'_>)> {
    let (mut tokens, mut comments) = (Vec::new(), 0usize);
    for (line, mut rest) in (1..).zip(text.lines()) {
        match rest.trim() {
            "%{" | "#{" => comments += 1,
            "%}" | "#}" => comments = comments.saturating_sub(1),
            _ => {}
        }
        let mut follows_value = false;
        while let Some(first) = rest.chars().next().filter(|first| comments == 0 && !matches!(first, '%' | '#')) {
            if rest.starts_with("...") {
                break;
            }
            let (token, len) = match first {
                _ if first.is_whitespace() => (None, first.len_utf8()),
                '\'' if follows_value => (Some(Token::Quote), 1),
                '\'' | '"' => (Some(Token::Quote), rest[1..].find(first).map_or(rest.len(), |end| end + 2)),
                _ if MARKS.contains(first) => (Some(Token::Mark(first)), 1),
                _ => (Some(Token::Word(&rest[..word_end(rest)])), word_end(rest)),
            };
            follows_value = matches!(token, Some(Token::Word(_) | Token::Mark(']' | '}')));
            tokens.extend(token.map(|token| (line, token)));
            rest = &rest[len..];
        }
        tokens.extend((!rest.starts_with("...")).then_some((line, Token::Mark(';'))));
    }
    tokens
}

const MARKS: &str = "[]{},;=";

/// Whatever stands in parentheses is part of the word.
fn word_end(text: &str) -> usize {
    let mut depth = 0usize;
    let ends = |&(place, c): &(usize, char)| {
        depth = (depth + usize::from(c == '(')).saturating_sub(usize::from(c == ')'));
        let separates =
            c.is_whitespace() || MARKS.contains(c) || "%#'\"".contains(c) || text[place..].starts_with("...");
        depth == 0 && separates
    };
    text.char_indices().find(ends).map_or(text.len(), |end| end.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bus(text: &str) -> Result<Vec<Vec<&str>>, Fault> {
        Ok(matrices(text, &["bus"])?.remove("bus").unwrap_or_default().into_iter().map(|row| row.cells).collect())
    }

    #[test]
    fn every_spelling_of_a_matrix_is_read() {
        for text in [
            "mpc.bus = [\n\t1\t2;\n 3 4; % a ] here\n];",
            "function c = x\nc.bus=[1, 2\n3,4]",
            "function mpc = x\nmpc = struct();\nold.bus = [9];\nmpc.bus = [1 2; 3 4];\nold.bus = [9];",
            "bus = [ %% version 1\n1 ... more\n2\n# Octave\n3 4\n];",
            "mpc.name = {'a%]'; 'it''s'}, mpc.bus = [1 2; 3 4]; mpc.bus_name = {\"x\"};\n%{\nmpc.bus = [5];\n%}\nbus",
        ] {
            assert_eq!(bus(text).unwrap(), [["1", "2"], ["3", "4"]], "{text}");
        }
    }

    #[test]
    fn what_would_be_misread_is_refused() {
        for (text, line, cause) in [
            ("mpc.bus = [1 2];\nmpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;", 2, "computed"),
            ("mpc.bus = [1 2];\nmpc.bus (1) = 3;", 2, "computed"),
            ("mpc.bus = [1 2];\nmpc = scale_load(2, mpc);", 2, "mpc is computed"),
            ("mpc.bus = [1 2];\n[mpc.bus, x] = scale_load(2, mpc.bus);", 2, "computed"),
            ("mpc.bus = [1 2];\nfor k = 1:2 mpc.bus(k) = 3; end", 2, "computed"),
            ("mpc.bus = [1 2];\nif 0\nmpc.bus = [3];\nend", 3, "computed"),
            ("mpc.bus = [1 2]';", 1, "computed"),
            ("mpc.bus = [1 2] * 2;", 1, "computed"),
            ("\nmpc.bus = [1 2,5 3];", 2, "decimals"),
            ("mpc.bus = [1 2;\n3", 1, "not closed"),
        ] {
            let fault = bus(text).unwrap_err();
            assert!(fault.0 == line && fault.1.contains(cause), "{text}: {fault:?}");
        }
    }
}
