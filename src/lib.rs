//! Stochastic generalized Nash equilibria.
