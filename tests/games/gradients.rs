//! Generated gradients and Jacobians against finite differences, and generated costs against plain Rust.

use crate::support::error;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sgne::prelude::*;
use sgne::rand_distr::{Bernoulli, Cauchy, Gamma, Poisson};
use sgne::{Player, WithMean};

const WEIGHTS: [f64; 3] = [0.7, -1.3, 2.1];

fn softplus(v: f64) -> (f64, f64) {
    (v.exp().ln_1p(), 1.0 / (1.0 + (-v).exp()))
}

/// The inputs of the second of three players, for the plain Rust beside each formula.
struct At {
    v: Vector,
    s: f64,
    w: Vector,
    m: Matrix,
    /// Every player's `v` and `s`.
    all: Matrix,
    noise: Vector,
}

fn compare<P: Player>(player: impl Fn() -> P, plain: impl Fn(&At) -> f64, profile: &[f64], xi: &[f64]) {
    let game = Game::builder().players([player(), player(), player()]).build().unwrap();
    let (mut bench, mut gradient) = (game.workbench(1).unwrap(), [0.0; 4]);
    let cost = bench.cost(profile, xi, &mut gradient).unwrap();
    let (v, noise) = (Vector::from_column_slice(&profile[4..7]), Vector::from_column_slice(xi));
    let expected = plain(&At {
        v,
        s: profile[7],
        w: WEIGHTS.to_vec().into(),
        m: matrix(),
        all: Matrix::from_column_slice(4, 3, profile),
        noise,
    });
    assert!((cost - expected).abs() <= 1e-12 * (1.0 + expected.abs()), "{cost} and {expected}");
    let differences = [4, 5, 6, 7].map(|j| {
        let mut moved = |step: f64| {
            bench
                .cost(
                    &profile.iter().enumerate().map(|(k, x)| x + step * f64::from(k == j)).collect::<Vec<_>>(),
                    xi,
                    &mut [0.0; 4],
                )
                .unwrap()
        };
        (moved(1e-6) - moved(-1e-6)) / 2e-6
    });
    assert!(error(&gradient, &differences) < 1e-6, "{gradient:?} and {differences:?}");
    compare_jacobian(&game, profile, xi);
}

/// The second player's recorded gradient must be the compiled one, and have its derivatives in every decision.
fn compare_jacobian<P: Player>(game: &Game<P>, profile: &[f64], xi: &[f64]) {
    let mut bench = game.workbench(1).unwrap();
    for j in 0..profile.len() {
        let unit = Vector::from_fn(profile.len(), |k, _| f64::from(k == j));
        let [recorded, derivative] = bench.linearise(profile, unit.as_slice(), xi).map(Vector::from_vec);
        let [behind, here, ahead] = [-1e-6, 0.0, 1e-6].map(|step| {
            let (mut gradient, moved) = (recorded.clone(), Vector::from_column_slice(profile) + step * &unit);
            bench.cost(moved.as_slice(), xi, gradient.as_mut_slice()).unwrap();
            gradient
        });
        let difference = (ahead - behind) / 2e-6;
        assert!((&recorded - &here).norm() <= 1e-12 * here.norm(), "{recorded} and {here}");
        assert!(
            (&derivative - &difference).norm() <= 1e-6 * (here.norm() + difference.norm()),
            "{j}: {derivative} and {difference}"
        );
    }
}

#[game]
struct Long {
    #[decision]
    v: Bounds,
}

#[game]
impl Long {
    #[cost]
    fn cost(&self, x: Decision, total: Total, rivals: Rivals) -> f64 {
        let level = (x.v.cumsum() / total.v.sum()).exp();
        x.v.norm() * level.sum().ln()
            + (x.v - x.v.mean()).powi(4).dot(total.v)
            + rivals.v.norm_squared().ln() * x.v.sum().sqrt()
    }
}

/// Sums this long become auxiliary unknowns.
#[test]
fn inner_sums_have_their_derivatives() {
    let game = Game::builder().players([(); 3].map(|()| Long { v: Bounds::free(40) })).build().unwrap();
    compare_jacobian(&game, &Vec::from_iter((0..120).map(|j| 1.0 + 0.5 * f64::from(j).sin())), &[]);
}

fn matrix() -> Matrix {
    Matrix::from_row_slice(2, 3, &[1.0, -2.0, 0.0, 0.5, 0.0, 3.0])
}

