"""One run on an archive folder, from the user's arguments to its outcome."""

import contextlib
import warnings
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import pandas as pd

from clockarray.archive.arguments import Arguments
from clockarray.archive.folder.checkpoint import Checkpoint
from clockarray.archive.folder.dataset import read_days
from clockarray.archive.folder.journal import Journal, Week, date_of, week_of
from clockarray.archive.folder.store import REPORT, Store, locked_store
from clockarray.archive.folder.yearly_files import YearlyFiles, first_day_lacking
from clockarray.archive.outcome import Outcome, closing_notes
from clockarray.archive.planning.days_to_form import make_plan
from clockarray.archive.planning.fitted_start import with_fitted_start
from clockarray.archive.planning.rinex_days import RinexDays
from clockarray.archive.planning.survey import Survey, input_files, survey
from clockarray.archive.progress import shown_progress
from clockarray.archive.recent_report import write_recent_report
from clockarray.archive.weeks.c0 import UNCOVERED, first_revised_day
from clockarray.archive.weeks.dispatch import Dispatcher
from clockarray.archive.weeks.filter import FOR_JUMPS, Handover
from clockarray.archive.weeks.read import with_way_out
from clockarray.archive.weeks.task import TaskContext
from clockarray.archive.weeks.workers import workers_for
from clockarray.archive.weeks.write import WeekToComplete, WrittenWeek
from clockarray.jumps.reference_steps import steps_in_words
from clockarray.model.errors import ClockarrayError, ClockarrayWarning, FileFormatError
from clockarray.model.selection import DAY

MOST_NOTES = 20
_HELD_BACK = "The archive's later days are held back, not lost: the next run that ends well forms them again."


def update(arguments: Arguments) -> Outcome:
    """Bring the folder up to date. Whatever is raised, the folder holds a whole archive up to some day."""
    with _disk_errors(arguments), locked_store(arguments.folder) as store:
        run = _Update(arguments, store)
        try:
            run.form_days()
        finally:
            _warn(run.notes)
        if not store.journal.weeks:
            raise ClockarrayError(f"The input holds no clocks{arguments.selection.in_words()}.")
        outcome = run.outcome()
        if run.plan.first_day is not None:
            _warn([*closing_notes(store.journal, outcome.recipe, run.plan.first_day, run.began), *outcome.concerns()])
        if steps := run.yearly.scale_steps:
            _warn([steps_in_words(f"at {steps} of the midnights (see `reference_steps` in jumps/)", is_ensemble=True)])
        if arguments.report and not (store.journal.reported and store.holds(REPORT)):
            write_recent_report(store)
        if outcome.left_out and not arguments.skip_bad:  # a file of the future, which comes after all others
            raise with_way_out(outcome.left_out[0])
        return outcome


