"""Making and measuring sounds in tests."""

import array

import numpy as np


def tone(hertz, seconds, rate=16000):
    """Return the fields of a PlayAudio goal for a sine at half of full scale."""
    samples = 2**14 * np.sin(2 * np.pi * hertz * np.arange(round(seconds * rate)) / rate)
    return {"samples": array.array("h", samples.astype(np.int16).tobytes()), "sample_rate": rate}


def pitch(samples, rate):
    """Return the strongest frequency in Hz."""
    spectrum = np.abs(np.fft.rfft(samples - np.mean(samples), 4 * len(samples)))
    return spectrum.argmax() * rate / (4 * len(samples))


def audible(samples, rate, level=0.02):
    """Return the samples without the silent stretches, which a loaded machine may add."""
    span = rate // 200
    blocks = np.asarray(samples)[: len(samples) // span * span].reshape(-1, span)
    return blocks[np.abs(blocks).max(axis=1) > level].ravel()
