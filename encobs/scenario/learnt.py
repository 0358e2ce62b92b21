"""What `fit` learns of a log besides its model. Lists have an entry for each input, then sensor."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, StrictBool, StrictStr, model_validator

from encobs import limits
from encobs.arrays import Floats
from encobs.errors import InputError
from encobs.scenario.fields import Duration, Section, Vector, real_within, whole_within
from encobs.scenario.packing import numbers_in, packed

_TESTS = 8
Share = Annotated[float, real_within(0, 1)]


class Setting(Section):
    """The thresholds for one false-alarm rate, and what they gave on rows that were not seen."""

    rate: Annotated[float, real_within(1e-15, 0.5)]
    thresholds: Vector
    alarms: Share  # of the steps
    episodes: Share  # a step
    step: Vector  # the smallest that was caught, in each signal's unit; zero if none was
    drift: Vector


def pack_channels(taps: Floats, offset: Floats) -> str:
    flat = taps.reshape(len(taps), taps.shape[1] * taps.shape[2])
    return packed(np.column_stack([flat, offset]).astype("<f8").tobytes())


class Learnt(Section):
    centre: Vector  # in the log's own units
    scale: Vector
    low: Vector  # the least value, less the centre and over the scale
    high: Vector
    rounding: Vector  # the step that the clean rows were rounded to, or zero
    resolution: Vector | None = None  # the step that live readings will be rounded to
    has_clock: StrictBool = True
    lags: Annotated[int, whole_within(1, 64)]
    forecast: Annotated[StrictStr, Field(repr=False)]
    relation_count: Annotated[int, whole_within(0, limits.INPUTS + limits.SENSORS)]
    relations: Annotated[StrictStr, Field(repr=False)]
    rows: Duration
    settings: Annotated[tuple[Setting, ...], Field(min_length=1, max_length=20)]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        lists = [self.scale, self.low, self.high, self.rounding, self.resolution or self.centre]
        lists += [sizes for setting in self.settings for sizes in (setting.step, setting.drift)]
        rates = [setting.rate for setting in self.settings]
        is_sound = (
            all(len(each) == len(self.centre) for each in lists)
            and 0 < len(self.centre) * (self.lags + 1) <= limits.WINDOW_VALUES
            and min(self.scale) > 0
            and all(len(setting.thresholds) == _TESTS for setting in self.settings)
            and rates == sorted(set(rates))
        )
        if not is_sound:
            raise InputError("what was learnt is damaged; fit the log again")
        return self

    def channels(self) -> list[tuple[Floats, Floats]]:
        """The forecast errors, then the relations: taps [channel, signal, lag], and offsets."""
        signals, found = len(self.centre), []
        for name, count, lags in (
            ("forecast", signals, self.lags + 1),
            ("relations", self.relation_count, 1),
        ):
            rows = numbers_in(
                getattr(self, name), count, signals * lags + 1, f"observer.learnt.{name}"
            )
            found.append((rows[:, :-1].reshape(count, signals, lags), rows[:, -1]))
        return found

    def at(self, rate: float) -> Setting:
        """Thresholds between those that were tried are interpolated. Each figure is then that of
        the neighbour where it is worse."""
        rates = [setting.rate for setting in self.settings]
        place = float(np.interp(np.log(rate), np.log(rates), range(len(rates))))
        strict, loose = (self.settings[int(end(round(place, 9)))] for end in (np.floor, np.ceil))
        moved = np.subtract(loose.thresholds, strict.thresholds) * (round(place, 9) % 1)
        changes = {"rate": rate, "thresholds": tuple((strict.thresholds + moved).tolist())}
        return strict.model_copy(
            update=changes | {"alarms": loose.alarms, "episodes": loose.episodes}
        )
