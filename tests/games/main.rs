//! Whole games, solved through the library. One binary keeps the build short.

mod algorithm;
mod allocation;
mod awkward;
mod checkpoints;
mod examples;
mod files;
mod formulas;
mod general;
mod gradients;
mod interior;
mod kinks;
mod matrices;
mod planted;
mod platform;
mod published;
mod ranks;
mod recourse;
mod restricted;
mod risk;
mod sampled;
mod steep;
mod stopping;
mod stored;
mod support;
mod tariffs;
mod totals;
