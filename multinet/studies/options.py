"""The options of `schedule`, with their defaults and the checks that need no case."""

import os
from collections.abc import Callable, Mapping
from datetime import datetime, time
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    InstanceOf,
    PlainValidator,
    ValidationInfo,
    field_validator,
)

from multinet.core.errors import InputError, suggestion
from multinet.core.gap import Progress, Target
from multinet.optimize.options import HARMONY, Options
from multinet.solvers.choice import HIGHS, SOURCES
from multinet.studies.keywords import must_be
from multinet.studies.result import Result

DEFAULT_METHOD = "minlp"
MOST_WORKERS = 256


Amount = Annotated[float, Field(ge=0, allow_inf_nan=False), must_be("a number of at least 0")]
Hours = Annotated[float, must_be("a number of hours")]
AnyPath = Annotated[str | os.PathLike[str], PlainValidator(os.fspath), must_be("a path")]
# A step's number, a time of day, or a date with its time.
PlanFrom = int | datetime | time | str
WorkerCount = Annotated[
    int, Field(ge=1, le=MOST_WORKERS), must_be(f"a whole number from 1 to {MOST_WORKERS}")
]


class StudyOptions(BaseModel):
    """What `schedule` and `sweep` share. A field's check may read the valid fields above it."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    method: str = DEFAULT_METHOD
    gap: Amount = 0.001
    gap_abs: Amount = 0.0
    time_limit: Amount | None = None
    scheduler: str | None = None

    @field_validator("method")
    @classmethod
    def _check_method(cls, method: str) -> str:
        if method != DEFAULT_METHOD:  # A sweep of simulations need not load the optimiser.
            from multinet.optimize.routes import METHODS

            if method not in METHODS:
                raise ValueError(f"'{method}' is not available{suggestion('', METHODS)}")
        return method

    @field_validator("scheduler")
    @classmethod
    def _check_scheduler(cls, address: str | None) -> str | None:
        if address is not None:
            host, _, port = address.rpartition(":")
            if not (host.rpartition("/")[2].strip() and port.isdecimal() and 0 < int(port) < 2**16):
                raise ValueError(f"must be an address such as tls://10.0.0.5:8786, not {address!r}")
        return address


class ScheduleOptions(StudyOptions):
    """The docstring of `schedule` says what each means."""

    networks: bool = True
    fallback: bool = True
    nlp_solver: str = "casadi"
    milp_solver: str = HIGHS
    solver_options: AnyPath | None = None
    harmony: Mapping[str, object] | None = None
    write_model: AnyPath | None = None
    workers: WorkerCount = 1
    worth: bool = False
    trial: Annotated[int, Field(ge=0), must_be("a number of scenarios")] = 0
    window_h: Hours | None = None
    look_ahead_h: Hours = 0.0
    block_h: Annotated[float, Field(gt=0, allow_inf_nan=False), must_be("hours above 0")] | None = (
        None
    )
    keep_windows: AnyPath | None = None
    after: Annotated[InstanceOf[Result] | AnyPath, must_be("a result or its folder")] | None = None
    after_scenario: str | None = None
    plan_from: Annotated[PlanFrom, must_be("a step or a time")] | None = None
    measured: Any = None
    progress: Callable[[Progress], None] | None = None

    @property
    def search(self) -> Options:
        """Those that the optimiser needs."""
        return Options(Target(self.gap, self.gap_abs), self.method, self.fallback)

    @field_validator("nlp_solver")
    @classmethod
    def _check_nlp_solver(cls, source: str, info: ValidationInfo) -> str:
        """One that is not installed is no mistake, since the fallback covers that."""
        if source not in SOURCES:
            raise ValueError(f"'{source}' is unknown{suggestion('', SOURCES)}")
        if source == "cyipopt" and info.data.get("method") == "bonmin":
            raise ValueError("cyipopt has no Bonmin; use casadi, idaes or path")
        return source

    @field_validator("milp_solver")
    @classmethod
    def _check_milp_solver(cls, name: str) -> str:
        if name != HIGHS:
            from multinet.solvers.other_milp import require_usable  # It loads Pyomo.

            require_usable(name)
        return name

    @field_validator("harmony")
    @classmethod
    def _check_harmony(cls, settings: Mapping[str, object] | None, info: ValidationInfo) -> object:
        from multinet.case.reading.parsing import problems_in
        from multinet.optimize.heuristics.harmony_memory import Settings

        if settings and (method := info.data.get("method", HARMONY)) != HARMONY:
            raise ValueError(f"has no effect with the method {method}")
        if problems := problems_in("harmony", Settings, settings or {}):
            raise InputError(problems)
        return settings

    @field_validator("write_model")
    @classmethod
    def _check_model_file(cls, path: str | None) -> str | None:
        from multinet.studies.model_file import require_model_file

        if path is not None:
            require_model_file(Path(path))
        return path

    @field_validator("window_h")
    @classmethod
    def _check_window(cls, hours: float | None, info: ValidationInfo) -> float | None:
        if hours is not None and (info.data.get("worth") or info.data.get("trial")):
            reason = "which judge one whole first stage"
            raise InputError.at("window", f"cannot be combined with `worth` or `trial`, {reason}")
        return hours

    @field_validator("look_ahead_h", "block_h")
    @classmethod
    def _check_has_window(cls, hours: float | None, info: ValidationInfo) -> float | None:
        if hours and _is_left_out("window_h", info):
            option = str(info.field_name).removesuffix("_h").replace("_", "-")
            raise InputError.at(option, "has no effect without a window")
        return hours

    @field_validator("keep_windows")
    @classmethod
    def _make_absolute(cls, folder: str | None) -> Path | None:
        """A worker may have another working folder."""
        return None if folder is None else Path(folder).absolute()

    @field_validator("after_scenario")
    @classmethod
    def _check_after_scenario(cls, name: str | None, info: ValidationInfo) -> str | None:
        if name is not None and _is_left_out("after", info):
            raise ValueError("has no effect without `after`")
        return name

    @field_validator("plan_from")
    @classmethod
    def _check_plan_from(cls, moment: PlanFrom | None, info: ValidationInfo) -> PlanFrom | None:
        if moment is not None and _is_left_out("after", info):
            raise InputError.at("from", "needs `after`, the schedule that tells the state by then")
        return moment

    @field_validator("measured")
    @classmethod
    def _check_measured(cls, source: object) -> object:
        from multinet.case.reading.sources import is_source

        if source is not None and not is_source(source):
            raise ValueError(f"must be a file or a DataFrame, not {source!r:.60}")
        return source


def _is_left_out(name: str, info: ValidationInfo) -> bool:
    """An option that was given but is invalid is not in `info.data`."""
    return name in info.data and info.data[name] is None
