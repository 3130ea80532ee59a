"""The body of the commands that place wavelets: the field, and the tables that go with it."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import fields, replace
from typing import Any

import numpy as np

import cloudsim
from cloudsim.cli.generate import Run, given, model_layout
from cloudsim.cli.session import Session, open_session
from cloudsim.ensemble import member_numbers, member_rng
from cloudsim.errors import ParameterError
from cloudsim.field import Array, Member
from cloudsim.io import wavelets as table
from cloudsim.io.atomic import is_stdout
from cloudsim.io.curves import HISTORY_TITLE
from cloudsim.io.text_writer import write_table
from cloudsim.io.writer import Destination
from cloudsim.parametric import Parametric
from cloudsim.qw.cascades import NonSteadyWavelets
from cloudsim.qw.classes import WaveletModel
from cloudsim.qw.wavelets import Wavelets


def take_model(parameters: dict[str, Any], **defaults: Any) -> WaveletModel:
    """The model of those parameters that are its own, which are removed from the rest."""
    own = {field.name: parameters.pop(field.name, None) for field in fields(WaveletModel)}
    return WaveletModel(**(defaults | given(own)))


def run_wavelets(run: Run, name: str, parameters: dict[str, Any]) -> None:
    paths = {option: parameters.pop(option, None) for option in ("wavelets", "history")}
    for option, path in given(paths).items():
        if is_stdout(path) and (is_stdout(run.output.output) or run.report.json):
            raise ParameterError(option, "cannot share standard output with the field or --json; name a file")
    model = take_model(parameters, largest_size=min((run.shape or Parametric.shape)[-2:]) * (run.dx or 1) / 8)
    with open_session(run.report, run.output) as session:
        seed = session.choose_seed(run.seed, run.members)
        generator = getattr(cloudsim, name)(model=model, **given({"shape": run.shape, "dx": run.dx, **parameters}))
        layout = model_layout(run, generator, "quasi-wavelet field" if generator.level is None else "level cut", "1")
        if times := getattr(generator, "times", None):
            layout = replace(layout, shape=(len(times), *layout.shape), times=np.array(times))
        numbers = member_numbers(run.members.first or 0, run.members.count or 1)
        keep, track = paths["wavelets"] is not None, paths["history"] is not None

        def work(number: int) -> tuple[Member, Wavelets | None, Array | float]:
            wavelets = generator.wavelets(member_rng(generator, seed, number))
            member = Member(number, {"field": generator.render(wavelets)})
            return member, wavelets if keep else None, generator.packing_history(wavelets) if track else 0.0

        history: Any = 0.0

        def members(tables: _Tables) -> Iterator[Member]:
            nonlocal history
            for member, wavelets, packing in session.map(work, numbers, generator.working_bytes, run.jobs):
                history = history + packing / len(numbers)
                if wavelets is not None:
                    tables.add(member.number, wavelets)
                yield member

        with _Tables(session, paths["wavelets"] or "", {"seed": seed, **layout.attributes}, numbers) as tables:
            session.write(layout, members(tables), len(numbers))
        if track:
            _write_history(session, paths["history"], generator, history)


class _Tables(ExitStack):
    """Writes each member's wavelets: to one table, or with {member} in the path to one each."""

    def __init__(self, session: Session, path: str, attributes: dict[str, Any], numbers: range) -> None:
        super().__init__()
        self._session, self._attributes, self._numbers = session, attributes, numbers
        self._destination = Destination(path)

    def add(self, number: int, wavelets: Wavelets) -> None:
        destination = self._destination
        numbers = range(number, number + 1) if destination.per_member else self._numbers
        if number == numbers[0]:
            path = destination.name(number, "wavelets")
            self._session.files.make_folder(os.path.dirname(path) if destination.per_member else "")
            self._stream = self.enter_context(self._session.files.table(path))
            extent = {"first_member": number, "members": len(numbers)}
            table.write_header(
                self._stream, self._attributes | extent | self._session.provenance, destination.separator
            )
        table.write_rows(self._stream, number, wavelets, destination.separator)
        if number == numbers[-1]:
            table.write_end(self._stream)
            self.close()


def _write_history(session: Session, path: str, generator: NonSteadyWavelets, history: Array) -> None:
    model, times = generator.model, generator.history_times
    theory = np.array([model.packing_fraction(time=time, duration=generator.duration) for time in times])
    columns = {"time": times}
    for place, generation in enumerate(model.classes):
        columns |= {f"simulated_{generation:.6g}": history[:, place], f"theory_{generation:.6g}": theory[:, place]}
    with session.files.table(path) as stream:
        write_table(stream, HISTORY_TITLE, columns)
