//! From Python's dicts, lists, arrays and sparse matrices to the content of a game file.

use crate::files::Value;
use crate::files::limits::{NESTING, VARIABLES};
use crate::job::Failure;
use numpy::ndarray::ArrayViewD;
use numpy::{AllowTypeChange, PyArrayLikeDyn};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyBool, PyDict, PyFloat, PyInt, PyList, PyMapping, PyRange, PyString, PyTuple};

/// Why a value has no place in a game.
pub(super) enum Refusal {
    /// With the key path.
    At(String, String),
    Python(PyErr),
}

impl From<PyErr> for Refusal {
    fn from(error: PyErr) -> Self {
        Self::Python(error)
    }
}

impl Refusal {
    fn new(cause: impl Into<String>) -> Self {
        Self::At(String::new(), cause.into())
    }

    fn under(self, step: &str) -> Self {
        match self {
            Self::At(place, cause) => Self::At(format!("{step}{place}"), cause),
            python => python,
        }
    }

    pub fn told(self, name: &str, raise: impl FnOnce(Failure) -> PyErr) -> PyErr {
        match self {
            Self::At(place, cause) => {
                raise(Failure::new(format!("{name}: {}: {cause}", place.trim_start_matches('.'))))
            }
            Self::Python(error) => error,
        }
    }
}

pub(super) fn convert(given: &Bound<PyAny>) -> Result<Value, Refusal> {
    value(given, 0)
}

fn value(given: &Bound<PyAny>, depth: usize) -> Result<Value, Refusal> {
    if depth > NESTING {
        return Err(Refusal::new(format!("nested deeper than the limit of {NESTING} levels")));
    }
    let inner = |item: &Bound<PyAny>| value(item, depth + 1);
    if given.is_none() {
        Ok(Value::Null)
    } else if let Ok(flag) = given.cast::<PyBool>() {
        Ok(Value::Bool(flag.is_true()))
    } else if given.is_instance_of::<PyFloat>() || given.is_instance_of::<PyInt>() {
        number(given.extract().map_err(|_| Refusal::new("this number is too large"))?)
    } else if given.is_instance_of::<PyString>() {
        Ok(Value::Text(given.extract().map_err(|_| Refusal::new("this text is not valid Unicode"))?))
    } else if given.is_instance_of::<PyList>() || given.is_instance_of::<PyTuple>() || given.is_instance_of::<PyRange>()
    {
        let item = |(i, item): (usize, PyResult<_>)| inner(&item?).map_err(|refusal| refusal.under(&format!("[{i}]")));
        given.try_iter()?.enumerate().map(item).collect::<Result<_, _>>().map(Value::List)
    } else if given.hasattr("tocoo")? {
        triplets(&given.call_method0("tocoo")?)
    } else if let Ok(mapping) = given.cast::<PyMapping>() {
        let entry = |item: Bound<PyAny>| {
            let (key, item): (Bound<PyAny>, Bound<PyAny>) = item.extract()?;
            let key: String = key.extract().map_err(|_| Refusal::new(format!("the key {key} is not text")))?;
            let found = if key == "players" { players(&item, depth + 1) } else { inner(&item) };
            Ok((key.clone(), found.map_err(|refusal| refusal.under(&format!(".{key}")))?))
        };
        mapping.items()?.into_iter().map(entry).collect::<Result<_, _>>().map(Value::Object)
    } else if given.hasattr("__array__")? {
        // A masked entry must not count as the number that it hides.
        let array = given.py().import("numpy")?.call_method1("asanyarray", (given,))?;
        let kind: String = array.getattr("dtype")?.getattr("kind")?.extract()?;
        match &*kind {
            "f" | "i" | "u" if !array.hasattr("mask")? => numbers(&array),
            _ => inner(&array.call_method0("tolist")?),
        }
    } else if given.hasattr("__fspath__")? {
        inner(&given.call_method0("__fspath__")?)
    } else {
        Err(Refusal::new(format!("a game cannot hold a {}", given.get_type().name()?)))
    }
}

/// A data frame counts as a table of players: alone, in the list, or under `csv` beside keys for all its rows.
fn players(given: &Bound<PyAny>, depth: usize) -> Result<Value, Refusal> {
    let is_frame = |it: &Bound<PyAny>| Ok::<_, PyErr>(it.hasattr("columns")? && it.hasattr("to_csv")?);
    let written = |item: &Bound<PyAny>| -> Result<Vec<Value>, Refusal> {
        let (keys, frame) = match item.cast::<PyDict>() {
            Ok(keys) => (keys.copy()?, keys.get_item("csv")?),
            Err(_) => (PyDict::new(item.py()), Some(item.clone())),
        };
        match frame {
            Some(frame) if is_frame(&frame)? => {
                keys.set_item("csv", "")?;
                let Value::Object(keys) = value(&keys, depth)? else { return Ok(Vec::new()) };
                rows(&frame, keys.into_iter().filter(|key| key.0 != "csv").collect(), depth)
            }
            _ => Ok(vec![value(item, depth + 1)?]),
        }
    };
    if given.is_instance_of::<PyList>() || given.is_instance_of::<PyTuple>() {
        let item =
            |(i, item): (usize, PyResult<_>)| written(&item?).map_err(|refusal| refusal.under(&format!("[{i}]")));
        let lists = given.try_iter()?.enumerate().map(item).collect::<Result<Vec<_>, _>>()?;
        Ok(Value::List(lists.into_iter().flatten().collect()))
    } else if is_frame(given)? || given.is_instance_of::<PyDict>() && given.contains("csv")? {
        written(given).map(Value::List)
    } else {
        value(given, depth)
    }
}

