#![doc = include_str!("../README.md")]

mod file;
mod grid;
mod market;
mod matlab;
mod players;
mod tables;

pub use market::Market;
pub use players::{Operator, OperatorDecision, Producer, ProducerDecision};
pub use players::{Participant, ParticipantDecision};

#[cfg(feature = "python")]
sgne::python_module!(sgne_power: Market);