macro_rules! formulas {
    ($($name:ident: { $($function:tt)* } == $plain:expr;)*) => {$(
        mod $name {
            use super::*;

            #[game]
            #[allow(dead_code)]
            struct Tested {
                #[decision] v: Bounds,
                #[decision] s: Interval,
                #[coupling(image, v)] m: Matrix,
                #[coupling(image, s)] column: Vector,
                #[coupling(score, v)] w: Vector,
                #[coupling(score, s)] k: f64,
                #[random] noise: Iid<Normal<f64>>,
                sparse: Sparse,
                list: Vec<f64>,
                picks: Vec<usize>,
                n: usize,
            }

            #[game]
            impl Tested {
                #[cost]
                $($function)*
            }

            fn player() -> Tested {
                Tested {
                    v: Bounds::free(3), s: Interval::free(), m: matrix(), column: vec![1.0, 2.0].into(), w: WEIGHTS.to_vec().into(), k: 1.5,
                    noise: Iid::new(3, Normal::new(0.0, 1.0).unwrap()), sparse: (&matrix()).into(), list: WEIGHTS.to_vec(), picks: vec![2, 0, 2], n: 3,
                }
            }

            proptest! {
                #![proptest_config(ProptestConfig { cases: 40, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

                #[test]
                fn agrees(profile in prop::collection::vec(0.3..2.0, 12), xi in prop::collection::vec(-1.0..1.0, 3)) {
                    compare(player, $plain, &profile, &xi);
                }
            }
        }
    )*};
}

formulas! {
    arithmetic: {
        fn cost(&self, x: Decision) -> f64 {
            let u = (x.v + x.s) * (2 - x.v) / (x.s + self.k) - x.s / x.v + -x.v * self.w;
            u.sum() + u.component_mul(&x.v).component_div(self.list).mean() + (1.0 / x.v).dot(x.s)
        }
    } == |At { v, s, w, .. }| {
        let u = v.zip_map(w, |v, w| (v + s) * (2.0 - v) / (s + 1.5) - s / v - v * w);
        u.sum() + u.component_mul(v).component_div(w).mean() + v.map(|v| s / v).sum()
    };
    functions: {
        fn cost(&self, x: Decision) -> f64 {
            let v = x.v * x.s;
            (v.sqrt() + v.exp() * v.ln() + v.ln_1p() * v.sin() + v.cos() * v.tanh() + v.recip() + v.log2() * v.log10()).sum()
        }
    } == |At { v, s, .. }| (v * *s).map(|v| v.sqrt() + v.exp() * v.ln() + v.ln_1p() * v.sin() + v.cos() * v.tanh() + v.recip() + v.log2() * v.log10()).sum();
    powers: {
        fn cost(&self, x: Decision) -> f64 {
            (x.v.powi(2) + x.v.powi(3) + x.v.powi(-2) + x.v.powi(self.n as i32) + x.v.powf(1.7) + x.v.powf(self.w) + x.v.powf(x.s) + x.s.powi(0)).sum()
        }
    } == |At { v, s, w, .. }| v.zip_map(w, |v, w| v * v + 2.0 * v.powi(3) + v.powi(-2) + v.powf(1.7) + v.powf(w) + v.powf(*s) + 1.0).sum();
    kinks: {
        fn cost(&self, x: Decision, xi: Scenario) -> f64 {
            let gap = x.v - 1.0;
            let linear = self.w.dot(gap.abs() + x.s.powi(2)) - (x.v.max(x.s) - xi.noise * x.v.min(self.w)).sum() / 3.0 + x.v.max() - x.v.min();
            linear + gap.norm_l1() * gap.amax() + x.v.clamp(0.8, x.s).norm_squared() + gap.norm()
        }
    } == |At { v, s, w, noise, .. }| {
        let gap = v.add_scalar(-1.0);
        let linear = w.dot(&gap.abs().add_scalar(s * s)) - v.zip_zip_map(w, noise, |v, w, noise| v.max(*s) - noise * v.min(w)).sum() / 3.0 + v.max() - v.min();
        linear + gap.abs().sum() * gap.amax() + v.map(|v| v.max(0.8).min(*s)).norm_squared() + gap.norm()
    };
    matrices: {
        fn cost(&self, x: Decision) -> f64 {
            (self.m * x.v).dot(self.sparse * x.v.exp() + self.m * self.w) + (-self.k * self.m * x.v).norm_squared() + x.v.dot(self.m.transpose() * x.image) + x.score * x.s
        }
    } == |At { v, s, w, m, .. }| {
        let image = m * v + Vector::from_vec(vec![*s, 2.0 * s]);
        (m * v).dot(&(m * v.map(f64::exp) + m * w)) + (1.5 * m * v).norm_squared() + (m * v).dot(&image) + (w.dot(v) + 1.5 * s) * s
    };
    indexing: {
        fn cost(&self, x: Decision) -> f64 {
            let last = self.n - 1;
            x.v[0] * x.v.exp()[last] + (x.v[1..] - x.v[..last]).norm_squared() + x.v[self.picks].dot(x.v.cumsum()) + self.w[1..=2].dot(x.v[..2]) * self.w[0]
        }
    } == |At { v, w, .. }| v[0] * v[2].exp() + (v[1] - v[0]).powi(2) + (v[2] - v[1]).powi(2) + v[2] * v[0] + v[0] * (v[0] + v[1]) + v[2] * v.sum() + (w[1] * v[0] + w[2] * v[1]) * w[0];
    others: {
        fn cost(&self, x: Decision, total: Total, rivals: Rivals, all: All) -> f64 {
            total.v.ln().dot(x.v) + x.s / total.s + rivals.s[1] * rivals.v.norm() * x.s + all.s.powi(2).dot(self.w) + all.v[4] * all.v[7]
        }
    } == |At { v, s, w, all, .. }| {
        let (total, rivals) = (all.column_sum(), all.clone().remove_column(1));
        total.rows(0, 3).map(f64::ln).dot(v) + s / total[3] + all[(3, 2)] * rivals.rows(0, 3).norm() * s + all.row(3).map(|s| s * s).tr_dot(w) + all[(1, 1)] * all[(1, 2)]
    };
    data_and_own_functions: {
        fn cost(&self, x: Decision) -> f64 {
            let size = self.list.iter().map(|x| x * x).sum::<f64>();
            let shifted = self.w.abs() + 1.0;
            let first = if self.n > 2 { x.v.map(softplus).dot(shifted) } else { x.s.ln() };
            first + x.s.map(|x| (size * x.sin(), size * x.cos())) * shifted[0] + (x.v * x.s).apply(|v, slope| {
                (slope[0], slope[1]) = (v[1], v[0]);
                v[0] * v[1]
            })
        }
    } == |At { v, s, w, .. }| v.map(|v| softplus(v).0).dot(&w.abs().add_scalar(1.0)) + w.norm_squared() * s.sin() * 1.7 + v[0] * v[1] * s * s;
}

