//! Runs one hot loop once on a few rows, for `scripts/neon` to count its instructions.

use std::hint::black_box;

use primux::internals::frame::Size;
use primux::internals::profile::Profile;
use primux::internals::source::{Compositor, Settings, Surface, Target};
use primux::internals::wire::Packer;

use crate::fixtures::scene;
use crate::speed::cases;

/// A name, the pixels that the work counts for, and the work.
type Loop = (String, usize, Box<dyn FnOnce()>);

/// Runs the loop of this `name`. With none, lists them.
pub fn run(name: Option<&String>) {
    let packs = ["st7789", "rgbw-5-spi", "rgbw", "rgbw-5", "rgbw-5-dpi", "zigzag-dpi"].map(pack);
    for (own, pixels, work) in methods().chain(packs).chain(["XR24", "RG16", "NV12"].map(shrink)) {
        match name {
            None => println!("{pixels} {own}"),
            Some(name) if *name == own => work(),
            Some(_) => {}
        }
    }
}

fn methods() -> impl Iterator<Item = Loop> {
    cases().into_iter().filter(|case| !case.adaptive).map(|case| -> Loop {
        // Slow cells take a row at a time, so they need rows of a real length.
        let size =
            if case.name.starts_with("slow") { Size::new(512, 8) } else { Size::new(64, 32) };
        let name = case.name.clone();
        let work = move || drop(black_box(case.converter().convert(scene(size, 0).view())));
        (name, size.area(), Box::new(work))
    })
}

/// One row of every sub-frame, from cells to wire bytes.
fn pack(profile: &str) -> Loop {
    let hardware = Profile::load(profile, &[""; 0]).unwrap().output_config().unwrap();
    let wire = hardware.panel.wire;
    let work = move || {
        let cells = vec![1; wire.pixels.width * wire.layout.cells.count()];
        let mut rows = [(); 2].map(|()| vec![0; 2 * wire.row_bytes()]);
        let mut phases = rows.each_mut().map(|row| &mut row[..]);
        for _ in 0..hardware.planes() {
            Packer::new(wire).pack(0, &cells, &mut phases[..wire.phases()], 0, wire.row_bytes());
        }
    };
    (format!("Packing, `{profile}`"), wire.pixels.width, Box::new(work))
}

/// A sixth of the size each way, as 1080p is on a 320x240 screen.
fn shrink(format: &'static str) -> Loop {
    let source = Size::new(1920, 12);
    let work = move || {
        let settings = Settings { format: Some(format.into()), ..Settings::default() };
        let target =
            Target { size: Size::new(320, 2), columns: 1, quarter_turns: 0, frame_rate: 60.0 };
        let bytes = vec![1; source.area() * 4];
        let surface = Surface::new(settings.frame_layout(source).unwrap(), [&bytes; 3]).unwrap();
        black_box(Compositor::new(&settings, target).show(surface));
    };
    (format!("Shrinking, `{format}`"), source.area(), Box::new(work))
}
