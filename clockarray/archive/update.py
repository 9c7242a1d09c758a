"""One run on an archive folder, from the user's request to its outcome."""

import contextlib
import dataclasses
import warnings
from collections import defaultdict
from collections.abc import Iterator

import pandas as pd

from clockarray.archive.folder.checkpoint import Checkpoint
from clockarray.archive.folder.dataset import read_week
from clockarray.archive.folder.journal import Journal, Week, date_of, week_of
from clockarray.archive.folder.store import REPORT, Store, locked_store
from clockarray.archive.folder.yearly_files import YearlyFiles, first_day_lacking
from clockarray.archive.notes import closing_notes
from clockarray.archive.outcome import Outcome
from clockarray.archive.planning.c0 import first_revised_day
from clockarray.archive.planning.days_to_form import make_plan
from clockarray.archive.planning.days_to_write import RinexPlan
from clockarray.archive.planning.fitted_start import with_fitted_start
from clockarray.archive.planning.sources import Survey, input_files, survey
from clockarray.archive.progress import shown_progress
from clockarray.archive.recent_report import write_recent_report
from clockarray.archive.request import Request
from clockarray.archive.weeks.cluster import cluster_client
from clockarray.archive.weeks.filter import Carry, realigned_last_day
from clockarray.archive.weeks.read import with_way_out
from clockarray.archive.weeks.scheduling import Pipeline
from clockarray.archive.weeks.task import Job
from clockarray.archive.weeks.write import Lacking, Written
from clockarray.jumps.reference_steps import steps_in_words
from clockarray.model.errors import ClockarrayError, ClockarrayWarning, FileFormatError
from clockarray.model.selection import DAY

MOST_NOTES = 20
_HELD_BACK = "The archive's later days are held back, not lost: the next run that ends well forms them again."


def update(request: Request) -> Outcome:
    """Bring the folder up to date. Whatever is raised, the folder holds a whole archive up to some day."""
    with _disk_errors(request), locked_store(request.folder) as store:
        run = _Run(request, store)
        try:
            run.form_days()
        finally:
            _warn(run.notes)
        if not store.journal.weeks:
            raise ClockarrayError(f"The input holds no clocks{request.selection.in_words()}.")
        outcome = run.outcome()
        if run.plan.first_day is not None:
            _warn([*closing_notes(store.journal, outcome.recipe, run.plan.first_day, run.began), *outcome.concerns()])
        if steps := run.yearly.scale_steps:
            _warn([steps_in_words(f"at {steps} of the midnights (see `reference_steps` in jumps/)", is_ensemble=True)])
        if request.report and not (store.journal.reported and store.holds(REPORT)):
            write_recent_report(store)
        if outcome.left_out and not request.skip_bad:  # a file of the future, which comes after all others
            raise with_way_out(outcome.left_out[0])
        return outcome


