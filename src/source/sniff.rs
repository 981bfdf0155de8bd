//! What a file is, by its first bytes.

use crate::Error;

/// Enough to tell every kind below.
pub const HEAD_BYTES: usize = 32;

const FOR_VIDEO: &str = "play it with `ffmpeg -i FILE -f yuv4mpegpipe -pix_fmt yuv420p - | primux simulate -`, \
                         or take a picture from it with `ffmpeg -i FILE -frames:v 1 out.png`";

/// For a kind of file that people have and primux does not decode, the refusal that says what to do.
/// These signatures are too long for raw pixels to have by chance.
pub fn foreign(head: &[u8]) -> Option<Error> {
    let at =
        |offset: usize, mark: &[u8]| head.get(offset..).is_some_and(|rest| rest.starts_with(mark));
    let brand = |brands: &[&[u8; 4]]| at(4, b"ftyp") && brands.iter().any(|brand| at(8, *brand));
    let (kind, remedy) = if brand(&[b"avif", b"avis"]) {
        ("an AVIF picture", "convert it with `avifdec FILE out.png` (from libavif-bin)")
    } else if brand(&[b"heic", b"heix", b"hevc", b"heim", b"heis", b"mif1", b"msf1"]) {
        ("a HEIC picture", "convert it with `heif-convert FILE out.jpg` (from libheif-examples)")
    } else if brand(&[b"qt  "]) {
        ("a QuickTime video", FOR_VIDEO)
    } else if at(4, b"ftyp") && at(0, &[0, 0]) {
        ("an MP4 video", FOR_VIDEO)
    } else if at(0, &[0x1a, 0x45, 0xdf, 0xa3]) {
        ("a Matroska or WebM video", FOR_VIDEO)
    } else if at(0, b"RIFF") && at(8, b"AVI ") {
        ("an AVI video", FOR_VIDEO)
    } else if at(0, b"nut/multimedia") {
        ("a NUT video", FOR_VIDEO)
    } else if at(4, b"JXL \r\n") {
        ("a JPEG XL picture", "convert it with `djxl FILE out.png` (from libjxl-tools)")
    } else if at(0, b"%PDF-") {
        (
            "a PDF document",
            "convert a page with `pdftoppm -png -singlefile FILE out` (from poppler-utils)",
        )
    } else {
        return None;
    };
    Some(Error::input(format!("is {kind}; {remedy}")))
}

/// Whether it is a picture file for certain, and so no raw frame.
pub fn is_surely_a_picture(head: &[u8]) -> bool {
    let at =
        |offset: usize, mark: &[u8]| head.get(offset..).is_some_and(|rest| rest.starts_with(mark));
    let is_jpeg =
        at(0, &[0xff, 0xd8, 0xff]) && (at(6, b"JFIF") || at(6, b"Exif") || at(6, b"Lavc"));
    at(0, b"\x89PNG\r\n\x1a\n")
        || at(0, b"GIF87a")
        || at(0, b"GIF89a")
        || at(0, b"RIFF") && at(8, b"WEBP")
        || is_jpeg
}
