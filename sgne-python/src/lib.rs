//! The Python package `sgne`: the module that any model crate can have, with the built-in models.

#[cfg(feature = "python")]
::sgne::python_module!(sgne: ::sgne::files::GameFile, ::sgne::files::MatrixFile);
