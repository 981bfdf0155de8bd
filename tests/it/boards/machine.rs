//! What a profile learns from a make-believe Pi.

use std::os::unix::fs::symlink;
use std::path::Path;

use primux::internals::bus::linux::{DeviceTree, LinuxBus};
use primux::internals::bus::{Bus, Model};
use primux::internals::profile::Profile;

use super::on;

fn write(root: &Path, path: &str, bytes: &[u8]) {
    std::fs::create_dir_all(root.join(path).parent().unwrap()).unwrap();
    std::fs::write(root.join(path), bytes).unwrap();
}

#[test]
fn the_board_is_told_from_its_device_tree() {
    let cases = [
        ("raspberrypi,model-zero-w\0brcm,bcm2835\0", Model::ZeroW),
        ("raspberrypi,model-b-plus\0brcm,bcm2835\0", Model::Pi1),
        ("raspberrypi,2-model-b-rev2\0brcm,bcm2837\0", Model::Pi2),
        ("raspberrypi,model-zero-2-w\0brcm,bcm2837\0", Model::Zero2),
        ("raspberrypi,3-model-b-plus\0brcm,bcm2837\0", Model::Pi3),
        ("raspberrypi,400\0brcm,bcm2711\0", Model::Pi400),
        ("raspberrypi,5-model-b\0brcm,bcm2712\0", Model::Pi5),
    ];
    for (compatible, model) in cases {
        assert_eq!(Model::from_compatible(compatible), Some(model));
    }
    assert_eq!(Model::from_compatible("pine64,rock64\0rockchip,rk3328\0"), None);
}

#[test]
fn the_clock_keeps_to_the_limit_in_the_panels_edid() {
    let root = tempfile::tempdir().unwrap();
    // A CTA block with a video block and then HDMI's, whose last byte is 165 MHz over 5.
    let mut edid = [0; 256];
    edid[128..143].copy_from_slice(&[2, 3, 15, 0, 0x42, 16, 4, 0x67, 3, 0x0c, 0, 0x10, 0, 0, 33]);
    write(root.path(), "drm/card1-HDMI-A-1/status", b"disconnected\n");
    write(root.path(), "drm/card1-HDMI-A-2/status", b"connected\n");
    write(root.path(), "compatible", b"raspberrypi,5-model-b\0brcm,bcm2712\0");
    let clock_khz = |edid: &[u8]| {
        write(root.path(), "drm/card1-HDMI-A-2/edid", edid);
        let mut profile = Profile::load("rgbw-5", &["board.model=pi5"]).unwrap();
        profile.adapt_to_machine(&DeviceTree(root.path().into()), &root.path().join("drm"));
        profile.panel_config().unwrap().video_mode().unwrap().clock_khz
    };
    // Whole lines of 1100 pixels, 180 times a second.
    assert_eq!(
        [clock_khz(&edid), clock_khz(&edid[..128]), clock_khz(&edid[..140])],
        [833 * 198, 1010 * 198, 1010 * 198]
    );
}

#[test]
fn a_pi_5s_header_pwm_is_not_taken_for_its_fans() {
    let root = tempfile::tempdir().unwrap();
    let (bus, board) = (LinuxBus { classes: root.path().into() }, on("pi5", "lamp-cy", &[]).board);
    for (chip, device) in
        [("pwmchip0", "../../1f0009c000.pwm"), ("pwmchip6", "../../1f00098000.pwm")]
    {
        assert!(bus.pwm_chip(&board).is_err());
        std::fs::create_dir_all(root.path().join("pwm").join(chip)).unwrap();
        symlink(device, root.path().join("pwm").join(chip).join("device")).unwrap();
    }
    assert_eq!(bus.pwm_chip(&board), Ok(6));
}

#[test]
fn a_profile_owns_a_pi_5s_dpi_card_and_never_vc4() {
    let root = tempfile::tempdir().unwrap();
    for (card, driver) in [("card1", "vc4-drm"), ("card2", "drm-rp1-dpi"), ("card3", "drm-rp1-dsi")]
    {
        std::fs::create_dir_all(root.path().join(card).join("device")).unwrap();
        symlink(format!("../../{driver}"), root.path().join(card).join("device/driver")).unwrap();
    }
    let owned = |name, keys: &[&str]| {
        ["card1", "card2", "card3"].map(|card| on("pi5", name, keys).owns_card(root.path(), card))
    };
    assert_eq!(owned("rgbw-5-dpi", &[]), [false, true, false]);
    assert_eq!(owned("rgbw-5", &["panel.scanout.interface=dsi"]), [false, false, true]);
    assert_eq!(owned("rgbw-5", &["panel.scanout.card=/dev/dri/card1"]), [false; 3]);
    assert_eq!(owned("st7789", &["panel.scanout.interface=dsi"]), [false; 3]);
}
