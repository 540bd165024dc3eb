//! A finished run, from which `api.py` takes each part when it is first asked for.

use crate::job::{Outcome, Written, shape};
use crate::report::{Record, records, table_text};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;

#[pyclass(frozen)]
pub(super) struct Handle(pub Outcome);

type Array<'py> = Bound<'py, PyArray1<f64>>;

#[pymethods]
impl Handle {
    /// The status, the method, the rounds, the draws and the seconds.
    fn run(&self) -> (String, String, u64, u64, f64) {
        let Outcome { solution, seconds, .. } = &self.0;
        (solution.status().to_string(), solution.method().to_string(), solution.rounds(), solution.samples(), *seconds)
    }

    /// The profile and the prices.
    fn arrays<'py>(&self, py: Python<'py>) -> (Array<'py>, Array<'py>) {
        (self.0.solution.profile().into_pyarray(py), self.0.solution.prices().into_pyarray(py))
    }

    /// Each total's name, shape and entries.
    fn totals<'py>(&self, py: Python<'py>) -> Vec<(&str, Vec<usize>, Array<'py>)> {
        let totals = self.0.solution.totals().iter();
        totals
            .map(|it| (it.name(), shape(it.rows(), it.values().len()), PyArray1::from_slice(py, it.values())))
            .collect()
    }

    fn json(&self, py: Python) -> String {
        py.detach(|| Written::new(&self.0).text())
    }

    fn html(&self, py: Python) -> String {
        py.detach(|| self.0.html())
    }

    fn text(&self) -> String {
        self.0.tables.iter().map(table_text).fold(self.0.solution.to_string(), |text, table| text + &table)
    }

    /// The columns of `--csv`.
    fn columns<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (mut all, columns) = (Vec::new(), PyDict::new(py));
        records(&self.0.solution, &self.0.tables, &mut |record| all.push(record));
        let [kind, player, block, entry, row, column, value] = Record::COLUMNS;
        let texts = |name: &str, field: for<'r> fn(&'r Record) -> &'r str| {
            columns.set_item(name, Vec::from_iter(all.iter().map(field)))
        };
        texts(kind, |record| record.kind)?;
        texts(player, |record| record.player)?;
        texts(block, |record| record.block)?;
        columns.set_item(entry, PyArray1::from_iter(py, all.iter().map(|record| record.entry as i64)))?;
        texts(row, |record| &record.row)?;
        texts(column, |record| &record.column)?;
        columns.set_item(value, PyArray1::from_iter(py, all.iter().map(|record| record.value)))?;
        Ok(columns)
    }
}
