"""Draws each example's picture from its encrypted run, and films the demo for the README."""

import hashlib
import io
import sys
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import expect, sync_playwright

import encobs
from encobs.bench.visitors import serving
from encobs.numeric.spans import episodes
from encobs.scenario.gallery import EXAMPLES
from encobs.web.pages.replay.view import suspect_of
from encobs.web.plotting.theme import ACCENT, ALARM, ATTACK, NEUTRAL
from tests.support.pages import launch, press, settle

ROOT = Path(__file__).parents[2]
WIDTH, HEIGHT, MARGIN = 320, 120, 8
UPPER, LOWER = (8, 60), (70, 112)
# The button to press, and then the steps to show.
SCENES = (
    (None, range(60, 350, 10)),
    ("See as the server", range(60, 220, 20)),
    ("See everything", ()),
    ("Defence on", range(80, 350, 20)),
)


def mark_of(name):
    """Tells a picture of an example that has since changed."""
    return hashlib.sha256(encobs.example(name).to_json().encode()).hexdigest()[:16]


def across(steps, count):
    return MARGIN + (WIDTH - 2 * MARGIN) * np.asarray(steps) / (count - 1)


def path(values, span, panel, style):
    """Of a long run, each few steps' furthest value from their mean."""
    groups = np.array_split(np.arange(len(values)), min(len(values), WIDTH))
    filled = np.nan_to_num(values - np.nanmean(values))
    steps = [group[np.abs(filled[group]).argmax()] for group in groups]
    heights = np.interp(values[steps], span, panel[::-1])
    points = [
        f"{x:.1f} {y:.1f}" if np.isfinite(y) else "|"
        for x, y in zip(across(steps, len(values)), heights, strict=True)
    ]
    strokes = filter(None, (part.strip() for part in " ".join(points).split("|")))
    return f'<path d="M{"M".join(strokes)}" {style}/>'


def thumbnail(name):
    run = encobs.run(scenario := encobs.example(name))
    trace, sensor = run.trace, suspect_of(run) - scenario.plant.m
    true, lie = trace.true_reading[:, sensor], trace.attack[:, sensor]
    read = np.where(np.convolve(lie != 0, np.ones(3), "same") > 0, true + lie, np.nan)
    span = np.nanmin([true, read]), np.nanmax([true, read])
    ratio = np.log10(
        np.fmax(np.fmax(trace.residue, trace.keyholder_residue) / trace.threshold, 1e-2)
    )
    decades = min(ratio.min(), -0.5), np.clip(ratio.max(), 0.5, 3)
    parts = [
        f'<rect x="{left - 0.5:.1f}" y="{LOWER[0] - 4}" width="{right - left + 1:.1f}" '
        f'height="{LOWER[1] - LOWER[0] + 8}" fill="{ALARM}" opacity=".25"/>'
        for left, right in across(episodes(trace.any_alarm), len(trace))
    ]
    parts += [path(read, span, UPPER, f'stroke="{ATTACK}" stroke-width="2"')] if lie.any() else []
    parts += [
        path(true, span, UPPER, f'stroke="{ACCENT}"'),
        path(ratio, decades, LOWER, f'stroke="{NEUTRAL}"'),
        path(np.zeros(2), decades, LOWER, f'stroke="{ALARM}" stroke-dasharray="4 3"'),
    ]
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" fill="none" '
        f'stroke-width="1.2" stroke-linejoin="round" data-of="{mark_of(name)}">'
        f"{''.join(parts)}</svg>\n"
    )


def film():
    frames = []
    with serving(python=sys.executable) as site, sync_playwright() as playwright:
        size = {"width": 1280, "height": 720}
        page = launch(playwright).new_page(viewport=size, reduced_motion="reduce")
        page.goto(site.url)
        press(page, "Watch")
        page.add_style_tag(content="#toasts { display: none }")
        for button, steps in SCENES:
            press(page, button) if button else None
            settle(page, "/replay")
            for step in steps:
                page.get_by_label("Step", exact=True).fill(str(step))
                expect(page.locator("#clock")).to_contain_text(f"step {step} ")
                page.evaluate("document.activeElement.blur()")
                frames.append(
                    (Image.open(io.BytesIO(page.screenshot())).convert("RGB"), step == steps[-1])
                )
    # One palette for all, so that a frame need hold only what changed.
    sample = np.vstack([np.asarray(image) for image, is_last in frames if is_last])
    palette = Image.fromarray(sample).quantize(255, Image.Quantize.MEDIANCUT)
    first, *rest = (
        image.quantize(palette=palette, dither=Image.Dither.NONE) for image, _ in frames
    )
    times = [1800 if is_last else 220 for _, is_last in frames]
    first.save(
        ROOT / "docs" / "demo.gif", save_all=True, append_images=rest, duration=times, loop=0
    )


if __name__ == "__main__":
    for example in EXAMPLES:
        (ROOT / "assets" / "examples" / f"{example}.svg").write_text(thumbnail(example))
    expect.set_options(timeout=60_000)
    film()
