//! Calibration readings: a file, a typed line or a datasheet figure.
#![no_main]

use std::sync::LazyLock;

use primux::internals::calibrate::{
    Chromaticity, Fit, Measured, Patches, Readings, from_datasheets, parse_typed, solve,
};
use primux::internals::profile::Profile;

static PATCHES: LazyLock<Patches> =
    LazyLock::new(|| Patches::of(&Profile::load("fsc-rgb", &[""; 0]).unwrap()).unwrap());

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(calibration) =
        Readings::parse(text, &PATCHES).and_then(|read| solve(&PATCHES, &read, None))
    {
        assert!(calibration.curves.iter().all(|curve| curve.is_sorted()));
        assert!(
            calibration.optics.iter().flat_map(|(_, cells)| cells.concat()).all(f64::is_finite)
        );
    }
    if let Ok(Measured::Samples(samples)) = Measured::parse(text, &PATCHES)
        && let Ok(fit) = Fit::new(&PATCHES, &samples, None)
    {
        assert!(fit.calibration.curves.iter().all(|curve| curve.is_sorted()));
    }
    assert!(parse_typed(text, text.len() % 2 == 0).into_iter().flatten().all(f64::is_finite));
    let _ = text.parse::<Chromaticity>().map(|figure| from_datasheets(&PATCHES, &[figure]));
});
