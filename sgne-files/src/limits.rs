//! The largest input that is accepted. Anything beyond is refused before it is worked on.

/// Bytes in one file.
pub const FILE_BYTES: usize = 256 << 20;

/// Lists and objects inside one another in a JSON file. A game needs six.
pub const NESTING: usize = 32;

/// Players in a game.
pub const PLAYERS: usize = 10_000;

/// Decision variables of all the players of a game together.
pub const VARIABLES: usize = 20_000_000;

/// The players of a matrix game times the rows of its `slope`, `at_most` and `equal`.
pub(crate) const TOTALS: usize = 20_000_000;

/// Rows in a table or a road network, and in each of a matrix game's `slope`, `at_most` and `equal`.
pub const ROWS: usize = 2_000_000;

/// Columns in a table.
pub const COLUMNS: usize = 20_000;

/// The columns of a table of players that are not entries of a list.
pub(crate) const KEYS: usize = 500;

/// Cells in a table, and the values that one game reads from tables or repeats from its defaults.
pub const CELLS: usize = 20_000_000;

/// The values in a user's game, with those that a `len` or a `shape` asks for: bounds and a cost for every variable.
pub(crate) const ENTRIES: usize = 3 * VARIABLES;