/// A frame is read as its CSV would be, unless some cell holds an array, a list or a dict.
fn rows(frame: &Bound<PyAny>, mut keys: Vec<(String, Value)>, depth: usize) -> Result<Vec<Value>, Refusal> {
    let has_names = frame.getattr("index")?.getattr("inferred_type")?.eq("string")? && !frame.contains("name")?;
    let frame = &match has_names {
        true => frame.call_method1("rename_axis", ("name",))?.call_method0("reset_index")?,
        false => frame.clone(),
    };
    let is_scalar = frame.py().import("pandas.api.types")?.getattr("is_scalar")?;
    let mut is_flat = true;
    for cell in frame.call_method0("to_numpy")?.getattr("flat")?.try_iter()? {
        is_flat = is_flat && is_scalar.call1((cell?,))?.is_truthy()?;
    }
    if is_flat {
        let options = [("index", false)].into_py_dict(frame.py())?;
        keys.push(("csv".into(), Value::Table(frame.call_method("to_csv", (), Some(&options))?.extract()?)));
        return Ok(vec![Value::Object(keys)]);
    }
    let Value::List(mut rows) = value(&records(frame)?, depth)? else { return Ok(Vec::new()) };
    for row in &mut rows {
        if let Value::Object(own) = row {
            own.extend(Vec::from_iter(keys.iter().filter(|key| own.iter().all(|it| it.0 != key.0)).cloned()));
        }
    }
    Ok(rows)
}

/// The rows of a data frame as dicts, without the cells that are missing.
fn records<'py>(frame: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
    let [rows, present] =
        [frame, &frame.call_method0("notna")?].map(|frame| frame.call_method1("to_dict", ("records",)));
    let rows = rows?;
    for (row, present) in rows.try_iter()?.zip(present?.try_iter()?) {
        let row = row?;
        for (key, is_present) in present?.cast::<PyDict>()? {
            if !is_present.is_truthy()? {
                row.del_item(key)?;
            }
        }
    }
    Ok(rows)
}

fn number(number: f64) -> Result<Value, Refusal> {
    if number.is_nan() {
        Err(Refusal::new("NaN is not a number; for no bound, write None or inf"))
    } else {
        Ok(Value::Number(number))
    }
}

fn numbers(array: &Bound<PyAny>) -> Result<Value, Refusal> {
    // A broadcast array can be far larger than its memory.
    if array.getattr("size")?.extract::<usize>()? > VARIABLES {
        return Err(Refusal::new(format!("the array has more than the limit of {VARIABLES} entries")));
    }
    nested(array.extract::<PyArrayLikeDyn<f64, AllowTypeChange>>()?.as_array())
}

fn nested(array: ArrayViewD<f64>) -> Result<Value, Refusal> {
    let placed = |(i, item): (usize, Result<Value, Refusal>)| item.map_err(|refusal| refusal.under(&format!("[{i}]")));
    match array.ndim() {
        0 => array.first().copied().map_or(Ok(Value::Null), number),
        // Going through a slice, with the check apart, halves the time that a large game takes to convert.
        1 => {
            let entries = array.as_standard_layout();
            let entries = entries.as_slice().unwrap_or_default();
            match entries.iter().position(|entry| entry.is_nan()) {
                Some(i) => placed((i, number(entries[i]))),
                None => Ok(Value::List(entries.iter().copied().map(Value::Number).collect())),
            }
        }
        _ => array.outer_iter().map(nested).enumerate().map(placed).collect::<Result<_, _>>().map(Value::List),
    }
}

fn triplets(matrix: &Bound<PyAny>) -> Result<Value, Refusal> {
    let part = |(key, attribute): (&str, &str)| {
        let found = value(&matrix.getattr(attribute)?, 0).map_err(|refusal| refusal.under(&format!(".{key}")))?;
        Ok((key.to_owned(), found))
    };
    [("shape", "shape"), ("row", "row"), ("col", "col"), ("value", "data")]
        .into_iter()
        .map(part)
        .collect::<Result<_, _>>()
        .map(Value::Object)
}
