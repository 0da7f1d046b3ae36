"""The figures as text inside the page, reduced where it would grow too large to mail."""

import base64
import io
import math
from collections.abc import Sequence

from PIL import Image

from benchbox.report.gallery import Picture, encode

ROOM = 14_000_000  # Bytes of PNG, which make a page of about 20 MB.

_BUSY = 100_000  # Only clouds of points weigh this much.
_SMALLEST = 0.5  # Below this scale the labels cannot be read.


class Inliner:
    def __init__(self, pictures: Sequence[Picture]) -> None:
        sizes = [len(picture.png) for picture in pictures]
        busy = sum(size for size in sizes if size > _BUSY)
        left = max(ROOM - (sum(sizes) - busy), 0)
        self.scale = 1.0 if busy <= left else max(math.sqrt(left / busy), _SMALLEST)

    def text(self, picture: Picture) -> str:
        reduce = self.scale < 1 and len(picture.png) > _BUSY
        return base64.b64encode(self._reduced(picture.png) if reduce else picture.png).decode()

    def _reduced(self, png: bytes) -> bytes:
        image = Image.open(io.BytesIO(png)).convert("RGB")
        size = round(image.width * self.scale), round(image.height * self.scale)
        return encode(image.resize(size, Image.Resampling.HAMMING), compression=6, most_colours=32)
