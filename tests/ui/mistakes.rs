use pmc_macros::{model, verify};

model!(mod missing = "relay.pm", "no/such.props");
model!(mod empty = "relay.pm");
model!(mod half = "relay.pm", float f16);

fn main() {
    verify!("unbalanced.pm", "P=? [ F fail ]");
    verify!("relay.pm", "P=? [ F fial ]");
    verify!("relay.pm", "P=? [ F fail ]; true");
    verify!("relay.pm", "P=? [ F fail ]", y = 0.3, zz = 0.1);
    verify!("relay.pm", "P=? [ F fail ]", y = 0.3, y = 0.1);
    verify!("relay.pm", "P=? [ F fail ]", const N = 3);
    verify!("relay.pm");
    verify!("relay.pm", "P=? [ F s=a ] + P=? [ F s=b ]; c", max_depth 9);
    verify!("relay.pm", "P=? [ F fail ]", max_states 3);
    verify!("slow.pm", "P=? [ F s<0 ]", max_seconds 0);
    verify!("relay.pm", "P<=0.5 [ F fail ]", range x = 0.0..0.1, range y = 0.0..0.9, range z = 0.0..0.9, prove);
    verify!("pump.jani", "true");
}
