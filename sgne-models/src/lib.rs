//! The Cournot, assembly and quadratic games of sgne.
