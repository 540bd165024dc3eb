//! Operations that work entry by entry, with broadcasting.

use super::shape::Shape;
use super::value::{Operand, Value, sum, top};

#[derive(Clone, Copy)]
struct Zip<A, B, F>(A, B, F);

impl<A: Value, B: Value, F: Fn(f64, f64) -> f64 + Copy> Value for Zip<A, B, F> {
    type Shape = <A::Shape as Shape>::With<B::Shape>;

    #[inline(always)]
    fn shape(&self) -> Self::Shape {
        if !<Self::Shape>::ANY {
            return Shape::new(if A::Shape::SINGLE { self.1.shape().size() } else { self.0.shape().size() }, 0);
        }
        let (a, b) = (self.0.shape(), self.1.shape());
        match (a.is_single(), b.is_single()) {
            (true, false) => Shape::new(b.size(), b.rows()),
            (false, true) => Shape::new(a.size(), a.rows()),
            _ => Shape::new(a.size(), a.rows().max(b.rows())),
        }
    }

    #[inline(always)]
    fn at(&self, index: usize) -> f64 {
        let index = if <Self::Shape>::ANY { self.shape().place(index) } else { index };
        (self.2)(self.0.at(index), self.1.at(index))
    }

    #[inline(always)]
    fn cut(self, len: usize) -> Self {
        if <Self::Shape>::ANY { self } else { Self(self.0.cut(len), self.1.cut(len), self.2) }
    }
}

/// A value of shape `S` whose entries are a function of their index and of `A`'s entry.
#[derive(Clone, Copy)]
struct Each<S, A, F>(S, A, F);

impl<S: Shape, A: Value, F: Fn(usize, &A) -> f64 + Copy> Value for Each<S, A, F> {
    type Shape = S;

    #[inline(always)]
    fn shape(&self) -> S {
        self.0
    }

    #[inline(always)]
    fn at(&self, index: usize) -> f64 {
        (self.2)(self.0.place(index), &self.1)
    }

    #[inline(always)]
    fn cut(self, len: usize) -> Self {
        Self(self.0, if S::SINGLE || S::ANY { self.1 } else { self.1.cut(len) }, self.2)
    }
}

#[inline(always)]
pub fn each<A: Operand>(a: A, f: impl Fn(f64) -> f64 + Copy) -> impl Value<Shape = A::Shape> {
    Each(
        a.value().shape(),
        a.value(),
        #[inline(always)]
        move |index, a: &A::Value| f(a.at(index)),
    )
}

/// `height` at one index and zero elsewhere.
#[inline(always)]
pub(super) fn spike<S: Shape>(shape: S, at: usize, height: f64) -> impl Value<Shape = S> {
    Each(shape, height, move |index, height: &f64| if S::SINGLE || index == at { *height } else { 0.0 })
}

/// The subgradient of `largest`.
#[inline(always)]
pub fn at_largest<A: Operand>(a: A) -> impl Value<Shape = A::Shape> {
    spike(a.value().shape(), top(a.value()), 1.0)
}

/// Gives a value the shape `S`: a number is repeated, and a vector is summed to a number.
#[inline(always)]
pub fn shaped<A: Operand, S: Shape>(a: A, shape: &S) -> impl Value<Shape = S> {
    // The constants keep what is not needed from being compiled.
    let (total, is_summed) =
        (if S::SINGLE || S::ANY && shape.is_single() { sum(a) } else { 0.0 }, S::ANY && shape.is_single());
    Each(
        *shape,
        a.value(),
        #[inline(always)]
        move |index, a: &A::Value| if S::SINGLE || is_summed { total } else { a.at(index) },
    )
}

/// Defines each operation twice: on numbers in `number`, and lazily on values.
macro_rules! operations {
    (unary { $($unary:ident($x:ident) = $of_one:expr;)* } binary { $($binary:ident($a:ident, $b:ident) = $of_two:expr;)* }) => {
        pub mod number {
            $(#[inline(always)] pub fn $unary($x: f64) -> f64 { $of_one })*
            $(#[inline(always)] pub fn $binary($a: f64, $b: f64) -> f64 { $of_two })*
        }
        $(
            #[inline(always)]
            pub fn $unary<A: Operand>(a: A) -> impl Value<Shape = A::Shape> {
                each(a, number::$unary)
            }
        )*
        $(
            #[inline(always)]
            pub fn $binary<A: Operand, B: Operand>(a: A, b: B) -> impl Value<Shape = <A::Shape as Shape>::With<B::Shape>> {
                Zip(a.value(), b.value(), number::$binary)
            }
        )*
    };
}

operations! {
    unary {
        neg(x) = -x;
        square(x) = x * x;
        recip(x) = 1.0 / x;
        sqrt(x) = x.sqrt();
        exp(x) = x.exp();
        ln(x) = x.ln();
        ln_1p(x) = x.ln_1p();
        // Undefined where the logarithm is, so that a step beyond its domain is noticed.
        ln_slope(x) = if x < 0.0 { f64::NAN } else { 1.0 / x };
        softplus(x) = x.max(0.0) + (-x.abs()).exp().ln_1p();
        logistic(x) = 1.0 / (1.0 + (-x).exp());
        xlnx(x) = if x == 0.0 { 0.0 } else { x * x.ln() };
        sin(x) = x.sin();
        cos(x) = x.cos();
        tanh(x) = x.tanh();
        abs(x) = x.abs();
        sign(x) = if x == 0.0 { 0.0 } else { x.signum() };
        // The root inside a norm, which has the subgradient zero at the origin.
        root(x) = x.sqrt();
        recip_or_zero(x) = if x == 0.0 { 0.0 } else { 1.0 / x };
    }
    binary {
        add(a, b) = a + b;
        sub(a, b) = a - b;
        mul(a, b) = a * b;
        div(a, b) = a / b;
        // Unlike `f64::max`, this passes NaN on, so that it is reported.
        max(a, b) = if a >= b || a.is_nan() { a } else { b };
        min(a, b) = if a <= b || a.is_nan() { a } else { b };
        at_least(a, b) = if a >= b { 1.0 } else if a < b { 0.0 } else { f64::NAN };
        gate(open, a) = if open == 0.0 { 0.0 } else { open * a };
        direction(a, norm) = if norm == 0.0 { 0.0 } else { a / norm };
        powi(a, n) = a.powi(n as i32);
        powf(a, p) = a.powf(p);
    }
}
