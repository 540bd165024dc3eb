//! Learns how much error one unit of residual stands for.

use crate::linalg::distance;

/// Each time the residual has fallen tenfold, the distance moved meanwhile is nearly the error at
/// the start of that decade. Their ratio converts later residuals into distances.
#[derive(Debug, Clone, Default, serde::Serialize, serde::Deserialize)]
pub(super) struct Gauge {
    /// The residual and the profile at the start of this decade.
    anchor: Option<(f64, Vec<f64>)>,
    pub decades: u32,
    /// The largest ratio of the run.
    pub worst: f64,
}

impl Gauge {
    pub fn observe(&mut self, residual: f64, profile: &[f64]) {
        match &mut self.anchor {
            None => self.anchor = Some((residual, profile.to_vec())),
            Some((level, anchor)) if residual < 0.1 * *level => {
                let ratio = distance(anchor, profile) / *level;
                (self.decades, self.worst) = (self.decades + 1, self.worst.max(ratio));
                *level = residual;
                anchor.copy_from_slice(profile);
            }
            Some(_) => {}
        }
    }

    /// Starts a new decade, after a jump.
    pub fn lift(&mut self) {
        self.anchor = None;
    }
}
