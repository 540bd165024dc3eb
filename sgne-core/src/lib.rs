//! Players, games, solvers and certificates behind sgne.
