#!/usr/bin/env python3
"""Writes, with Pillow, the sample pictures that the `image` crate cannot write itself.

Each shows four flat quarters, 16 pixels a side: orange and teal over violet and grey.
"""

from pathlib import Path

from PIL import Image, ImageCms

HERE = Path(__file__).parent
QUARTERS = [(230, 120, 20), (20, 160, 150), (110, 40, 200), (128, 128, 128)]

picture = Image.new("RGB", (32, 32))
for i, colour in enumerate(QUARTERS):
    picture.paste(colour, (i % 2 * 16, i // 2 * 16, i % 2 * 16 + 16, i // 2 * 16 + 16))
srgb = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
turn_clockwise = Image.Exif()
turn_clockwise[0x0112] = 6
jpeg = {"quality": 98, "subsampling": 0, "optimize": True}

picture.quantize(4).save(HERE / "palette.png", bits=2)
picture.quantize(4).save(HERE / "palette.bmp")
picture.save(HERE / "tagged.png", icc_profile=srgb)
picture.rotate(90).save(HERE / "turned.png", exif=turn_clockwise)
picture.rotate(90).save(HERE / "turned.jpg", exif=turn_clockwise, **jpeg)
picture.save(HERE / "progressive.jpg", progressive=True, **jpeg)
picture.convert("CMYK").save(HERE / "cmyk.jpg", **jpeg)
