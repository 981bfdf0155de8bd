//! The bytes of each framing and command set, against the worked examples of their protocols.

use primux::internals::frame::Size;
use primux::internals::sim::Fault;

use super::{start, wrong_pixels};
use crate::drivers::{Wire, show};
use crate::support::{Bench, noise, noise_for, profile, small};

/// The traffic of a second picture of 2x1, red and green.
fn update(keys: &[&str]) -> Vec<String> {
    let wire = Wire::new();
    let (mut panel, mut buffers) =
        wire.panel(&profile("dbi", &[&["panel.width=2", "panel.height=1"], keys].concat()));
    show(&mut *panel, &buffers[0]);
    buffers[0].bytes.copy_from_slice(&[0xf8, 0x00, 0x07, 0xe0]);
    wire.take();
    show(&mut *panel, &buffers[0]);
    wire.words()
}

#[test]
fn a_shift_register_gets_words_for_commands_and_parameters_and_pixels_as_they_are() {
    // Four bytes of pixels: a driver that went by length would widen them too.
    let sent = update(&["panel.dbi.framing=shift-register", "panel.dbi.offset=[478,0]"]);
    assert_eq!(
        sent.join(" "),
        "0.0:002a 25=1 0.0:000100de000100df 25=0 0.0:002b 25=1 0.0:0000000000000000 25=0 0.0:002c 25=1 0.0:f80007e0"
    );
}

#[test]
fn nine_bit_words_are_packed_end_to_end_with_no_ops_only_where_the_data_ends() {
    let packed = |words: &[u16]| {
        let bits =
            format!("{:0<72}", words.iter().map(|word| format!("{word:09b}")).collect::<String>());
        format!("0.0:{:018x}", u128::from_str_radix(&bits, 2).unwrap())
    };
    let command = |code| packed(&[0, 0, 0, 0, 0, 0, 0, code]);
    assert_eq!(command(0x2a), "0.0:00000000000000002a");
    let expected = [
        command(0x2a),
        packed(&[0x100, 0x100, 0x100, 0x101]),
        command(0x2b),
        packed(&[0x100; 4]),
        command(0x2c),
        packed(&[0x1f8, 0x100, 0x107, 0x1e0]),
    ];
    // And no GPIO line moves.
    assert_eq!(update(&["panel.dbi.framing=three-wire"]), expected);
}

#[test]
fn an_ssd1351_is_unlocked_and_given_its_window_before_each_write() {
    let sent = start(&profile(
        "ssd1351",
        &[
            "panel.width=2",
            "panel.height=1",
            "panel.dbi.memory=false",
            "panel.dbi.init='command 0xCA 0x7F'",
        ],
    ));
    assert_eq!(
        sent,
        ["fd 12", "fd b1", "ae", "ca 7f", "a0 74", "a6", "15 0001", "75 0000", "5c 00000000", "af"]
    );
    let keys = ["panel.dbi={mirror_x=true,mirror_y=true,bgr=true,invert=true}"];
    let sent = start(&profile("ssd1351", &keys));
    assert!(sent.contains(&"a0 62".into()) && sent.contains(&"a7".into()));
}

#[test]
fn every_framing_shows_a_picture_and_then_part_of_another_in_every_rotation() {
    let ways: [(&str, &[&str]); 6] = [
        ("waveshare-35a", &[]),
        ("st7789", &["panel.dbi.framing=three-wire"]),
        ("ili9488", &["panel.dbi.framing=three-wire", "panel.dbi.reset=false"]),
        ("ssd1351", &[]),
        ("ssd1351", &["panel.dbi.framing=three-wire", "panel.dbi.swap_axes=true"]),
        ("hx8357d", &["panel.dbi.swap_axes=true", "panel.dbi.offset=[3,5]"]),
    ];
    for ((name, keys), degrees) in
        ways.into_iter().flat_map(|way| [0, 90, 180, 270].map(|turn| (way, turn)))
    {
        // More than one message, and no whole number of nine-bit groups.
        let turn = format!("panel.rotation={degrees}");
        let profile =
            profile(name, &[&["panel.width=61", "panel.height=43", &turn], keys].concat());
        let mut picture = noise_for(&profile, 1);
        let mut bench = Bench::new(&profile, picture.clone());
        let patch = noise(Size::new(7, 3), 2);
        for (y, row) in patch.pixels.chunks(7).enumerate() {
            picture.pixels[(y + 9) * picture.size.width + 20..][..7].copy_from_slice(row);
        }
        bench.run_ms(600);
        bench.screen.show(picture.clone());
        bench.run_ms(100);
        assert_eq!(wrong_pixels(&bench.seen(), &picture), 0, "{name} {keys:?} {turn}");
        assert_eq!(bench.faults(), [], "{name} {keys:?}");
    }
}

#[test]
fn the_twin_of_each_objects_to_another_framing() {
    let cases = [
        ("st7789", "panel.dbi.framing=shift-register", Fault::Protocol),
        ("st7789", "panel.dbi.framing=three-wire", Fault::LightWithoutPicture),
        ("st7735", "panel.dbi.commands=ssd1351", Fault::LightWithoutPicture),
    ];
    for (name, truth, fault) in cases {
        let profile = small(name, &[]);
        let bench = Bench::miswired(&profile, &small(name, &[truth]), noise_for(&profile, 1));
        assert!(bench.faults().contains(&fault), "{truth}: {:?}", bench.faults());
    }
    let error = profile("waveshare-35a", &["panel.format=rgb666"]).output_config().unwrap_err();
    assert!(error.to_string().contains("use rgb565"));
}
