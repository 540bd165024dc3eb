//! Figures as SVG. They know nothing of games: they take names and numbers.

pub(crate) mod bars;
mod canvas;
pub(crate) mod curves;
pub(crate) mod distribution;
pub(crate) mod graph;
pub(crate) mod layout;
pub(crate) mod lines;
pub(crate) mod map;
mod scale;
pub(crate) mod stems;

/// A picture that stands alone as a file, and fits in a page as it is.
pub(crate) struct Figure {
    pub svg: String,
    /// Plain text.
    pub caption: String,
    /// Whether it is worth the whole width of a page.
    pub detailed: bool,
}

impl Figure {
    /// Starts the caption with a sentence.
    pub fn explained(mut self, sentence: &str) -> Self {
        let rest = std::mem::replace(&mut self.caption, sentence.to_owned());
        self.saying(&rest)
    }

    /// Ends the caption with a sentence.
    pub fn saying(mut self, sentence: &str) -> Self {
        self.caption = format!("{} {sentence}", self.caption).trim().to_owned();
        self
    }
}

/// A position: x grows to the right.
pub(crate) type Point = (f64, f64);

/// The colours of players and of curves. The first six are from Okabe and Ito's set for
/// colour-blind readers.
const PALETTE: [u32; 10] =
    [0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x6f4c9b, 0x8c6d31, 0x99b833, 0x556270];

/// A limit is drawn if it is at most this many times what is used. One farther off would flatten the picture.
const FARTHEST_LIMIT: f64 = 3.0;

/// The most players that can be told apart by colour.
pub(crate) const MOST_COLOURS: usize = PALETTE.len();

/// The colour of one of `count` things; the same for all if there are too many.
fn colour(index: usize, count: usize) -> u32 {
    PALETTE.get(if count <= MOST_COLOURS { index } else { 1 }).copied().unwrap_or_default()
}
