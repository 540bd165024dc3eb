//! The generated code, as a reader would see it.

use proc_macro2::TokenStream;
use quote::quote;

fn expanded(item: TokenStream) -> String {
    prettyplease::unparse(&syn::parse2(crate::expand(&quote!(sgne), quote!(), item)).unwrap())
}

#[test]
fn structure() {
    insta::assert_snapshot!(expanded(quote! {
        pub struct Firm {
            #[decision] ship: Bounds,
            #[coupling(supply, ship)] roads: Sparse,
            #[random] shock: Iid<Uniform<f64>>,
            slope: Sparse,
        }
    }));
}

#[test]
fn market() {
    insta::assert_snapshot!(expanded(quote! {
        impl Firm {
            #[local]
            fn no_shortfall(&self, x: Decision) { x.supply >= 0.0 }

            #[cost]
            fn cost(&self, x: Decision, total: Total, xi: Scenario) -> f64 {
                let price = self.base_price - self.slope * total.supply + xi.shock;
                x.ship.norm_squared() - price.dot(x.supply)
            }
        }
    }));
}

/// The rivals' interference is lifted into the first closure, and the penalty is taken as a kink.
#[test]
fn lifting_and_kinks() {
    insta::assert_snapshot!(expanded(quote! {
        impl Link {
            #[profit]
            fn profit(&self, x: Decision, rivals: Rivals) -> f64 {
                let interference = self.noise + self.gains.dot(rivals.power);
                (x.power / interference).ln_1p() - (x.power - self.allowance).max(0.0)
            }
        }
    }));
}

#[test]
fn recourse() {
    insta::assert_snapshot!(expanded(quote! {
        impl Vendor {
            #[cost]
            fn cost(&self, x: Decision) -> f64 { x.order }

            #[recourse]
            fn sell(&self, x: Decision, xi: Scenario) -> f64 {
                let sold = variable();
                sold <= x.order;
                sold <= xi.demand;
                -self.price * sold
            }
        }
    }));
}

#[test]
fn variants() {
    insta::assert_snapshot!(expanded(quote!(
        enum Plant {
            Thermal(Thermal),
            Wind(Wind),
        }
    )));
}
