"""A simulated skin patch: a travelling slow wave under all that real electrodes add to it."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from egg_stream.core.arrays import Floats, Samples
from egg_stream.core.device import load_device
from egg_stream.core.errors import InputError
from egg_stream.core.limits import MAX_DURATION_S
from egg_stream.core.markers import Marker
from egg_stream.core.plain import to_plain
from egg_stream.core.recording import Chunk, Header, default_channel_names
from egg_stream.formats.writing import write
from egg_stream.model.simulation import (
    BREATHING,
    HEART,
    Carrier,
    coloured_noise,
    ornstein_uhlenbeck,
    simulate_carrier,
)

AMPLITUDE_UV = 100.0  # the fasted median on the strongest electrode
_SLOW_RATE_HZ = 2.0
_CHUNK_S = 60.0
_MEAL_S = 300.0  # its length, over which amplitude and shear move to their fed values
_LEAD_S = 120.0  # of carrier before and after the study, for the wave's travel
_OFFSET_UV, _SETTLING_UV, _WANDER_UV, _MAINS_UV, _AMPLIFIER_UV = 30_000, 3_000, 1_500, 150, 2
_MAINS_HZ = 50.02


@dataclass(frozen=True)
class PatchScenario:
    duration_s: float = 5400.0
    rate_hz: float | None = None  # None takes the device's
    seed: int = 0
    meal_s: float | None = 1800.0  # a meal after the end is left out
    frequency_cpm: float = 3.0
    beta: float = -0.005
    fed_beta: float = -0.02
    fed_gain: float = 2.0
    background: float = 0.3  # SD within the gastric band, over the fasted median amplitude
    direction_deg: float = 180.0
    speed_mm_s: float = 4.0
    device: str = "patch16"
    motion_per_hour: float = 0.0
    dropouts_per_hour: float = 0.0
    dead_channel: int | None = None  # counted from 1

    def __post_init__(self) -> None:
        limits = {
            "duration_s": (1, MAX_DURATION_S),
            "meal_s": (0, math.inf),
            "frequency_cpm": (0.5, 12),
            "beta": (-1, 1),
            "fed_beta": (-1, 1),
            "fed_gain": (0, 100),
            "background": (0, 100),
            "direction_deg": (-360, 360),
            "speed_mm_s": (0.5, 1000),
            "motion_per_hour": (0, 600),
            "dropouts_per_hour": (0, 600),
        }
        for name, (least, most) in limits.items():
            value = getattr(self, name)
            if value is not None and not least <= value <= most:
                raise InputError(f"{name} is {value:g}. Give a value from {least:g} to {most:g}.")


class SimulatedPatch:
    """A reader whose samples are made when they are asked for, the same each time."""

    def __init__(self, scenario: PatchScenario | None = None) -> None:
        self.scenario = scenario = scenario or PatchScenario()
        device = load_device(scenario.device)
        n_channels = device.n_channels or 16
        if scenario.dead_channel is not None and not 1 <= scenario.dead_channel <= n_channels:
            raise InputError(
                f"There is no channel {scenario.dead_channel}. Give 1 to {n_channels}."
            )
        in_line = [(20.0 * (index - (n_channels - 1) / 2), 0.0) for index in range(n_channels)]
        self._positions_mm = np.array(device.positions_mm or in_line)
        self._positions_mm -= self._positions_mm.mean(axis=0)
        self._meal_s = math.inf if scenario.meal_s is None else scenario.meal_s
        meal = {"meal start": self._meal_s, "meal end": self._meal_s + _MEAL_S}
        self.header = Header(
            (device.rate_hz or 125.0) if scenario.rate_hz is None else scenario.rate_hz,
            default_channel_names(n_channels),
            unit="uV",
            markers=tuple(
                Marker.from_text(time_s, text)
                for text, time_s in meal.items()
                if time_s < scenario.duration_s
            ),
            device=scenario.device,
            simulated=True,
            format="simulation",
        )
        self.motion_s = self._spans(1, scenario.motion_per_hour, 4, 15)
        self.dropouts_s = self._spans(2, scenario.dropouts_per_hour, 0.2, 12)

    def chunks(self) -> Iterator[Chunk]:
        rate_hz = self.header.rate_hz
        n_samples, step = round(self.scenario.duration_s * rate_hz), round(_CHUNK_S * rate_hz)
        for start in range(0, n_samples, step):
            times_s = np.arange(start, min(start + step, n_samples)) / rate_hz
            samples = self._samples_at(times_s, self._rng(3, start))
            kept = np.ones(len(times_s), bool)
            for start_s, duration_s in self.dropouts_s:
                kept &= (times_s < start_s) | (times_s >= start_s + duration_s)
            yield Chunk(samples[kept], times_s[kept]) if self.dropouts_s else Chunk(samples)

    def save(self, path: Path) -> list[Path]:
        """Write the recording in the format that its name asks for, and the truth beside it."""
        truth_path = path.with_name(f"{path.name}.truth.json")
        if truth_path.exists():
            raise InputError(f"{truth_path} exists already. Choose another name, or move it away.")
        written = write(self, path)
        truth_path.write_text(json.dumps(self.truth()) + "\n", encoding="utf-8")
        return [*written, truth_path]

    def truth(self) -> dict[str, Any]:
        """What went into the signal; the carrier is the one at the patch's centre."""
        within = (self._slow_times_s >= 0) & (self._slow_times_s < self.scenario.duration_s)
        plain: dict[str, Any] = to_plain(
            {
                "schema": 1,
                "simulated": True,
                "scenario": self.scenario,
                "channel_amplitude_uv": AMPLITUDE_UV * self._gains,
                "channel_delay_s": self._delays_s,
                "motion_start_and_duration_s": self.motion_s,
                "dropout_start_and_duration_s": self.dropouts_s,
                "carrier_rate_hz": _SLOW_RATE_HZ,
                "carrier_amplitude": self.carrier.amplitude[within].round(4),
                "carrier_phase_rad": self.carrier.phase_rad[within].round(4),
            }
        )
        return plain

    @cached_property
    def carrier(self) -> Carrier:
        scenario = self.scenario
        fed = np.clip((self._slow_times_s - self._meal_s) / _MEAL_S, 0, 1)
        carrier = simulate_carrier(
            len(fed),
            self._rng(4),
            rate_hz=_SLOW_RATE_HZ,
            frequency_cpm=scenario.frequency_cpm,
            beta=scenario.beta + fed * (scenario.fed_beta - scenario.beta),
        )
        amplitude = carrier.amplitude * (1 + fed * (scenario.fed_gain - 1))
        return Carrier(amplitude, carrier.phase_rad, _SLOW_RATE_HZ)

    def _samples_at(self, times_s: Floats, rng: np.random.Generator) -> Samples:
        n_channels, slow_s = len(self._gains), self._slow_times_s
        first, stop = np.searchsorted(slow_s, [times_s[0] - _LEAD_S, times_s[-1] + _LEAD_S])
        near = slice(first, stop)
        samples = np.empty((n_channels, len(times_s)))
        for channel, row in enumerate(samples):
            arrived_s = times_s - self._delays_s[channel]
            row[:] = np.cos(np.interp(arrived_s, slow_s[near], self.carrier.phase_rad[near]))
            row *= np.interp(arrived_s, slow_s[near], self.carrier.amplitude[near])
            row *= AMPLITUDE_UV * self._gains[channel]
            row += np.interp(times_s, slow_s[near], self._electrodes_uv[channel, near])
        samples += self._pickup @ self._interference_uv(times_s)
        samples += _AMPLIFIER_UV * rng.standard_normal(samples.shape, np.float32)
        for number, (start_s, duration_s) in enumerate(self.motion_s):
            if start_s < times_s[-1] and times_s[0] < start_s + duration_s:
                samples += self._motion_uv(number, (times_s - start_s) / duration_s)
        if self.scenario.dead_channel is not None:
            samples[self.scenario.dead_channel - 1] = 0
        return np.ascontiguousarray(samples.T, np.float32)

    def _interference_uv(self, times_s: Floats) -> Floats:
        """Breathing, heart and mains, less what an amplifier's anti-alias filter would remove."""

        def tone(amplitude_uv: float, frequency_hz: float, turns: Floats | float = 0.0) -> Floats:
            passed = frequency_hz < self.header.rate_hz / 2
            wave: Floats = (
                passed * amplitude_uv * np.cos(math.tau * (frequency_hz * times_s + turns))
            )
            return wave

        sway = np.sin(times_s / 37) + np.sin(times_s / 113)  # neither body rhythm is steady
        beat = sum(tone(HEART[0] / n**0.5, n * HEART[1], n * sway) for n in range(1, 7))
        breath = tone(BREATHING[0], BREATHING[1], 0.4 * sway)
        return np.stack([AMPLITUDE_UV * breath, AMPLITUDE_UV * beat, tone(_MAINS_UV, _MAINS_HZ)])

    def _motion_uv(self, number: int, progress: Floats) -> Floats:
        """A lurch with tremor, after which the electrodes rest at new offsets."""
        lurch, tremor = self._rng(5, number).normal(0, [[25], [8]], (2, len(self._gains)))
        window = np.sin(math.pi * np.clip(progress, 0, 1)) ** 2
        shaking = np.outer(tremor, window * np.sin(9 * math.tau * progress))
        motion_uv: Floats = AMPLITUDE_UV * (np.outer(lurch, window) + shaking)
        return motion_uv

    @cached_property
    def _electrodes_uv(self) -> Floats:
        """Each electrode's offset, settling, wander and background, at the slow rate."""
        rng, slow_s = self._rng(6), self._slow_times_s
        knots_s = np.arange(slow_s[0], slow_s[-1] + 60, 60)
        electrodes_uv = np.empty((len(self._gains), len(slow_s)))
        for row in electrodes_uv:
            row[:] = rng.normal(0, _OFFSET_UV) + rng.normal(0, _SETTLING_UV) * np.exp(-slow_s / 900)
            # Smoothed twice, so that the wander stays below the gastric band.
            wander = ornstein_uhlenbeck(ornstein_uhlenbeck(rng.normal(size=len(knots_s)), 60), 10)
            row += _WANDER_UV / 4 * np.interp(slow_s, knots_s, wander)
            noise = coloured_noise(len(slow_s), _SLOW_RATE_HZ, 2.0, rng)
            row += AMPLITUDE_UV * self.scenario.background * noise
            for start_s, duration_s in self.motion_s:
                row += rng.normal(0, 5 * AMPLITUDE_UV) * np.clip(
                    (slow_s - start_s) / duration_s, 0, 1
                )
        return electrodes_uv

    @cached_property
    def _slow_times_s(self) -> Floats:
        return np.arange(-_LEAD_S, self.scenario.duration_s + _LEAD_S, 1 / _SLOW_RATE_HZ)

    @cached_property
    def _delays_s(self) -> Floats:
        direction_rad = math.radians(self.scenario.direction_deg)
        heading = np.array([math.cos(direction_rad), math.sin(direction_rad)])
        return np.asarray(self._positions_mm @ heading / self.scenario.speed_mm_s)

    @cached_property
    def _gains(self) -> Floats:
        """The wave is strongest over the antrum, a little off the patch's centre."""
        distance_mm = np.linalg.norm(self._positions_mm - (-10, -10), axis=1)
        gains: Floats = 0.55 + 0.45 * np.exp(-((distance_mm / 30) ** 2))
        return gains / float(gains.max())

    @cached_property
    def _pickup(self) -> Floats:
        return self._rng(7).uniform(0.5, 1.2, (len(self._gains), 3))

    def _spans(
        self, stream: int, per_hour: float, shortest_s: float, longest_s: float
    ) -> list[tuple[float, float]]:
        rng, duration_s = self._rng(stream), self.scenario.duration_s
        count = math.ceil(per_hour * duration_s / 3600)
        starts_s = np.sort(rng.uniform(0.05, 0.95, count)) * duration_s
        lengths_s = rng.uniform(shortest_s, longest_s, count)
        return list(zip(starts_s.round(2).tolist(), lengths_s.round(2).tolist(), strict=True))

    def _rng(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng([self.scenario.seed, *stream])