class _Update:
    """Plans a run when it is made, and carries it out in `form_days`."""

    def __init__(self, arguments: Arguments, store: Store) -> None:
        if arguments.start_over or not (store.journal.weeks or store.journal.held):
            earlier = Journal(store.folder)
        else:
            arguments = arguments.going_on_from((earlier := store.journal).options)
        self.arguments, self.store = arguments, store
        if arguments.report:
            store.refuse_foreign([REPORT])
        store.sweep()
        self.found = survey(input_files(arguments.inputs, store.journal), earlier, arguments)
        if not self.found.sources:
            raise ClockarrayError(_nothing_to_read(self.found, arguments))
        self.plan = make_plan(earlier, self.found, _revised_days(arguments, earlier), arguments.step)
        self.began = min((week.first // DAY for week in (earlier.weeks | earlier.held).values()), default=None)
        self.rinex = RinexDays(arguments, store, self.plan)
        self.yearly = YearlyFiles(store)
        self.notes, self.is_adopted = list(self.found.notes), False
        self.days: list[int] = []
        self.health: list[pd.DataFrame] = []

    @property
    def context(self) -> TaskContext:
        given, store = self.arguments, self.store
        patterns = given.selection.patterns
        return TaskContext(
            store.folder,
            store.staging,
            given.recipe,
            given.step,
            patterns,
            given.skip_bad,
            self.rinex.style,
            given.standards,
        )

    def outcome(self) -> Outcome:
        found = self.found
        return Outcome(
            self.store.journal,
            self.arguments.recipe,
            self.days,
            pd.concat(self.health) if self.health else None,
            sorted(found.removed_days),
            len(found.passed_over),
            [FileFormatError(path, None, fault) for path, fault in sorted(found.left_out.items())],
        )

    def form_days(self) -> None:
        lacking, plan, journal = list(self._weeks_to_complete()), self.plan, self.store.journal
        if plan.first_day is not None:
            self._prepare()
        if lacking or plan.first_day is not None:
            given, weeks = self.arguments, len(lacking) + len(plan.to_form)
            with _warnings_into(self.notes), workers_for(weeks, given.scheduler, given.workers) as workers:
                dispatcher = Dispatcher(workers, self.context, given.c0, self.rinex.of_new)
                try:
                    self._complete(dispatcher, lacking)
                    self._form(dispatcher)
                except (ClockarrayError, KeyboardInterrupt):
                    with contextlib.suppress(OSError, ClockarrayError):  # the next run can derive them too
                        self.store.reload()
                        self.yearly.write()
                        self.store.sweep()
                    if journal.held:
                        self.notes.insert(0, _HELD_BACK)
                    raise
                self.yearly.write()
        if self.rinex.is_restyled or any(getattr(journal, name) != new for name, new in self._known_files().items()):
            self._adopt()
        if journal.held:  # all days are done, so these weeks have no successor
            self.store.change_journal(held={})
        self.store.sweep()

    def _prepare(self) -> None:
        self.store.hold(self.plan.held, self.rinex.to_hold())
        self.rinex.find_held()
        if self.arguments.recipe.start == "fit" and not self.plan.kept:
            self.arguments = with_fitted_start(self.arguments, self.context, self.plan.to_form)

    def _known_files(self) -> dict[str, Any]:
        """What the journal is to say of the settings and the input."""
        return {
            "options": self.arguments.options(self.store.journal.options),
            "sources": dict(self.plan.sources),
            "removed": dict(self.found.removed),
            "outranked": set(self.found.outranked),
        }

    def _adopt(self) -> None:
        """Give up the stored days that the plan forms again."""
        if self.is_adopted:
            return
        plan, fields = self.plan, self._known_files()
        if plan.first_day is not None:
            fields |= {
                "weeks": {week.number: week for week in plan.kept},
                "held": {week.number: week for week in plan.held},
                "products_until": min(self.store.journal.products_until, plan.first_day) if plan.kept else 0,
                "reported": False,
            }
        if self.rinex.is_restyled:  # the weeks that stay have their files by now, and the others will
            fields["rinex"] = list(self.rinex.style)
        self.store.change_journal(**fields)
        self.is_adopted = True

    def _weeks_to_complete(self) -> Iterator[WeekToComplete]:
        kept, sources = self.plan.kept, defaultdict(list)
        for source in (source for source in self.plan.sources.values() if source.reach):
            for number in {week_of(day) for day in source.days}:
                sources[number].append(source)
        first_lacking = first_day_lacking(self.store, kept)
        for before, week in zip([None, *kept], kept, strict=False):
            products, rinex = week.last // DAY >= first_lacking, self.rinex.of_kept(week)
            if products or rinex.days:
                yield WeekToComplete(week, before, products, rinex, sources[week.number])

    def _complete(self, dispatcher: Dispatcher, lacking: list[WeekToComplete]) -> None:
        total = sum(len(each.week.days) for each in lacking)
        with shown_progress("Completing", total, self.arguments.progress and bool(lacking)) as advance:
            for each, written in zip(lacking, dispatcher.complete(lacking), strict=True):
                self._note(written)
                self.store.place(written.paths)
                self.store.discard({path for paths in each.rinex.earlier.values() for path in paths} - {*written.paths})
                self.yearly.add(written.products)
                advance(len(each.week.days), date_of(each.week.last // DAY))

    def _note(self, written: WrittenWeek) -> None:
        self.notes += written.notes[: max(MOST_NOTES + 1 - len(self.notes), 0)]

    def _form(self, dispatcher: Dispatcher) -> None:
        plan = self.plan
        if plan.first_day is None:
            return
        begun = plan.kept[-1] if plan.kept else None
        with shown_progress("Reprocessing", plan.days, self.arguments.progress and bool(plan.to_form)) as advance:
            for written in dispatcher.form(plan.to_form, self._handover_from(begun), begun):
                self._commit(written)
                if written.week:
                    self.days += [day for day in written.week.days if day >= plan.first_day]
                if days := {max(source.day, plan.first_day) for source in written.reading.sources}:
                    advance(len(days), date_of(max(days)))
                if written.reading.bad:
                    raise written.reading.bad
        self._adopt()
        if not self.days and begun:  # days were only taken away, and must leave the yearly files too
            self._complete(
                dispatcher, [WeekToComplete(begun, plan.kept[-2] if len(plan.kept) > 1 else None, products=True)]
            )

    def _handover_from(self, begun: Week | None) -> Handover:
        if begun is None:
            return Handover()
        day = read_days(self.store.folder / begun.clock_path, begun.next_day - 1, begun.next_day, FOR_JUMPS)
        checkpoint = Checkpoint.read(self.store.folder / begun.checkpoint_path)
        return Handover.resumed(checkpoint, day)

    def _commit(self, written: WrittenWeek) -> None:
        """Stored days are given up only when the first of their successors is at hand."""
        self._note(written)
        if not self.is_adopted:
            if written.reading.bad and not written.reading.sources:
                return
            self.store.refuse_foreign(written.paths)
            self._adopt()
        replaced = [old.key for new in written.reading.sources for old in self.found.replaced.get(new.key, ())]
        self.store.commit(written.paths, written.week, written.reading.sources, replaced)
        self.health += [] if written.health is None else [written.health]
        self.yearly.add(written.products)
        for source in written.reading.sources:
            if source.fault:
                self.found.left_out[source.file.path] = source.fault


def _revised_days(arguments: Arguments, earlier: Journal) -> list[int | None]:
    weeks = list(earlier.weeks.values())
    days = [first_revised_day(arguments.c0, weeks, arguments.step)]
    if arguments.standards and arguments.standards.checksum != earlier.options.get("metadata"):
        days.append(arguments.standards.first_revised_day(weeks))
    return days


def _nothing_to_read(found: Survey, arguments: Arguments) -> str:
    if found.removed_days:
        return f"That would remove every day from {arguments.folder}. Delete the folder instead."
    if found.left_out:
        path, fault = next(iter(found.left_out.items()))
        return f"None of the input files could be read. {path}: {fault}"
    return " ".join([f"The input holds no clocks{arguments.selection.in_words()}.", *found.notes[:3]])


@contextlib.contextmanager
def _disk_errors(arguments: Arguments) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if not str(error.filename).startswith(str(arguments.folder)):
            raise
        raise ClockarrayError(
            f"Cannot write to {arguments.folder}: {error.strerror}. The days done so far are kept; when that is put "
            "right, run again to go on."
        ) from error


@contextlib.contextmanager
def _warnings_into(notes: list[str]) -> Iterator[None]:
    """Those of all threads. Warning filters belong to the process, so they are set here once, and by no thread."""
    show = warnings.showwarning

    def note(message: Any, category: type[Warning], *place: Any) -> None:
        if category is not ClockarrayWarning:
            show(message, category, *place)
        elif len(notes) <= MOST_NOTES:
            notes.append(str(message))

    with warnings.catch_warnings(action="always", category=ClockarrayWarning):
        warnings.filterwarnings("ignore", UNCOVERED)
        warnings.showwarning = note  # type: ignore[assignment]
        yield


def _warn(notes: list[str]) -> None:
    more = ["More warnings about files are not shown."] * (len(notes) > MOST_NOTES)
    for note in notes[:MOST_NOTES] + more:
        warnings.warn(note, ClockarrayWarning, stacklevel=4)
