"""Which days get a RINEX file in a run, and what the archive has of them already."""

from clockarray.archive.arguments import Arguments
from clockarray.archive.folder.journal import HELD_FOLDER, Week, days_of_week, files_by_day
from clockarray.archive.folder.store import Store
from clockarray.archive.planning.days_to_form import Plan
from clockarray.archive.weeks.task import RinexStyle
from clockarray.archive.weeks.write_rinex import RinexToWrite


class RinexDays:
    """A day that has a file keeps one when it is done again, even in a run that does not ask for RINEX."""

    def __init__(self, arguments: Arguments, store: Store, plan: Plan) -> None:
        self.store, self.plan, self.is_asked = store, plan, arguments.rinex
        recorded = RinexStyle(*store.journal.rinex) if store.journal.rinex and not arguments.start_over else None
        asked = RinexStyle(arguments.rinex_version or (recorded and recorded.version), arguments.every_epoch)
        self.style = asked if arguments.rinex or recorded is None else recorded
        self.is_restyled = arguments.rinex and self.style != recorded
        self.files = files_by_day(filter(store.holds, store.journal.own))
        self.held: dict[int, list[str]] = {}
        self.new_days = {day for week in plan.to_form for each in week.sources if not each.done for day in each.days}

    def to_hold(self) -> list[str]:
        """The files of the days that are done again."""
        days = {day for week in self.plan.held for day in week.days if day >= (self.plan.first_day or 0)}
        return [path for day in days for path in self.files.get(day, ())]

    def find_held(self) -> None:
        self.held = files_by_day(filter(self.store.holds, self.store.journal.own), HELD_FOLDER)

    def of_kept(self, week: Week) -> RinexToWrite:
        days = [day for day in week.days if self.is_asked and (self.is_restyled or day not in self.files)]
        return RinexToWrite(days, {day: self.files[day] for day in days if day in self.files}, week.clock_path)

    def of_new(self, number: int) -> RinexToWrite:
        days = [day for day in days_of_week(number) if self.is_asked or day in self.held]
        if week := next((week for week in self.plan.held if week.number == number), None):
            earlier = {day: self.held[day] for day in days if day in self.held and day not in self.new_days}
            return RinexToWrite(days, earlier, week.held_path)
        return RinexToWrite(days)
