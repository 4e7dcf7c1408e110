"""White noise, windowed in time and then shaped in frequency."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from structures.ground_motion.point_source import PointSource

MAX_SAMPLES = 100_001
_ENERGY_HELD = 0.99
_LEAD = 1.0  # seconds before the window opens, in which the filter's early ringing is kept
_ROWS = 32  # transformed at a time: they share NumPy's set-up, and still stay in the cache


@dataclass(frozen=True)
class GroundMotion:
    """A linear map from `samples` standard normal numbers to as many accelerations.

    The noise is normalised by its expected spectrum, not by each record's own. The mean squared
    spectrum is then the source's exactly, and records differ in energy as real ones do.

    Attributes:
        source: The earthquake and the site.
        samples: In each record.
        time_step: In seconds.
    """

    source: PointSource
    samples: int
    time_step: float = 0.01

    def __post_init__(self) -> None:
        if not 0 < self.time_step <= 0.05:
            raise ValueError(
                f"time_step must be above 0 and at most 0.05 s, not {self.time_step:g}"
            )
        if self.samples > MAX_SAMPLES:
            raise ValueError(
                f"a record holds at most {MAX_SAMPLES:,} samples, not {self.samples:,}"
            )
        times = np.linspace(0, 4 * self.source.duration, 2001)
        energy = np.cumsum(self.source.envelope(times) ** 2)
        needed = _LEAD + times[np.searchsorted(energy, _ENERGY_HELD * energy[-1])]
        if (length := (self.samples - 1) * self.time_step) < needed:
            raise ValueError(
                f"{self.samples} samples at {self.time_step:g} s end after {length:g} s, but this "
                f"earthquake shakes for {needed:.1f} s; use at least "
                f"{int(needed / self.time_step) + 2} samples"
            )

    @property
    def times(self) -> NDArray[np.float64]:
        """Of the samples, in seconds from zero."""
        return self.time_step * np.arange(self.samples, dtype=float)

    def accelerations(self, noise: ArrayLike) -> NDArray[np.float64]:
        """The ground's acceleration in m/s², a record for each row of `noise`.

        Args:
            noise: Standard normal numbers, (..., samples).
        """
        noise = np.asarray(noise, dtype=float)
        if noise.shape[-1:] != (self.samples,):
            raise ValueError(f"each record needs {self.samples} numbers, not shape {noise.shape}")
        window, gain = self._filter
        rows = noise.reshape(-1, self.samples)
        records = np.empty(rows.shape)
        for start in range(0, len(rows), _ROWS):
            some = rows[start : start + _ROWS]
            padded = np.zeros((len(some), 2 * (len(gain) - 1)))
            np.multiply(some, window, out=padded[:, : self.samples])
            spectra = np.fft.rfft(padded)
            spectra *= gain
            records[start : start + _ROWS] = np.fft.irfft(spectra, out=padded)[:, : self.samples]
        return records.reshape(noise.shape)

    @cached_property
    def _filter(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        from scipy.fft import next_fast_len

        window = self.source.envelope(np.maximum(self.times - _LEAD, 0))
        # The filter rings before the first sample; the padding keeps that off the record's end.
        padding = int(0.5 * self.source.duration / self.time_step)
        length = 2 * next_fast_len((self.samples + padding) // 2 + 1, real=True)
        target = self.source.spectrum(np.fft.rfftfreq(length, self.time_step))
        return window, target / (self.time_step * np.linalg.norm(window))
