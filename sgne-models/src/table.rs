//! Results in a model's own terms.

use sgne_core::Matrix;

/// Numbers with names for their rows and columns, such as prices by place and hour.
///
/// ```
/// let table = sgne_models::Table::new("rents", ["north", "south"], ["price", "rent"], |row, column| (row + column) as f64);
/// assert_eq!((table.title(), table.values()[(1, 1)]), ("Rents".into(), 2.0));
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Table {
    name: String,
    rows: Vec<String>,
    columns: Vec<String>,
    values: Matrix,
    note: String,
    axis: Option<String>,
}

impl Table {
    /// `name` is its key in results, such as `nodal_prices`. `value` gives the number in a row and a column.
    pub fn new(
        name: &str,
        rows: impl IntoIterator<Item = impl ToString>,
        columns: impl IntoIterator<Item = impl ToString>,
        value: impl FnMut(usize, usize) -> f64,
    ) -> Self {
        let rows = Vec::from_iter(rows.into_iter().map(|row| row.to_string()));
        let columns = Vec::from_iter(columns.into_iter().map(|column| column.to_string()));
        let values = Matrix::from_fn(rows.len(), columns.len(), value);
        Self { name: name.into(), rows, columns, values, note: String::new(), axis: None }
    }

    /// Adds a sentence on what the numbers mean, and their units.
    #[must_use]
    pub fn explained(self, note: &str) -> Self {
        Self { note: note.into(), ..self }
    }

    /// Says that the columns are steps of one thing, such as `hour`, so that each row is drawn as a profile.
    #[must_use]
    pub fn along(self, axis: &str) -> Self {
        Self { axis: Some(axis.into()), ..self }
    }

    /// Its key in results.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The name in words.
    pub fn title(&self) -> String {
        let words = self.name.replace('_', " ");
        words.chars().take(1).flat_map(char::to_uppercase).chain(words.chars().skip(1)).collect()
    }

    /// The names of the rows.
    pub fn rows(&self) -> &[String] {
        &self.rows
    }

    /// The names of the columns.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// The numbers.
    pub fn values(&self) -> &Matrix {
        &self.values
    }

    /// What it was [explained](Self::explained) by, or nothing.
    pub fn note(&self) -> &str {
        &self.note
    }

    /// What its columns run [along](Self::along).
    pub fn axis(&self) -> Option<&str> {
        self.axis.as_deref()
    }
}
