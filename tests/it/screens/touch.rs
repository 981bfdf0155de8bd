//! The touch matrix: as users write it, and as five taps give it.

use primux::internals::profile::Profile;
use primux::internals::touch_targets::{TARGETS, touch_matrix};

#[test]
fn the_matrix_may_be_written_as_x_and_guides_give_it() {
    let read = |value: &str| {
        Profile::load("st7789", &[format!("input.touch_matrix={value}")])
            .map(|profile| profile.input.touch_matrix)
    };
    for value in [
        "[0,-1,1,1,0,0]",
        "[0,-1,1,1,0,0,0,0,1]",
        "0 -1 1 1 0 0 0 0 1",
        "'0.0, -1.0, 1.0, 1.0, 0.0, 0.0'",
    ] {
        assert_eq!(read(value), Ok([0.0, -1.0, 1.0, 1.0, 0.0, 0.0]), "{value}");
    }
    for value in ["[1,0,0,0,1]", "[1,0,0,0,1,0,0,1,1]", "1 0 0 0 one 0", "1 0 0 0 inf 0"] {
        let error = read(value).unwrap_err().to_string();
        assert!(
            error.contains("input.touch_matrix") && error.contains("9 that end in 0 0 1"),
            "{error}"
        );
    }
}

#[test]
fn five_taps_give_the_matrix_and_a_miss_is_refused() {
    // The axes are swapped, one is reversed, and the glass spans 0.1 to 0.9 of each.
    let mut taps = TARGETS.map(|[x, y]| [0.1 + 0.8 * y, 0.9 - 0.8 * x]);
    assert_eq!(touch_matrix(taps), Ok([0.0, -1.25, 1.125, 1.25, 0.0, -0.125]));
    taps[1][0] += 0.01;
    assert!(touch_matrix(taps).is_ok());
    taps[1][0] += 0.15;
    assert!(touch_matrix(taps).is_err() && touch_matrix([[0.5; 2]; 5]).is_err());
}