class _Run:
    def __init__(self, request: Request, store: Store) -> None:
        if request.start_over or not (store.journal.weeks or store.journal.held):
            earlier = Journal(store.folder)
        else:
            request = request.going_on_from((earlier := store.journal).options)
        self.request, self.store = request, store
        if request.report:
            store.refuse_foreign([REPORT])
        store.sweep()
        self.found = survey(input_files(request.inputs, store.journal), earlier, request)
        if not self.found.sources:
            raise ClockarrayError(_nothing_to_read(self.found, request))
        self.plan = make_plan(earlier, self.found, _revised_days(request, earlier), request.step)
        self.began = min((week.first // DAY for week in (earlier.weeks | earlier.held).values()), default=None)
        self.rinex = RinexPlan(request, store, self.plan)
        self.job = Job(
            store.folder, store.staging, request.recipe, request.step, request.selection.patterns,
            request.skip_bad, self.rinex.style,
        )  # fmt: skip
        self.yearly = YearlyFiles(store)
        self.notes, self.is_adopted = list(self.found.notes), False
        self.days: list[int] = []
        self.health: list[pd.DataFrame] = []

    def outcome(self) -> Outcome:
        found = self.found
        return Outcome(
            self.store.journal,
            self.request.recipe,
            self.days,
            pd.concat(self.health) if self.health else None,
            sorted(found.removed_days),
            len(found.passed_over),
            [FileFormatError(path, None, fault) for path, fault in sorted(found.left_out.items())],
        )

    def form_days(self) -> None:
        lacking, plan, journal = list(self._lacking()), self.plan, self.store.journal
        if plan.first_day is not None:
            self._prepare()
        if lacking or plan.first_day is not None:
            tasks = max(len(lacking) + len(plan.orders), 1)
            with cluster_client(self.request.scheduler, self.request.workers, tasks) as client:
                pipeline = Pipeline(client, self.job, self.request.c0, self.request.standards, self.rinex.of_new)
                try:
                    self._derive(pipeline, lacking)
                    self._filter(pipeline)
                except (ClockarrayError, KeyboardInterrupt):
                    with contextlib.suppress(OSError, ClockarrayError):  # the next run can derive them too
                        self.yearly.write()
                        self.store.sweep()
                    if journal.held:
                        self.notes.insert(0, _HELD_BACK)
                    raise
                self.yearly.write()
        was = (journal.options, journal.sources, journal.removed, journal.outranked)
        now = (self.request.options(journal.options), plan.sources, plan.removed, plan.outranked)
        if now != was or self.rinex.is_restyled:
            self._adopt()
        self.store.finish()

    def _prepare(self) -> None:
        self.store.hold(self.plan, self.rinex.to_hold())
        self.rinex.find_held()
        if self.request.recipe.start == "fit" and not self.plan.kept:
            self.request = with_fitted_start(self.request, self.job, self.plan.orders)
            self.job = dataclasses.replace(self.job, recipe=self.request.recipe)

    def _adopt(self) -> None:
        if not self.is_adopted:
            self.store.adopt(self.plan, self.request.options(self.store.journal.options))
            self.is_adopted = True
            if self.rinex.is_restyled:  # the weeks that stay have their files by now, and the others will
                self.store.place([], rinex=self.rinex.style)

    def _lacking(self) -> Iterator[Lacking]:
        kept, sources = self.plan.kept, defaultdict(list)
        for source in (source for source in self.plan.sources.values() if source.reach):
            for number in {week_of(day) for day in source.days}:
                sources[number].append(source)
        first_lacking = first_day_lacking(self.store, kept)
        for before, week in zip([None, *kept], kept, strict=False):
            products, rinex = week.last // DAY >= first_lacking, self.rinex.of_kept(week)
            if products or rinex.days:
                yield Lacking(week, before, products, rinex, sources[week.number])

    def _derive(self, pipeline: Pipeline, lacking: list[Lacking]) -> None:
        total = sum(len(each.week.days) for each in lacking)
        with shown_progress("Completing", total, self.request.progress and bool(lacking)) as advance:
            for each, written in zip(lacking, pipeline.derive(lacking), strict=True):
                self._note(written)
                self.store.place(written.paths)
                self.store.discard({path for paths in each.rinex.earlier.values() for path in paths} - {*written.paths})
                self.yearly.add(written.products)
                advance(len(each.week.days), date_of(each.week.last // DAY))

    def _note(self, written: Written) -> None:
        self.notes += written.notes[: max(MOST_NOTES + 1 - len(self.notes), 0)]

    def _filter(self, pipeline: Pipeline) -> None:
        plan = self.plan
        if plan.first_day is None:
            return
        begun = plan.kept[-1] if plan.kept else None
        with shown_progress("Reprocessing", plan.days, self.request.progress and bool(plan.orders)) as advance:
            for written in pipeline.run(plan.orders, self._carry(begun), begun):
                self._commit(written)
                if written.week:
                    self.days += [day for day in written.week.days if day >= plan.first_day]
                if days := {max(source.day, plan.first_day) for source in written.sources}:
                    advance(len(days), date_of(max(days)))
                if written.bad:
                    raise written.bad
        self._adopt()
        if not self.days and begun:  # days were only taken away, and must leave the yearly files too
            self._derive(pipeline, [Lacking(begun, plan.kept[-2] if len(plan.kept) > 1 else None, products=True)])

    def _carry(self, begun: Week | None) -> Carry:
        if begun is None:
            return Carry()
        day = read_week(self.store.folder, begun, begun.next_day - 1, begun.next_day)
        checkpoint = Checkpoint.read(self.store.folder / begun.checkpoint_path)
        return Carry.resumed(checkpoint, realigned_last_day(day, None, self.job.recipe))

    def _commit(self, written: Written) -> None:
        """Stored days are given up only when the first of their successors is at hand."""
        self._note(written)
        if not self.is_adopted:
            if written.bad and not written.sources:
                return
            self.store.refuse_foreign(written.paths)
            self._adopt()
        replaced = [old.key for new in written.sources for old in self.found.replaced.get(new.key, ())]
        self.store.commit(dataclasses.replace(written, replaced=replaced))
        self.health += [] if written.health is None else [written.health]
        self.yearly.add(written.products)
        for source in written.sources:
            if source.fault:
                self.found.left_out[source.file.path] = source.fault


def _revised_days(request: Request, earlier: Journal) -> list[int | None]:
    weeks = list(earlier.weeks.values())
    days = [first_revised_day(request.c0, weeks, request.step)]
    if request.standards and request.standards.checksum != earlier.options.get("metadata"):
        days.append(request.standards.first_revised_day(weeks))
    return days


def _nothing_to_read(found: Survey, request: Request) -> str:
    if found.removed_days:
        return f"That would remove every day from {request.folder}. Delete the folder instead."
    if found.left_out:
        path, fault = next(iter(found.left_out.items()))
        return f"None of the input files could be read. {path}: {fault}"
    return " ".join([f"The input holds no clocks{request.selection.in_words()}.", *found.notes[:3]])


@contextlib.contextmanager
def _disk_errors(request: Request) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if not str(error.filename).startswith(str(request.folder)):
            raise
        raise ClockarrayError(
            f"Cannot write to {request.folder}: {error.strerror}. The days done so far are kept; when that is put "
            "right, run again to go on."
        ) from error


def _warn(notes: list[str]) -> None:
    more = ["More warnings about files are not shown."] * (len(notes) > MOST_NOTES)
    for note in notes[:MOST_NOTES] + more:
        warnings.warn(note, ClockarrayWarning, stacklevel=4)
