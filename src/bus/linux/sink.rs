//! What the panel on an HDMI connector says that it takes.

use std::fs;
use std::path::Path;

use super::connectors;

const BLOCK: usize = 128;
const CTA_EXTENSION: u8 = 0x02;
const VENDOR_BLOCK: u8 = 3;

/// The highest clock, in MHz, of the first connected HDMI sink under `drm` (`/sys/class/drm`), or of
/// the one on `connector`. The kernel refuses a faster mode: `vc4_hdmi_encoder_clock_valid`.
pub fn sink_clock_mhz(drm: &Path, connector: Option<&str>) -> Option<f64> {
    let is_wanted =
        |name: &str| connector.map_or(name.starts_with("HDMI"), |c| c.eq_ignore_ascii_case(name));
    let sink = connectors(drm).into_iter().find(|c| is_wanted(&c.name) && c.is_connected())?;
    max_tmds_mhz(&fs::read(sink.folder.join("edid")).ok()?)
}

/// From the vendor blocks of HDMI 1.4 and of the HDMI Forum, which count in steps of 5 MHz.
fn max_tmds_mhz(edid: &[u8]) -> Option<f64> {
    let mut most = 0;
    for block in edid.as_chunks::<BLOCK>().0.iter().skip(1).filter(|b| b[0] == CTA_EXTENSION) {
        let mut rest = block.get(4..usize::from(block[2])).unwrap_or_default();
        while let [header, after @ ..] = rest {
            let Some((payload, next)) = after.split_at_checked(usize::from(header & 0x1f)) else {
                break;
            };
            match (header >> 5, payload) {
                (VENDOR_BLOCK, [0x03, 0x0c, 0x00, _, _, _, steps, ..])
                | (VENDOR_BLOCK, [0xd8, 0x5d, 0xc4, _, steps, ..]) => most = most.max(*steps),
                _ => {}
            }
            rest = next;
        }
    }
    (most > 0).then(|| f64::from(most) * 5.0)
}
