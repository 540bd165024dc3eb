use sgne::models::{Error, load};

#[test]
fn summer_water_is_scarce() -> Result<(), Error> {
    let equilibrium = load::<crate_name::Farm>("game.json")?.solve()?;
    assert!(equilibrium.converged());
    let summer = &equilibrium.constraints()[1];
    assert!((summer.usage() - 6.0).abs() < 1e-4 && summer.price() > 0.0);
    Ok(())
}

/// The profit and its gradient, as `#[game]` writes them.
#[test]
fn operators() {
    insta::assert_snapshot!(sgne::operators!("src/lib.rs"));
}
