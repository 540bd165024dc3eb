//! The lines that make a model crate a command and a Python module.

/// Writes a `main` with the subcommands `solve` and `check`, and all their flags.
///
/// It takes one or more types: players with `#[game(serde)]`, or [models](crate::models::Model).
///
/// ```no_run
/// use sgne::prelude::*;
///
/// #[game(serde)]
/// struct Seller {
///     #[decision] sell: Interval,
///     margin: f64,
/// }
///
/// #[game]
/// impl Seller {
///     #[profit]
///     fn profit(&self, x: Decision, total: Total) -> f64 {
///         (self.margin - total.sell) * x.sell
///     }
/// }
///
/// sgne::command!(Seller);
/// ```
#[cfg(feature = "cli")]
#[macro_export]
macro_rules! command {
    ($($model:ty),+ $(,)?) => {
        fn main() -> ::std::process::ExitCode {
            let name = ::core::option_env!("CARGO_BIN_NAME").unwrap_or(::core::env!("CARGO_CRATE_NAME"));
            let (version, about) = (::core::env!("CARGO_PKG_VERSION"), ::core::env!("CARGO_PKG_DESCRIPTION"));
            $crate::command::main(name, version, about, &$crate::catalogue!($($model),+))
        }
    };
}

/// Makes the crate a Python module with `solve` and `check`, as in `sgne::python_module!(farms: Farm);`.
///
/// It stands in the crate's root, and takes the module's name and the types of [`command!`](crate::command!).
#[cfg(feature = "python")]
#[macro_export]
macro_rules! python_module {
    ($name:ident: $($model:ty),+ $(,)?) => {
        #[doc(hidden)]
        use $crate::python::pyo3 as __sgne_pyo3;

        #[__sgne_pyo3::pymodule(crate = "crate::__sgne_pyo3")]
        fn $name(module: &__sgne_pyo3::Bound<'_, __sgne_pyo3::types::PyModule>) -> __sgne_pyo3::PyResult<()> {
            let (name, version) = (::core::stringify!($name), ::core::env!("CARGO_PKG_VERSION"));
            $crate::python::fill(module, name, version, $crate::catalogue!($($model),+))
        }
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! catalogue {
    ($($model:ty),+) => {
        $crate::job::Catalogue::new(::std::vec![$(<$model as $crate::job::Entry<_>>::reader()),+])
    };
}
