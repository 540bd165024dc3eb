//! Pages, plots and tables about solved games.
//!
//! | To | Use |
//! |---|---|
//! | Show one solution as a self-contained HTML page | [`Report`] |
//! | Save a run's curves as CSV | [`trace_csv`] |
//! | Rerun the experiments of Huang and Hu's paper | [`Study`] |
//!
//! ```
//! use sgne_report::Report;
//!
//! let file = sgne_models::builtin("cournot").unwrap();
//! let solution = sgne_models::game(&file)?.solver().curves().solve()?;
//! let page = Report::new(&solution).title("Five firms in a town").game_file(&file).html();
//! assert!(page.contains("<h1>Five firms in a town</h1>"));
//! # Ok::<(), sgne_models::Error>(())
//! ```

mod error;
mod model;
mod page;
mod plot;
mod report;
mod study;
mod text;
mod trace;

pub use error::Error;
pub use report::Report;
pub use study::Study;
pub use trace::trace_csv;
