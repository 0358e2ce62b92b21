"""What `fit` learns of a log besides its model. Lists have an entry for each input, then sensor."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, StrictBool, StrictStr, model_validator

from encobs.common import limits
from encobs.common.errors import InputError
from encobs.numeric.arrays import Floats
from encobs.scenario.fields import Duration, Section, Vector, real_within, whole_within
from encobs.scenario.packing import numbers_in, packed

_TESTS_A_KIND = 4
Share = Annotated[float, real_within(0, 1)]


class Setting(Section):
    """The thresholds for one false-alarm rate, and what they gave on rows that were not seen."""

    rate: Annotated[float, real_within(1e-15, 0.5)]
    thresholds: Vector
    alarms: Share  # of the steps
    episodes: Share  # a step
    step: Vector  # the smallest that was caught, in each signal's unit; zero if none was
    drift: Vector


Settings = Annotated[tuple[Setting, ...], Field(min_length=1, max_length=20)]


class Shown(Section):
    """The tightest relations, which are all that the server sees under `relations`."""

    count: Annotated[int, whole_within(1, limits.INPUTS + limits.SENSORS)]
    relations: Annotated[StrictStr, Field(repr=False)]
    settings: Settings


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
    settings: Settings
    shown: Shown | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        lists = [self.scale, self.low, self.high, self.rounding, self.resolution or self.centre]
        is_sound = 0 < len(self.centre) * (self.lags + 1) <= limits.WINDOW_VALUES
        for kinds, settings in ((2, self.settings), (1, self.shown.settings if self.shown else ())):
            lists += [sizes for setting in settings for sizes in (setting.step, setting.drift)]
            rates = [setting.rate for setting in settings]
            is_sound &= rates == sorted(set(rates))
            is_sound &= all(len(each.thresholds) == kinds * _TESTS_A_KIND for each in settings)
        if not (is_sound and {*map(len, lists)} == {len(self.centre)} and min(self.scale) > 0):
            raise InputError("what was learnt is damaged; fit the log again")
        return self

    def channels(self) -> list[tuple[Floats, Floats]]:
        """The forecast errors, the relations, and any that may be shown: for each, its taps
        [channel, signal, lag] and its offsets."""
        signals, found = len(self.centre), []
        kinds = [(self.forecast, signals, self.lags + 1), (self.relations, self.relation_count, 1)]
        kinds += [(self.shown.relations, self.shown.count, 1)] if self.shown else []
        for text, count, lags in kinds:
            rows = numbers_in(text, count, signals * lags + 1, "observer.learnt")
            found.append((rows[:, :-1].reshape(count, signals, lags), rows[:, -1]))
        return found


def setting_at(settings: tuple[Setting, ...], rate: float) -> Setting:
    """Thresholds between those that were tried are interpolated. Each figure is then that of the
    neighbour where it is worse."""
    rates = np.log([setting.rate for setting in settings])
    place = round(float(np.interp(np.log(rate), rates, range(len(rates)))), 9)
    strict, loose = settings[math.floor(place)], settings[math.ceil(place)]
    moved = np.subtract(loose.thresholds, strict.thresholds) * (place % 1)
    changes = {"rate": rate, "thresholds": tuple((strict.thresholds + moved).tolist())}
    return strict.model_copy(update=changes | {"alarms": loose.alarms, "episodes": loose.episodes})
