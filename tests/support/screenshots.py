"""Comparing a page with its baseline."""

import io
from pathlib import Path

import numpy as np
from PIL import Image, ImageFilter

# The blur forgives a browser's own way of smoothing edges; a missing line survives it.
BLUR_PIXELS, LEVELS, TOLERATED_PIXELS = 1, 40, 60
# What differs from run to run: measured times, and ciphertexts.
_STEADY = """
  #toasts, #step-time .callout-text, #network-values,
  #replay-summary .tiles > :last-child dd
  { visibility: hidden !important; }
  #step-time .callout-text { height: 3em; }
  header { position: static !important; }
"""


def capture(page, selector: str | None = None) -> Image.Image:
    page.mouse.move(0, 0)
    page.evaluate("document.activeElement.blur(); scrollTo(0, 0)")
    if selector:
        data = page.locator(selector).screenshot(style=_STEADY)
    else:
        data = page.screenshot(full_page=True, style=_STEADY)
    return Image.open(io.BytesIO(data)).convert("RGB")


def require_match(image: Image.Image, baseline: Path, failures: Path) -> None:
    """On a mismatch, leave the image and a diff in `failures`."""
    expected = Image.open(baseline).convert("RGB")
    size = max(image.width, expected.width), max(image.height, expected.height)
    blurred = [
        np.asarray(each.crop((0, 0, *size)).filter(ImageFilter.GaussianBlur(BLUR_PIXELS)), int)
        for each in (image, expected)
    ]
    changed = np.abs(blurred[0] - blurred[1]).max(axis=2) > LEVELS
    if changed.sum() <= TOLERATED_PIXELS:
        return
    failures.mkdir(exist_ok=True)
    image.save(failures / baseline.name)
    diff = np.where(changed[..., None], (255, 0, 255), 170 + blurred[1] // 3)
    Image.fromarray(diff.astype(np.uint8)).save(failures / f"{baseline.stem}-diff.png")
    raise AssertionError(f"{changed.sum()} pixels differ from {baseline.name}; see {failures}")
