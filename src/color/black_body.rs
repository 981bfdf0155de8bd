//! The colour of a colour temperature.

use std::ops::RangeInclusive;

use super::Xyz;

/// Where the fit holds.
pub const KELVIN: RangeInclusive<f64> = 1667.0..=25_000.0;

/// A point of the Planckian locus at Y = 1, by the cubics of Kang et al. (2002).
pub fn black_body(kelvin: f64) -> Xyz {
    let cubic = |terms: [f64; 4], at: f64| terms.iter().fold(0.0, |sum, term| sum * at + term);
    let for_x = match kelvin {
        ..4000.0 => [-0.2661239, -0.2343589, 0.8776956, 0.179910],
        _ => [-3.0258469, 2.1070379, 0.2226347, 0.240390],
    };
    let for_y = match kelvin {
        ..2222.0 => [-1.1063814, -1.34811020, 2.18555832, -0.20219683],
        ..4000.0 => [-0.9549476, -1.37418593, 2.09137015, -0.16748867],
        _ => [3.0817580, -5.87338670, 3.75112997, -0.37001483],
    };
    let x = cubic(for_x, 1000.0 / kelvin);
    let y = cubic(for_y, x);
    [x / y, 1.0, (1.0 - x - y) / y]
}
