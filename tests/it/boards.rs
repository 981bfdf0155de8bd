//! What each Pi really takes: modes, pins, boot lines, and the built-in rigs at the extremes.

mod boot_lines;
mod extremes;
mod machine;
mod modes;

use primux::internals::profile::Profile;
use primux::internals::report::budget;

/// One of each row of the board table.
const MODELS: [&str; 7] = ["zero", "pi1", "pi2", "zero2", "pi3", "pi4", "pi5"];

fn on(model: &str, name: &str, keys: &[&str]) -> Profile {
    crate::support::profile(name, &[&[format!("board.model={model}").as_str()], keys].concat())
}

#[test]
fn a_board_goes_by_the_name_on_its_box() {
    let core_mhz = |model| on(model, "st7789", &[]).board.core_mhz();
    let names = ["zero", "pi0", "Zero2", "pi2", "cm4", "pi400", "pi500", "cm5"];
    assert_eq!(names.map(core_mhz), [400.0, 400.0, 400.0, 250.0, 500.0, 500.0, 200.0, 200.0]);
}

#[test]
fn check_refuses_what_the_board_cannot_do() {
    let classes = [
        "backlight={chip=false,supply=false}",
        "backlight.strings={red-1=false,red-2=false,green-1=false,green-2=false,blue-1=false,blue-2=false}",
        "backlight.strings={red.class='a',green.class='b',blue.class='c'}",
    ];
    let cases: [(&str, &str, &[&str], &[&str]); 17] = [
        ("pi4", "st7789", &["panel.dbi.dc=37"], &["panel.dbi.dc", "pin 37 is GPIO 26"]),
        ("pi4", "st7789", &["panel.dbi.reset=39"], &["pin 39 is ground"]),
        ("pi4", "rgbw-5", &["panel.scanout.horizontal=[8,9,16]"], &["sync of 9 is odd", "Pi 4"]),
        ("pi5", "rgbw-5", &["panel.scanout.vertical=[128,2,4]"], &["front porch of 128", "127"]),
        ("pi5", "rgbw-5", &["panel.scanout.vertical=[4,32,4]"], &["sync of 32", "31"]),
        ("pi5", "rgbw", &["panel.scanout.vertical=[4,2,512]"], &["back porch of 512", "511"]),
        ("pi3", "rgbw", &["panel.scanout.horizontal=[1024,8,8]"], &["1023", "Pi 0 to 3"]),
        ("pi4", "rgbw", &["panel.scanout.horizontal=[8,2048,8]"], &["sync of 2048", "2047"]),
        ("pi3", "rgbw", &["panel.width=1920", "panel.height=1080"], &["162 MHz for HDMI"]),
        ("pi5", "rgbw-5-dpi", &["panel.scanout.interface=dpi-rgb666"], &["4, 4, 4", "padhi"]),
        ("pi4", "lamp-cy", &["backlight.strings.lamp.pwm_hz=50"], &["lamp.pwm_hz", "periods"]),
        ("pi4", "lamp-cy", &["backlight.strings.lamp.pwm=17"], &["GPIO 17 has no PWM"]),
        ("pi4", "fsc-rgb", &classes, &["strings.blue.class", "too slow"]),
        ("pi3", "rgbw-5", &["backlight.gate.spi=/dev/spidev5.0"], &["has no /dev/spidev5.0"]),
        ("pi4", "rgbw-5", &["backlight.chip={count=2,spi='/dev/spidev1.0'}"], &["no DMA"]),
        (
            "pi4",
            "lamp-cy",
            &["backlight.chip.spi=/dev/spidev5.0", "backlight.strings.lamp.line=13"],
            &["MISO of SPI5"],
        ),
        ("pi4", "zigzag-dpi", &["backlight.supply.spi=/dev/spidev0.0"], &["GPIO 10", "DPI"]),
    ];
    for (model, name, keys, parts) in cases {
        let error = budget(&on(model, name, keys)).unwrap_err().to_string();
        assert!(parts.iter().all(|part| error.contains(part)), "{parts:?}: {error}");
    }
    // The same where the board can.
    for (model, name, key) in [
        ("cm3", "st7789", "panel.dbi.dc=37"),
        ("pi5", "rgbw-5", "panel.scanout.horizontal=[8,9,16]"),
        ("pi4", "rgbw-5", "panel.scanout.vertical=[127,31,4]"),
        ("pi4", "rgbw", "panel.scanout.horizontal=[1024,8,8]"),
        ("pi5", "rgbw-5", "backlight.chip={count=2,spi='/dev/spidev1.0'}"),
    ] {
        budget(&on(model, name, &[key])).unwrap();
    }
}
