//! The colour core's speed beside memcpy and two colour engines, and its modelled accuracy.
//!
//! `cargo bench --bench core [-- speed [WORD...]|scaling|quality|slow]`. `PRIMUX_PHOTOS` is a photo or a folder of
//! photos; speed is measured on the first. Without it, generated scenes stand in.
//! `-- trace [CASE]` is for `scripts/neon`.

mod engines;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/it/color/fixtures.rs"]
mod fixtures;
mod quality;
mod slow;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/it/slow/fixtures.rs"]
mod slow_fixtures;
mod speed;
mod trace;

use std::path::PathBuf;

use image::imageops::FilterType;
use primux::internals::frame::{PictureBuf, Size};

fn main() {
    let parts: Vec<_> = std::env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    let (part, words) = parts.split_first().map_or(("all", &[][..]), |(part, words)| (part, words));
    if part == "trace" {
        return trace::run(words.first());
    }
    let wanted = |name: &str| part == "all" || part == name;
    let photo = |size| photos(Some(size)).next().expect("PRIMUX_PHOTOS holds no photo");
    if wanted("speed") {
        speed::methods(&photo(Size::new(1920, 1080)), words);
    }
    if wanted("scaling") {
        let photos = [(608, 341), (1920, 1080), (6072, 3415)].map(|(w, h)| photo(Size::new(w, h)));
        speed::scaling(&photos);
        speed::uncached(&photos[2]);
    }
    if wanted("slow") {
        slow::report(&photos(None).collect::<Vec<_>>());
    }
    if wanted("quality") {
        quality::report(&photos(None).collect::<Vec<_>>());
    }
}

/// The photos, scaled to `size` if there is one.
fn photos(size: Option<Size>) -> Box<dyn Iterator<Item = PictureBuf>> {
    let Some(path) = std::env::var_os("PRIMUX_PHOTOS").map(PathBuf::from) else {
        let size = size.unwrap_or(Size::new(480, 320));
        return Box::new((0..4).map(move |seed| fixtures::scene(size, seed)));
    };
    let mut files = match path.read_dir() {
        Ok(entries) => entries.flatten().map(|entry| entry.path()).collect(),
        Err(_) => vec![path],
    };
    files.sort();
    Box::new(files.into_iter().map(move |file| {
        let mut photo = image::open(&file).unwrap_or_else(|e| panic!("{}: {e}", file.display()));
        if let Some(Size { width, height }) = size {
            photo = photo.resize_exact(width as u32, height as u32, FilterType::CatmullRom);
        }
        let photo = photo.into_rgb8();
        let size = Size::new(photo.width() as usize, photo.height() as usize);
        PictureBuf::from_fn(size, |x, y| photo.get_pixel(x as u32, y as u32).0)
    }))
}
