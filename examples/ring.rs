//! Draws a moving gradient into primux's frame ring, which docs/frame-ring.md describes.
//!
//!     cargo run --example ring -- /run/primux/frames [FRAMES]

use std::error::Error;
use std::fs::File;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::time::Duration;
use std::{env, slice, thread};

use memmap2::MmapRaw;

fn main() -> Result<(), Box<dyn Error>> {
    let mut args = env::args().skip(1);
    let path = args.next().unwrap_or("/run/primux/frames".into());
    animate(&path, args.next().map_or(Ok(usize::MAX), |frames| frames.parse())?)
}

pub fn animate(path: &str, frames: usize) -> Result<(), Box<dyn Error>> {
    let file = File::options().read(true).write(true).open(path)?;
    file.try_lock().map_err(|_| "another program is drawing into the ring")?;
    let ring = MmapRaw::map_raw(&file)?;
    // SAFETY: only called for aligned words of the header, once it is known to be there.
    let word = |offset: usize| unsafe { AtomicU32::from_ptr(ring.as_mut_ptr().add(offset).cast()) };
    let is = |offset, bytes: &[u8; 4]| word(offset).load(SeqCst) == u32::from_le_bytes(*bytes);
    if ring.len() < 4096
        || !(is(0, b"PRIM") && is(4, b"UXIN") && is(8, &[1, 0, 0, 0]) && is(32, b"XR24"))
    {
        return Err("not a version 1 frame ring in XR24".into());
    }
    let [first_slot, slot_bytes, width, height, pitch] =
        [12, 20, 24, 28, 36].map(|offset| word(offset).load(SeqCst) as usize);
    let (latest, held) = (word(64), word(128));

    for frame in 0..frames {
        let newest = latest.load(SeqCst);
        let busy = [newest % 4, held.load(SeqCst) % 4];
        let slot = (0..3).find(|slot| !busy.contains(slot)).ok_or("no free slot")?;
        let start = first_slot + slot as usize * slot_bytes;
        assert!(start + pitch * height <= ring.len());
        // SAFETY: inside the mapping, and primux does not read a slot that is free.
        let pixels =
            unsafe { slice::from_raw_parts_mut(ring.as_mut_ptr().add(start), pitch * height) };
        for (y, row) in pixels.chunks_exact_mut(pitch).enumerate() {
            for (x, pixel) in row[..width * 4].chunks_exact_mut(4).enumerate() {
                pixel.copy_from_slice(&[frame as u8, y as u8, x as u8, 0]); // blue, green, red
            }
        }
        latest.store((newest & !3).checked_add(4).unwrap_or(4) | slot, SeqCst);
        thread::sleep(Duration::from_secs(1) / 60);
    }
    Ok(())
}
