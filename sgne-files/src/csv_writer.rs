//! CSV that is safe to open in a spreadsheet.

/// What a formula starts with, also in the full-width forms that some spreadsheets accept.
const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

/// Builds comma-separated UTF-8 text, cell by cell.
///
/// ```
/// let mut table = sgne_files::CsvWriter::with_header(["player", "cost"]);
/// table.text("=1+1").number(-2.5).end_row();
/// assert_eq!(table.finish(), "player,cost\n'=1+1,-2.5\n");
/// ```
#[derive(Debug, Clone, Default)]
pub struct CsvWriter {
    text: String,
    row_started: bool,
}

impl CsvWriter {
    /// Starts a table with a row of text cells.
    pub fn with_header(names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let mut table = Self::default();
        for name in names {
            table.text(name.as_ref());
        }
        table.end_row();
        table
    }

    /// Adds a text cell, with an apostrophe before anything that could start a formula.
    pub fn text(&mut self, text: &str) -> &mut Self {
        let mut cell = String::with_capacity(text.len());
        let mut could_start = true;
        for c in text.chars() {
            if could_start && FORMULA_STARTS.contains(&c) {
                cell.push('\'');
            }
            cell.push(c);
            // A spreadsheet that splits at semicolons or tabs sees new cells inside this one.
            let skipped = c.is_whitespace() || c.is_control() || matches!(c, '"' | '\u{feff}');
            could_start = matches!(c, ';' | '\t' | '\n' | '\r') || (could_start && skipped);
        }
        if cell.contains([',', '"', ';', '\t', '\n', '\r']) {
            cell = in_quotes(&cell);
        }
        self.cell(&cell)
    }

    /// Adds a name. One that a spreadsheet would change, as it does `007`, `1e5` and `3-4`, gets an apostrophe too.
    pub fn name(&mut self, name: &str) -> &mut Self {
        /// A spreadsheet keeps this many digits of a whole number.
        const DIGITS: usize = 15;
        let is_numeric = name.starts_with(|c: char| c.is_ascii_digit() || c == '.')
            && name.chars().all(|c| c.is_ascii_digit() || ".,-/:+%eE ".contains(c));
        let survives = name.len() <= DIGITS && name.parse::<u64>().is_ok_and(|number| number.to_string() == name);
        if is_numeric && !survives { self.text(&format!("'{name}")) } else { self.text(name) }
    }

    /// Adds a number with all its digits, or an empty cell if it is not finite.
    pub fn number(&mut self, number: f64) -> &mut Self {
        if !number.is_finite() {
            self.cell("")
        } else if number == 0.0 || (1e-5..1e16).contains(&number.abs()) {
            self.cell(&number.to_string())
        } else {
            self.cell(&format!("{number:e}"))
        }
    }

    /// Ends the current row.
    pub fn end_row(&mut self) {
        self.text.push('\n');
        self.row_started = false;
    }

    /// The text of the table, with its last row ended.
    pub fn finish(mut self) -> String {
        if self.row_started {
            self.end_row();
        }
        self.text
    }

    /// The same, with a byte-order mark if a name is not ASCII. Excel takes text without one for Windows-1252.
    pub fn finish_marked(self) -> String {
        let text = self.finish();
        if text.is_ascii() { text } else { format!("\u{feff}{text}") }
    }

    fn cell(&mut self, cell: &str) -> &mut Self {
        if self.row_started {
            self.text.push(',');
        }
        self.text.push_str(cell);
        self.row_started = true;
        self
    }
}

fn in_quotes(cell: &str) -> String {
    let mut writer = csv::WriterBuilder::new().quote_style(csv::QuoteStyle::Always).from_writer(Vec::new());
    let line = writer.write_record([cell]).ok().and_then(|()| writer.into_inner().ok());
    String::from_utf8_lossy(line.expect("writing to memory cannot fail").trim_ascii_end()).into()
}
