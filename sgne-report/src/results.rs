//! Decisions and prices as one long table.

use sgne_core::Solution;
use sgne_files::CsvWriter;
use sgne_models::Table;

/// One number of a result, and where it belongs.
#[derive(Debug, Clone, PartialEq)]
#[allow(missing_docs)]
pub struct Record<'a> {
    /// `decision`, `price`, `multiplier` or `table`.
    pub kind: &'static str,
    pub player: &'a str,
    pub block: &'a str,
    /// Its place in the block, which lies column after column.
    pub entry: usize,
    /// Labels, or else positions. Only a block with two indices has a column.
    pub row: String,
    pub column: String,
    pub value: f64,
}

impl Record<'_> {
    /// The names of the fields.
    pub const COLUMNS: [&'static str; 7] = ["kind", "player", "block", "entry", "row", "column", "value"];

    /// Writes the fields, and ends the row.
    pub fn write(&self, csv: &mut CsvWriter) {
        csv.text(self.kind).name(self.player).name(self.block).number(self.entry as f64);
        csv.name(&self.row).name(&self.column).number(self.value).end_row();
    }
}

/// Every decision, price and multiplier, and every number of the model's tables.
pub fn records<'a>(solution: &'a Solution, tables: &'a [Table], take: &mut dyn FnMut(Record<'a>)) {
    let place = |entry: usize, rows: Option<usize>, labels: Option<&[String]>| {
        let row =
            labels.map_or_else(|| rows.map_or(entry, |rows| entry % rows).to_string(), |labels| labels[entry].clone());
        (row, rows.map_or(String::new(), |rows| (entry / rows).to_string()))
    };
    for outcome in solution.players() {
        let player = outcome.name();
        for (block, values) in outcome.blocks() {
            let labels = solution.totals().iter().find(|total| total.name() == block).and_then(|total| total.labels());
            for (entry, &value) in values.iter().enumerate() {
                let (row, column) = place(entry, outcome.block_rows(block), labels);
                take(Record { kind: "decision", player, block, entry, row, column, value });
            }
        }
        for (entry, own) in outcome.constraints().iter().enumerate() {
            let (row, column) = (own.name().into(), String::new());
            take(Record { kind: "multiplier", player, block: "", entry, row, column, value: own.price() });
        }
    }
    let mut formulas = 0..;
    for shared in solution.constraints() {
        let (block, entry, (row, column)) =
            match shared.total().map(|(total, entry)| (&solution.totals()[total], entry)) {
                Some((total, entry)) => (total.name(), entry, place(entry, total.rows(), total.labels())),
                None => ("", formulas.next().unwrap_or(0), (shared.name().into(), String::new())),
            };
        take(Record { kind: "price", player: "", block, entry, row, column, value: shared.price() });
    }
    for table in tables {
        for (entry, &value) in table.values().iter().enumerate() {
            let (row, column) =
                (&table.rows()[entry % table.rows().len()], &table.columns()[entry / table.rows().len()]);
            take(Record {
                kind: "table",
                player: "",
                block: table.name(),
                entry,
                row: row.clone(),
                column: column.clone(),
                value,
            });
        }
    }
}

/// A solution's decisions and prices as CSV, one number a row, with the numbers of any `tables` after them.
///
/// The columns are `kind`, `player`, `block`, `entry`, `row`, `column` and `value`.
pub fn result_csv(solution: &Solution, tables: &[Table]) -> String {
    let mut csv = CsvWriter::with_header(Record::COLUMNS);
    records(solution, tables, &mut |record| record.write(&mut csv));
    csv.finish_marked()
}
