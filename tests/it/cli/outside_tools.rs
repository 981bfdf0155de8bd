//! Our files in other people's programs. `cargo test -- --ignored` runs these.

use std::path::Path;
use std::process::Command;

use super::{SMALL, colour, folder};
use crate::support::program::{command, stdout};

/// The bytes of each transfer, as sigrok's SPI decoder reads them.
fn sigrok(vcd: &Path, bus: u8, options: &str) -> Vec<Vec<u8>> {
    let decoder = format!("spi:clk=spi{bus}_sclk:mosi=spi{bus}_mosi:cs=spi{bus}_cs0{options}");
    let mut sigrok = Command::new("sigrok-cli");
    let output = sigrok
        .args(["-I", "vcd:compress=1000", "-P", &decoder, "-A", "spi=mosi-transfer", "-i"])
        .arg(vcd)
        .output()
        .unwrap();
    let bytes = |line: &str| {
        line.split_whitespace().skip(1).map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
    };
    String::from_utf8(output.stdout)
        .unwrap()
        .lines()
        .map(bytes)
        .filter(|bytes: &Vec<u8>| !bytes.is_empty())
        .collect()
}

#[test]
#[ignore = "needs sigrok-cli"]
fn sigrok_reads_the_bytes_that_were_sent() {
    let folder = folder();
    let six_bits = |code: u8| ((f64::from(code) * 63.0 / 255.0).round() as u8) << 2;
    let subtract =
        |[r, g, b]: [u8; 3]| [r, g, b, 2 * r.min(g).min(b)].map(|code| code - r.min(g).min(b));
    let halved = |i: u32| colour(i % 24, i / 24).map(|code| code / 2);
    image::RgbImage::from_fn(24, 16, |x, y| halved(y * 24 + x).into())
        .save(folder.path().join("in.png"))
        .unwrap();
    let pixels: Vec<_> = (0..24 * 16).flat_map(|i| subtract(halved(i)).map(six_bits)).collect();
    for (mode, options) in [(0, ""), (3, ":cpol=1:cpha=1")] {
        let keys = format!(
            "{SMALL} --set color.method=subtract --set panel.dither=false --set panel.dbi.mode={mode} \
             --set panel.dbi.memory=false"
        );
        stdout(folder.path(), &format!("simulate in.png -p rgbw-5-spi {keys} -o out"));
        let panel = sigrok(&folder.path().join("out/bus.vcd"), 0, options);
        let set_up: [&[u8]; 14] = [
            &[0x00],
            &[0x11],
            &[0xc6],
            &[0x0f],
            &[0x3a],
            &[0x66],
            &[0x36],
            &[0],
            &[0x21],
            &[0x2a],
            &[0, 0, 0, 31],
            &[0x2b],
            &[0, 0, 0, 15],
            &[0x2c],
        ];
        assert_eq!(panel[..14], set_up);
        assert!(panel[14] == pixels && panel[15] == [0x29]);
    }
    // Dark; then red 0.9092, green 1 and blue 0.8 of 4096 in the last three channels.
    let leds = sigrok(&folder.path().join("out/bus.vcd"), 1, "");
    assert_eq!(leds[0], [0; 36]);
    assert_eq!(leds[1], [&[0; 31][..], &[0x0c, 0xcd, 0xff, 0xfe, 0x8c]].concat());
}

/// Loads `page` in a frame of `width`, and gives what `probe` says of its document `d`.
#[test]
#[ignore = "needs python3-numpy"]
fn numpy_reads_the_cells() {
    let folder = tempfile::tempdir().unwrap();
    stdout(
        folder.path(),
        "convert --pattern red -p st7789 --set panel.width=5 --set panel.height=3 -o .",
    );
    let script = "import numpy; a = numpy.load('cells.npy'); print(a.dtype, a.shape, a[0, 2, 4])";
    let said =
        Command::new("/usr/bin/python3").args(["-c", script]).current_dir(folder.path()).output();
    assert_eq!(
        String::from_utf8_lossy(&said.unwrap().stdout),
        "uint8 (1, 3, 5, 3) [255   0   0]\n"
    );
}

fn in_chromium(page: &Path, width: u32, probe: &str) -> String {
    let folder = page.parent().unwrap();
    let name = page.file_name().unwrap().to_str().unwrap();
    let script = format!(
        "onload = () => {{ const d = frames[0].document; document.title = 'SAID ' + ({probe}) + ' SAID'; }}"
    );
    std::fs::write(
        folder.join("probe.html"),
        format!("<iframe src='{name}' width={width} height=800></iframe><script>{script}</script>"),
    )
    .unwrap();
    let mut chromium = Command::new("chromium");
    chromium.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
    ]);
    chromium.args([
        "--disable-component-update",
        "--disable-sync",
        "--allow-file-access-from-files",
        "--dump-dom",
    ]);
    chromium.args(nix::unistd::geteuid().is_root().then_some("--no-sandbox"));
    chromium.arg(format!("--user-data-dir={}", folder.join("browser").display()));
    let output =
        chromium.arg(format!("file://{}", folder.join("probe.html").display())).output().unwrap();
    String::from_utf8(output.stdout)
        .unwrap()
        .split(" SAID</title>")
        .next()
        .unwrap()
        .rsplit("<title>SAID ")
        .next()
        .unwrap()
        .into()
}

#[test]
#[ignore = "needs chromium"]
fn pages_fit_any_width_need_no_network_and_keep_markup_as_text() {
    let folder = folder();
    let folder = folder.path();
    let markup = "<u id=x>\"&amp;";
    std::fs::rename(folder.join("in.png"), folder.join(format!("{markup}.png"))).unwrap();
    let profile = format!(
        "version = 1\nextends = 'rgbw-5'\ndescription = '</p>{markup}'\npanel = {{ width = 24, height = 16 }}\n\
         timing.subframes = [['red', 'green', 'blue'], ['{markup}']]\nbacklight.strings.'{markup}'.channel = 9\n\
         optics.'{markup}' = {{ watts = 1, r = [0, 0.2, 0.2], g = [9, 111, 76], b = [11, 32, 102], w = [24, 159, 202] }}"
    );
    std::fs::write(folder.join(format!("{markup}.toml")), profile).unwrap();
    for (name, page) in [("simulate", "report.html"), ("compare", "compare.html")] {
        let mut command = command(folder, &format!("{name} -o out"));
        assert!(
            command
                .args([format!("{markup}.png"), "-p".into(), format!("{markup}.toml")])
                .output()
                .unwrap()
                .status
                .success()
        );
        let probe = "[d.documentElement.scrollWidth <= d.documentElement.clientWidth, \
                     d.images.length > 4 && [...d.images].every(i => i.naturalWidth > 0 && i.src.startsWith('data:')), \
                     d.querySelectorAll('u, script, link, [href]').length, d.body.innerText.includes('<u id=x>\"&amp;')]";
        for width in [320, 1400] {
            assert_eq!(
                in_chromium(&folder.join("out").join(page), width, probe),
                "true,true,0,true",
                "{page} at {width}"
            );
        }
    }
}
