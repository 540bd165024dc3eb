//! The conditions that the interior method solves, as their author states them.

/// What an unknown stands for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Role {
    /// A variable whose row is its marginal cost, with the multipliers' terms.
    Decision,
    /// The same for a variable of a second stage or a risk measure, which does not count in distances.
    Plan,
    /// The same for the value of a kink, whose row is in any units.
    Level,
    /// Its row is a constraint's excess.
    Multiplier,
    /// The slope of a kink. It is a multiplier whose row is the kink's argument, in any units.
    Slope,
    /// Its row is a linear function of earlier unknowns, less itself.
    Auxiliary,
    /// How far the other rows are rounded off. Its own is a positive constant, so it follows the barrier to zero.
    /// A solution keeps some, and counts its effect as error.
    Width,
}

impl Role {
    /// Negating these rows makes the conditions of a monotone game a monotone map.
    pub(super) fn is_negated(self) -> bool {
        !matches!(self, Self::Decision | Self::Plan | Self::Level | Self::Width)
    }

    /// 0 for a variable and 1 for a multiplier.
    pub(super) fn class(self) -> usize {
        usize::from(matches!(self, Self::Multiplier | Self::Slope))
    }
}

/// Unknowns between bounds, each with one row: `constant + entries · unknowns`, plus any nonlinear
/// terms. A row is zero unless its unknown is at a bound, which it then pushes against.
#[derive(Debug, Clone, Default)]
pub(crate) struct Conditions {
    pub(super) roles: Vec<Role>,
    pub(super) bounds: Vec<[f64; 2]>,
    pub constant: Vec<f64>,
    /// Each entry's row and column. Repeated entries add up.
    pub(super) places: Vec<[u32; 2]>,
    pub(super) values: Vec<f64>,
}

impl Conditions {
    pub fn with_capacity(unknowns: usize, entries: usize) -> Self {
        let (roles, bounds, constant) =
            (Vec::with_capacity(unknowns), Vec::with_capacity(unknowns), Vec::with_capacity(unknowns));
        Self { roles, bounds, constant, places: Vec::with_capacity(entries), values: Vec::with_capacity(entries) }
    }

    pub fn len(&self) -> usize {
        self.roles.len()
    }

    /// Adds an unknown, and returns its number.
    pub fn unknown(&mut self, role: Role, bounds: [f64; 2], constant: f64) -> usize {
        self.roles.push(role);
        self.bounds.push(bounds);
        self.constant.push(constant);
        self.len() - 1
    }

    /// Adds an auxiliary unknown, whose row the caller writes.
    pub fn auxiliary(&mut self) -> usize {
        self.unknown(Role::Auxiliary, [f64::NEG_INFINITY, f64::INFINITY], 0.0)
    }

    #[inline]
    pub fn enter(&mut self, row: usize, column: usize, value: f64) {
        self.places.push([row as u32, column as u32]);
        self.values.push(value);
    }

    pub fn extend(&mut self, places: &[[u32; 2]], values: &[f64]) {
        self.places.extend(places);
        self.values.extend(values);
    }

    /// Adds the constraint `terms · unknowns ≤ bound`, or `= bound`, with its multiplier.
    pub fn constrain(&mut self, terms: impl IntoIterator<Item = (usize, f64)>, bound: f64, equal: bool) {
        let least = if equal { f64::NEG_INFINITY } else { 0.0 };
        let (multiplier, entries) = (self.unknown(Role::Multiplier, [least, f64::INFINITY], -bound), self.values.len());
        for (column, value) in terms {
            self.enter(multiplier, column, value);
            self.enter(column, multiplier, value);
        }
        if self.values.len() == entries && (bound == 0.0 || bound > 0.0 && !equal) {
            self.bounds[multiplier] = [0.0; 2];
        }
    }
}

/// The terms of the conditions that are not affine.
pub(crate) trait Nonlinear {
    /// The row and column of each derivative.
    fn pattern(&self) -> &[[u32; 2]];

    /// Adds the terms to their rows. It may first move an unknown to where its own row is zero.
    fn add(&mut self, point: &mut [f64], rows: &mut [f64]);

    /// Writes the derivatives, and adds to each row's size the size of the numbers that its terms
    /// are computed from.
    fn differentiate(&mut self, point: &[f64], derivatives: &mut [f64], sizes: &mut [f64]);
}
