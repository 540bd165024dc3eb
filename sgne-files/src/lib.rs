//! The files of sgne: games, solutions, road networks and observed data.
