//! Whole games, solved through the library. One binary keeps the build short.

mod algorithm;
mod allocation;
mod awkward;
mod checkpoints;
mod files;
mod gradients;
mod planted;
mod published;
mod ranks;
mod recourse;
mod sampled;
mod support;
