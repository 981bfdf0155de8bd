//! Converts one frame for the five-colour rig, and prints what each sub-frame gets.
//!
//!     cargo run --example convert

fn main() -> primux::Result<()> {
    let mut converter = primux::Converter::new("rgbw-5", &["color.input=display-p3"])?;
    // One row: white, a saturated green, and orange.
    let frame = converter.convert(&[0xffffff, 0x00ff00, 0xff8000], 3)?;
    println!("{} cells; white is {:.0} cd/m²", frame.cells(), frame.white());
    for subframe in frame.subframes() {
        println!("light {:?}", subframe.light);
        for pixel in subframe.codes.chunks(frame.cells().len()) {
            println!("  {pixel:?}");
        }
    }
    Ok(())
}
