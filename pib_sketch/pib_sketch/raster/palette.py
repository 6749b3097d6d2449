"""The flat colours of a picture, and how much of it they leave unexplained."""

from dataclasses import dataclass

import cv2
import numpy as np

from pib_sketch.raster.pixels import Pixels, border_of, largest_channel, resized, square

THUMBNAIL = 400  # px
FLAT = 8  # levels by which a flat colour may vary, as JPEG makes it
DISTINCT = 24  # levels between two colours of a palette
MAX_COLOURS = 16
LEAST_SHARE = 0.00005  # of the picture that a colour covers


@dataclass(frozen=True)
class Palette:
    """`colours` has the ground first. `shading` is the share in broad areas of none of them."""

    colours: Pixels
    shading: float
    is_noisy: bool
    is_dithered: bool

    @classmethod
    def of(cls, rgb: Pixels) -> "Palette":
        small = resized(rgb, THUMBNAIL, cv2.INTER_NEAREST)
        steps = largest_channel(cv2.morphologyEx(small, cv2.MORPH_GRADIENT, square(1)))
        flat = steps <= FLAT
        samples = small.reshape(-1, 3).compress(flat.ravel(), axis=0)
        colours = _commonest(samples if flat.any() else border_of(small), LEAST_SHARE * flat.size)
        distances = np.array([distance_to(small, colour) for colour in colours])
        near = distances <= FLAT
        # The ground is what lies around the picture, unless that is only a frame; light wins a tie.
        claims = [border_of(mask).mean() + 2 * mask.mean() for mask in near]
        ground = np.argmax(np.multiply(claims, 1 + np.mean(colours, axis=1) / 500))
        around = distances[ground][distances[ground] <= DISTINCT // 2]
        shading = cv2.morphologyEx((~near.any(axis=0)).view(np.uint8), cv2.MORPH_OPEN, square(2))
        colours.insert(0, colours.pop(ground))
        is_noisy = not len(around) or np.mean(around <= 2) < 0.7
        is_dithered = np.mean(steps > 128) > 0.6
        return cls(np.array(colours), float(shading.mean()), bool(is_noisy), bool(is_dithered))


def difference_to(rgb: Pixels, colour: Pixels) -> Pixels:
    return np.asarray(cv2.absdiff(rgb, (*colour.tolist(), 0)))


def distance_to(rgb: Pixels, colour: Pixels) -> Pixels:
    return largest_channel(difference_to(rgb, colour))


def _commonest(samples: Pixels, least_count: float) -> list[Pixels]:
    colours: list[Pixels] = []
    while len(samples) and len(colours) < MAX_COLOURS:
        red, green, blue = (samples >> 3).astype(np.uint16).T
        bins = red << 10 | green << 5 | blue
        members = np.flatnonzero(bins == np.bincount(bins).argmax())
        if colours and len(members) < least_count:
            break
        some = samples[members[:: len(members) // 500 + 1]]
        colours.append(np.median(some, axis=0).astype(np.uint8))
        samples = samples[distance_to(samples[None], colours[-1])[0] > DISTINCT]
    return colours
