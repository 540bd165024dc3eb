//! Pages, plots and tables about solved games.
//!
//! | To | Use |
//! |---|---|
//! | Show one solution as a self-contained HTML page | [`Report`] |
//! | Save its decisions and prices as CSV | [`result_csv`] |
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
mod results;
mod study;
mod sweep;
mod text;
mod trace;

pub use error::Error;
pub use report::Report;
#[doc(hidden)]
pub use report::tables::table_text;
pub use results::result_csv;
#[doc(hidden)]
pub use results::{Record, records};
pub use study::Study;
#[doc(hidden)]
pub use sweep::Sweep;
pub use trace::trace_csv;
