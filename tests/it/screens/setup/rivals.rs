//! Lines of the user's that take what the screen needs.

use super::{CMDLINE, CONFIG, Card};

fn warnings(said: &str) -> Vec<&str> {
    said.lines().filter(|line| line.starts_with("warning")).collect()
}

fn set_up(lines: &str, words: &str) -> String {
    Card::new(format!("{CONFIG}{lines}\n").as_bytes(), CMDLINE.as_bytes()).setup(words)
}

#[test]
fn an_overlay_on_the_backlights_pin_is_named_and_keeps_the_pin() {
    for line in [
        "dtoverlay=gpio-fan,gpiopin=18",
        "dtoverlay=hifiberry-dac",
        "dtparam=i2s=on",
        "dtoverlay=gpio-ir",
        "dtoverlay=spi1-1cs",
        "dtoverlay=audremap,pins_18_19",
    ] {
        let said = set_up(line, "st7789");
        let wanted = format!("`{line}`, but it takes GPIO 18, and backlight.strings.white.line");
        assert!(matches!(warnings(&said)[..], [one] if one.contains(&wanted)), "{said}");
        assert!(!said.contains("+ dtoverlay=pwm"), "{said}");
    }
}

#[test]
fn so_is_one_on_another_pin_or_on_the_spi_device() {
    let second = "st7789 --set panel.dbi.spi=/dev/spidev0.1";
    for (lines, words, part) in [
        ("dtoverlay=gpio-key,gpio=27", "st7789", "GPIO 27, and panel.dbi.reset"),
        ("dtoverlay=gpio-shutdown,gpio_pin=25", "st7789", "GPIO 25, and panel.dbi.dc"),
        ("dtoverlay=gpio-shutdown\ndtparam=gpio_pin=25", "st7789", "GPIO 25"),
        ("dtoverlay=unheard-of,int_pin=25", "st7789", "GPIO 25"),
        ("dtoverlay=spi0-2cs,cs1_pin=25", "st7789", "GPIO 25"),
        ("dtoverlay=uart4", "st7789", "GPIO 8"),
        ("dtoverlay=uart3", "st7789 --set board.model=pi5", "GPIO 8"),
        ("dtoverlay=mcp2515-can0", "st7789", "/dev/spidev0.0"),
        ("dtoverlay=mcp2515-can1", "st7789", "GPIO 25"),
        ("dtoverlay=mcp251xfd,spi0-1,interrupt=6", second, "/dev/spidev0.1"),
        ("dtoverlay=spi0-1cs", second, "/dev/spidev0.1"),
        ("dtoverlay=spi0-1cs", "waveshare-35a", "/dev/spidev0.1"),
    ] {
        let said = set_up(lines, words);
        assert!(matches!(warnings(&said)[..], [one] if one.contains(part)), "{lines}: {said}");
    }
}

#[test]
fn one_that_leaves_the_screen_alone_is_not() {
    for (lines, words) in [
        ("dtoverlay=gpio-ir,gpio_pin=17\ndtoverlay=gpio-fan\ndtoverlay=w1-gpio", "st7789"),
        ("dtoverlay=spi0-1cs\ndtoverlay=spi1-1cs,cs0_pin=16\ndtoverlay=uart3", "st7789"),
        ("dtoverlay=mcp2515-can1,interrupt=6\ndtparam=i2s=on\ndtparam=i2s=off", "st7789"),
        ("dtoverlay=pwm-2chan\n[pi5]\ndtoverlay=gpio-ir", "st7789"),
        ("dtoverlay=hifiberry-dac\ngpio=25=op,dh", "pimoroni-pirate-audio"),
    ] {
        let said = set_up(lines, words);
        assert!(warnings(&said).is_empty(), "{lines}: {said}");
    }
}

#[test]
fn no_built_in_profile_is_its_own_rival() {
    use primux::internals::boot::{ConfigTxt, rivals};
    for (name, _) in primux::internals::profile::BUILT_IN.iter() {
        let profile = crate::support::profile(name, &[]);
        let text = profile.boot_lines().unwrap().config.join("\n");
        let config = ConfigTxt::parse(&text, profile.board.model(), "".as_ref());
        assert_eq!(rivals(&config, &profile).unwrap().first().map(|r| &r.why), None, "{name}");
    }
}

#[test]
fn a_console_that_is_mapped_away_is_named() {
    for (words, count) in [("fbcon=map:10 fbcon=font:VGA8x8", 1), ("fbcon=map:0", 0)] {
        let card = Card::new(CONFIG.as_bytes(), format!("{CMDLINE} {words}").as_bytes());
        let said = card.setup("st7789");
        assert_eq!(said.matches("warning: cmdline.txt has `fbcon=map:").count(), count, "{said}");
    }
}
