//! Rounding to a link's bits, for every code and threshold.

use primux::internals::wire::quantise;

#[test]
fn rounding_in_bytes_is_the_plain_formula() {
    for (code, threshold) in
        (0..=255).flat_map(|code| (0..255).map(move |threshold| (code, threshold)))
    {
        let level = |bits: u32| {
            (((u32::from(code) * ((1 << bits) - 1) + u32::from(threshold)) / 255) << (8 - bits))
                as u8
        };
        assert_eq!(
            [quantise::<5>(code, threshold), quantise::<6>(code, threshold)],
            [5, 6].map(level)
        );
    }
}
