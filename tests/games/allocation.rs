//! Once warm, a round allocates nothing: a longer run makes no more allocations than a shorter one.

use crate::support::*;
use sgne::prelude::*;

#[test]
fn a_warm_round_allocates_nothing() {
    let game = sample("cournot-town");
    for (method, paper) in [
        (Method::DouglasRachford, false),
        (Method::DouglasRachford, true),
        (Method::ForwardBackward, true),
        (Method::Totals, false),
    ] {
        // The counter only measures a whole closure, so two runs are cut off by a panic.
        let allocations = |rounds: u64| {
            let solver = game.solver().method(method).threads(1).tolerance(0.0);
            let solver = if paper { solver.paper_preset() } else { solver }.observer(move |progress| {
                match progress.round < rounds {
                    true => std::ops::ControlFlow::Continue(()),
                    false => std::panic::resume_unwind(Box::new(())),
                }
            });
            allocation_counter::measure(|| {
                assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| solver.solve())).is_err())
            })
            .count_total
        };
        // The first run also prepares the game's matrices for products.
        assert!(allocations(90) > 0);
        // The units are measured again in rounds 80 and 160.
        assert_eq!(allocations(90), allocations(150), "{method}");
    }
}
