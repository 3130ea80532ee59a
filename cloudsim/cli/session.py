"""What the commands share: their inputs, seed and provenance, and the way their fields are written."""

import itertools
import secrets
import statistics
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from cloudsim.cli.options import Members, Output
from cloudsim.cli.report import Invocation, Report
from cloudsim.ensemble import Doubts, Generator, Result, Task, map_in_order, member_numbers, member_rng, worker_count
from cloudsim.errors import DataError, NoSuchField, ParameterError, warn
from cloudsim.field import Array, Member, Quantity
from cloudsim.io.atomic import Transaction, is_stdout
from cloudsim.io.layout import GEOMETRY, Layout, file_attributes
from cloudsim.io.pairing import align_heights
from cloudsim.io.reader import Inputs, only_one
from cloudsim.io.request import ReadOptions, Request, Window
from cloudsim.io.source import split_argument
from cloudsim.io.stack import Stack
from cloudsim.io.writer import Destination, write_members
from cloudsim.units import kilometres_per
from cloudsim.wording import counted, shape_text

_LARGE_MEMBER = 2**26  # bytes of working memory; larger ones run as well in threads, and need no copying


@dataclass
class Session:
    """The state of one command, from its first input to its last output."""

    report: Report
    destination: Destination
    inputs: Inputs
    files: Transaction
    reading: ReadOptions
    notes: list[str] = field(default_factory=list)
    histories: list[str] = field(default_factory=list)
    seed: int | None = None
    seed_drawn: bool = False
    reads_fields: bool = False
    summary: list[str] = field(default_factory=list)  # said once every file is in place
    figures: dict[str, Any] | None = None

    def stacks(self, argument: str, role: str | None = None, **request: Any) -> list[Stack]:
        """Open an input under the command's reading options, unless `request` has others."""
        stacks = self.inputs.stacks(argument, Request(role, tell=self.tell, **{"options": self.reading, **request}))
        self.inherit(stacks[0].attributes)
        self.reads_fields = True
        return stacks

    def one_field(self, argument: str, members: Members, **request: Any) -> Stack:
        """The chosen members of any one variable."""
        stack = only_one(self.stacks(argument, **request), argument)
        return stack.require_3d_at_most().select(members.first, members.count)

    def cloud_map(self, argument: str, role: str, **request: Any) -> Stack:
        """A 2-D optical depth or height."""
        return self.stacks(argument, role, **request)[0].require_map()

    def scene_pair(self, tau: str, h: str) -> tuple[Stack, Stack]:
        """A scene's optical depth and height, pixel for pixel."""
        taus = require_optical_depth(self.cloud_map(tau, "tau"), "check the order of the files")

        def open_heights(window: Window | None) -> Stack:
            return self.cloud_map(h, "h", paired=True, options=replace(self.reading, window=window))

        heights = align_heights(taus, self.reading.window, open_heights, self.tell)
        if heights.label == taus.label:
            warn(f"{taus.label} is being read as both tau and h; name the heights' own file or variable")
        return taus, heights

    def heights_beside(self, argument: str, taus: Stack, **request: Any) -> Stack | None:
        """The heights in the same file as these optical depths, if it has any."""
        name = split_argument(argument)[0]
        try:
            (heights,) = self.stacks(name, "h", **request)
        except NoSuchField:
            return None
        return heights if heights.name == "h" != taus.name and heights.shape == taus.shape else None

    def tell(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)
            self.report.say(note)

    def inherit(self, attributes: Mapping[str, Any]) -> None:
        history = str(attributes.get("history", "")).strip()
        if history and history not in self.histories:
            self.histories.append(history)

    @property
    def provenance(self) -> dict[str, Any]:
        """How any inputs were read, and their histories followed by this command in a form that repeats it."""
        seed = ("--seed", str(self.seed)) if self.seed_drawn else ()
        history = "\n".join([*self.histories, Invocation.current().command_line(*seed)])
        return (self.reading.attributes if self.reads_fields else {}) | {"history": history}

    def choose_seed(self, seed: int | None, members: Members) -> int:
        if seed is None and members.first is not None:
            raise ParameterError("first", "needs --seed, or the shards of an ensemble would not belong together")
        self.seed, self.seed_drawn = (secrets.randbits(48), True) if seed is None else (seed, False)
        if self.seed_drawn and not self.destination.keeps_metadata:
            # A plain matrix cannot store the seed, so even --quiet must not lose it.
            replace(self.report, quiet=False).say(f"drew seed {self.seed}; give it as --seed to repeat this run")
        return self.seed

    def write(self, layout: Layout, members: Iterable[Member], count: int) -> None:
        attributes = {"seed": self.seed, **layout.attributes} if self.seed is not None else layout.attributes
        layout = replace(layout, attributes={**attributes, **self.provenance})
        write_members(self.files, self.destination, layout, self.report.progress(members, count), count)
        pixel = "pixels" if layout.dx_source == "default" else f"pixels of {layout.dx:g} km"
        pixel = pixel if layout.points is None else "points"
        self.summary.append(
            f"wrote {counted(count, 'member')} of {' and '.join(layout.variables)}, "
            f"{shape_text(layout.shape)} {pixel}, to {self.target}"
            + ("" if self.seed is None else f" (seed {self.seed})")
        )
        self.figures = {
            "output": self.destination.path,
            "members": count,
            "variables": list(layout.variables),
            "shape": layout.shape,
            "dx": layout.dx,
            **attributes,
        }

    def map(
        self, work: Callable[[Task], Result], tasks: Iterable[Task], room: int, jobs: int | None
    ) -> Iterator[Result]:
        """Do the work of each member, which takes `room` bytes, in parallel and in order."""
        results: Any
        remaining = iter(tasks)
        first_two = list(itertools.islice(remaining, 2))
        tasks, workers = itertools.chain(first_two, remaining), worker_count(jobs, room)
        if scheduler := Invocation.current().scheduler:
            from cloudsim.cluster import map_on_cluster

            results = map_on_cluster(work, tasks, scheduler, room)
        elif len(first_two) < 2 or workers == 1:
            return map(work, tasks)
        elif room < _LARGE_MEMBER:
            from cloudsim.processes import map_in_processes

            results = map_in_processes(work, tasks, workers, room)
        else:
            results = map_in_order(work, tasks, workers)
        return self.inputs.enter_context(closing(results))  # so that the workers stop if the command fails

    def generate(
        self,
        model: Generator,
        layout: Layout,
        members: Members,
        jobs: int | None,
        watch: Callable[[Member], None] = lambda member: None,
        tags: Callable[[Array], dict[str, float]] = lambda values: {},
    ) -> None:
        """Draw and write the members of a model with one variable, showing each to `watch`."""
        assert self.seed is not None
        (name,), seed = layout.variables, self.seed
        numbers = member_numbers(members.first or 0, members.count or 1)

        def work(number: int) -> Member:
            values = model.draw(member_rng(model, seed, number))
            return Member(number, {name: values}, tags(values))

        def made() -> Iterator[Member]:
            for member in self.map(work, numbers, model.working_bytes, jobs):
                watch(member)
                yield member

        self.write(layout, Doubts(getattr(model, "doubt", lambda values: None)).watch(made()), len(numbers))

    @property
    def target(self) -> str:
        return "standard output" if is_stdout(self.destination.path) else self.destination.path


