//! The #[game] macro of sgne.
