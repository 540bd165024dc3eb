//! What a player is: its decision blocks, its random fields and its operators.

mod bounds;
mod description;
mod mean;
mod numbers;
#[doc(hidden)]
pub mod op;
#[doc(hidden)]
mod parameter;
mod player;
mod quantile;
mod quantities;
mod random;
mod risk;
mod rivals;
mod statement;
#[doc(hidden)]
mod tape;

pub use bounds::{Block, Bounds, Coupling, Interval, MatrixBounds};
pub use description::{Dependence, Description, Traits, Usage};
pub use mean::WithMean;
pub use numbers::Numbers;
pub use parameter::Adjustable;
pub use player::{Either, Operators, Player};
pub use random::{Iid, Law, Random, Scenarios, Source};
pub use risk::Risk;
pub use rivals::{Quantity, Rivals};
pub use statement::{Kind, Statements};
pub use tape::{Rule, Tape};

pub(crate) use description::{Field, entry_name};
pub(crate) use quantile::{Invertible, Quantile};
pub(crate) use risk::{Judged, Measure};
pub(crate) use rivals::{Layout, Reads};
pub(crate) use statement::Statement;
pub(crate) use tape::{Bend, Entries, Form, Inputs, Lanes, Lifted, MANY, Rounds, Tangents};