@contextmanager
def open_session(report: Report, output: Output | None = None, reading: ReadOptions | None = None) -> Iterator[Session]:
    """Run a command's body; its files appear, and its summary is said, only if all of it succeeds."""
    destination = Destination(output.output, output.format) if output else Destination("-", "text")
    if output and report.json and is_stdout(output.output):
        raise ParameterError("json", "prints on standard output, so the result needs a file; add -o PATH")
    with Inputs() as inputs, Transaction(inputs.identities) as files:
        if not (destination.per_member or destination.per_variable):
            files.check(destination.path, binary=not destination.is_text)
        session = Session(report, destination, inputs, files, reading or ReadOptions())
        yield session
    report.say(*session.summary)
    if session.figures is not None:
        report.result(session.figures)


def pixel_size(option: float | None, *stacks: Stack) -> tuple[float, str]:
    """The pixel size in km, and where it came from."""
    if option is not None:
        return option, "option"
    return next(((float(stack.dx), "input") for stack in stacks if stack.dx), (1.0, "default"))


def inherited(stack: Stack) -> dict[str, Any]:
    """The attributes that a transformed field keeps: its geometry, and as `input_*` how it was made."""
    own = {*file_attributes("", {}), "history", "dx", "dx_source"}
    return {
        name if name in GEOMETRY else f"input_{name}": value
        for name, value in stack.attributes.items()
        if name not in own
    }


def stored_threshold(option: float | None, stack: Stack) -> float:
    return float(stack.attributes.get("cloud_threshold", 0.0)) if option is None else option


def misfit_text(misfits: list[float]) -> str:
    text = f"refined to a misfit of {statistics.median(misfits):.3f}"
    text += f" (median; at most {max(misfits):.3f})" if len(misfits) > 1 else ""
    return text + ("; a higher --effort may lower it" if max(misfits) > 0.1 else "")


def require_optical_depth(stack: Stack, remedy: str) -> Stack:
    if kilometres_per(stack.quantity.units):
        raise DataError(f"{stack.label} is in {stack.quantity.units}, so it is not an optical depth; {remedy}")
    return stack


def with_units(stack: Stack, units: str | None) -> Quantity:
    """The quantity of a height field, with the units of --height-units if its file has none."""
    stored = stack.quantity.units
    if units is None:
        return stack.quantity
    if kilometres_per(stored) is None:
        if stored not in (None, "1"):
            warn(f"{stack.label} gives its units as {stored!r}, but they are taken as {units}, as --height-units says")
        return replace(stack.quantity, units=units)
    if stored != units:
        warn(f"{stack.label} says that its heights are in {stored}, so --height-units {units} is ignored")
    return stack.quantity