/// Whether a cost with these random fields is solved without draws.
macro_rules! is_exact {
    ($($field:ident: $ty:ty = $value:expr),*; $($function:tt)*) => {{
        #[game]
        struct Noisy { #[decision] q: Interval, $(#[random] $field: $ty),* }
        #[game]
        impl Noisy { #[cost] $($function)* }
        let game = Game::builder().player(Noisy { q: Interval::free(), $($field: $value),* }).build().unwrap();
        game.workbench(0).unwrap().is_exact()
    }};
}

#[test]
fn the_mean_is_used_only_where_the_gradient_is_affine() {
    let normal = Normal::new(1.0, 1.0).unwrap();
    assert!(
        is_exact!(a: Normal<f64> = normal, b: Normal<f64> = normal, unused: Cauchy<f64> = Cauchy::new(0.0, 1.0).unwrap();
        fn cost(&self, x: Decision, xi: Scenario) -> f64 { (x.q - xi.a).powi(2) + xi.a * xi.b * x.q.exp() })
    );
    assert!(
        is_exact!(a: Bernoulli = Bernoulli::new(0.3).unwrap(), b: WithMean = WithMean::new(Gamma::new(2.0, 1.0).unwrap(), 2.0);
        fn cost(&self, x: Decision, xi: Scenario) -> f64 { (x.q * xi.a).exp() * xi.b })
    );
    assert!(
        !is_exact!(a: Normal<f64> = normal; fn cost(&self, x: Decision, xi: Scenario) -> f64 { (x.q * xi.a).powi(2) })
    );
    assert!(
        !is_exact!(a: Normal<f64> = normal; fn cost(&self, x: Decision, xi: Scenario) -> f64 { (x.q - xi.a).abs() })
    );
    assert!(
        !is_exact!(a: Vec<Normal<f64>> = vec![normal; 2]; fn cost(&self, x: Decision, xi: Scenario) -> f64 { x.q * xi.a.dot(xi.a) })
    );
    assert!(
        !is_exact!(a: Poisson<f64> = Poisson::new(3.0).unwrap(); fn cost(&self, x: Decision, xi: Scenario) -> f64 { x.q * xi.a })
    );
}
