//! The formulas that Filieri and others print, and the case study of Hatefi and Hermanns, in generated code.

use crate::harness::assert_close;

pmc_macros::model!(mod relay = "models/relay.pm", "models/relay.props");
pmc_macros::model!(mod webapp = "models/webapp.pm", "models/webapp.props");

const GRID: [f64; 5] = [0.0, 1e-9, 0.3, 0.5, 1.0];

#[test]
fn the_relay_of_2011() {
    for (y, z) in GRID.into_iter().flat_map(|y| GRID.map(|z| (y, z))) {
        let p = relay::Params { x: (1.0 - y) / 2.0, y, z };
        let risk = y * z / (0.85 + 0.15 * z);
        assert_close(relay::reliable::value(&p), risk, 1e-14);
        assert_eq!(relay::reliable::holds(&p), risk <= 0.001);
        assert_close(relay::success::value(&p), 1.0 - p.x - risk, 1e-14);
    }
}

#[test]
fn the_web_application_of_2013() {
    for shift in 0..GRID.len() * GRID.len() {
        let point =
            std::array::from_fn(|index| GRID[(shift + index * (shift / GRID.len())) % GRID.len()]);
        let p @ webapp::Params { y, x, z, w, k } = webapp::Params::from_array(point);
        let served = (1.0 - y) * (1.0 - 0.7 * w * (1.0 - x) - 0.144_375 * k * (1.0 - z));
        assert_close(webapp::served::value(&p), served, 1e-14);
        let cost = (1.0 - y) * (0.028 * (1.0 - x) + 0.010_106_25 * (1.0 - z));
        assert_close(webapp::cost::value(&p), cost, 1e-14);
    }
}

#[test]
fn the_orders_agree_on_the_file_system() {
    macro_rules! check {
        ($property:literal, $storm:literal) => {
            check!($property, $storm, 1 at 1e-3, 2 at 1e-5, 12 at 1e-6)
        };
        ($property:literal, $storm:literal, $($order:literal at $accuracy:literal),*) => {$({
            let value = pmc_macros::verify!(
                "models/file_system.ma", $property, crash = 0.1, const Ncs = 4, accuracy $accuracy, order $order
            );
            assert!((value - $storm).abs() <= $accuracy + STORM_ERROR, "{} at order {}: {value}", $property, $order);
        })*};
    }
    // The values are Storm's, at its default precision.
    const STORM_ERROR: f64 = 1e-6;
    check!("Pmin=? [ F[0.01,0.04] available ]", 0.030_908_48);
    check!("Pmax=? [ F[0.01,0.04] available ]", 0.082_638_73);
}
