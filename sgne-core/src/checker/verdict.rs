//! From the measurements of a point to its verdict.

use std::fmt;

/// What a point is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// Within the tolerance of an equilibrium in which all players face the same prices.
    Variational,
    /// No player can gain by deviating alone, but the players value the shared constraints
    /// differently.
    NotVariational,
    /// A constraint is broken, or a player can gain by deviating alone.
    NotEquilibrium,
    /// The draws were too few to tell, or a search did not finish.
    Undecided,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Variational => "the variational equilibrium",
            Self::NotVariational => "an equilibrium, but not the variational one",
            Self::NotEquilibrium => "not an equilibrium",
            Self::Undecided => "neither confirmed nor refuted as an equilibrium",
        })
    }
}

/// Players' prices differ if their common answer is this many times further off than their best responses.
const DIFFERENT: f64 = 100.0;

/// All lengths are relative.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Measurements {
    pub violation: f64,
    /// To a verified equilibrium, with `noise` from sampling in it.
    pub distance: Option<f64>,
    pub noise: f64,
    /// How far the players' better responses lie, and whether one of them gains anything.
    pub moved: f64,
    pub gains: bool,
    /// Every search for a better response has finished.
    pub is_complete: bool,
    /// Some shared constraint binds.
    pub binds: bool,
}

impl Measurements {
    pub fn verdict(self, tolerance: f64) -> Verdict {
        let far = self.distance.map(|distance| distance - 2.0 * self.noise);
        match far {
            _ if self.violation > tolerance => Verdict::NotEquilibrium,
            _ if self.distance.is_some_and(|distance| distance <= tolerance) => Verdict::Variational,
            Some(far) if far <= tolerance => Verdict::Undecided,
            _ if self.gains && self.moved > tolerance + 2.0 * self.noise => Verdict::NotEquilibrium,
            _ if !self.is_complete || self.moved > tolerance + 2.0 * self.noise => Verdict::Undecided,
            Some(far) if self.binds && far > DIFFERENT * self.moved.min(tolerance) => Verdict::NotVariational,
            Some(_) if self.gains => Verdict::NotEquilibrium,
            _ => Verdict::Undecided,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unfinished_search_decides_nothing_unless_it_has_found_a_gain() {
        let (violation, distance, noise, moved) = (0.0, Some(0.5), 0.0, 0.0);
        let still = Measurements { violation, distance, noise, moved, gains: false, is_complete: true, binds: true };
        let unfinished = Measurements { is_complete: false, ..still };
        assert_eq!([still, unfinished].map(|found| found.verdict(1e-6)), [Verdict::NotVariational, Verdict::Undecided]);
        assert_eq!(Measurements { moved: 0.1, gains: true, ..unfinished }.verdict(1e-6), Verdict::NotEquilibrium);
        assert_eq!(Measurements { distance: None, ..still }.verdict(1e-6), Verdict::Undecided);
    }
}
