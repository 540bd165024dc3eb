//! Learns how much error one unit of residual stands for.

/// A point is zero if it is this much shorter than what it was computed from: the terms of its residual, or the start and
/// a first move from it. Less than that is their rounding.
pub(crate) const ZERO: f64 = 1e-10;

/// Error estimates are multiplied by this.
pub(crate) const MARGIN: f64 = 3.0;
/// After the checker has refused a point, the residual must fall by this factor.
pub(crate) const AFTER_REFUSAL: f64 = 0.3;
/// Rounding alone leaves this much residual, relative to the terms that it is computed from.
pub(crate) const ROUNDING: f64 = 1e-14;
/// A residual that has stopped falling counts as rounding up to this size.
pub(crate) const ROUNDING_IF_STUCK: f64 = 1e-11;

/// Each time the residual has fallen tenfold, the distance moved meanwhile is nearly the error at
/// the start of that decade. Their ratio converts later residuals into distances.
#[derive(Debug, Clone, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Gauge {
    /// The residual and the decisions at the start of this decade.
    anchor: Option<(f64, Vec<f64>)>,
    pub decades: u32,
    /// The largest ratio of the run.
    pub worst: f64,
}

impl Gauge {
    /// `distance` measures from earlier decisions to these.
    pub fn observe(&mut self, residual: f64, decisions: &[f64], distance: impl FnOnce(&[f64], &[f64]) -> f64) {
        match &mut self.anchor {
            None => self.anchor = Some((residual, decisions.to_vec())),
            Some((level, anchor)) if residual < 0.1 * *level => {
                let ratio = distance(anchor, decisions) / *level;
                (self.decades, self.worst) = (self.decades + 1, self.worst.max(ratio));
                *level = residual;
                anchor.copy_from_slice(decisions);
            }
            Some(_) => {}
        }
    }

    /// Starts a new decade, after a jump.
    pub fn lift(&mut self) {
        self.anchor = None;
    }
}
