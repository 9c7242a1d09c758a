"""Files come, change, break and go in any order, and the archive stays one run in memory on the right ones."""

import functools
import shutil
import warnings

import numpy as np
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule, run_state_machine_as_test

import clockarray as ca
from tests.archive.archives import NETWORK, assert_archive_is, in_memory

FIRST = np.datetime64("2022-12-29")  # a week's end and a new year are among the days
PRODUCTS = ["igr", "igs"]  # the better one last
days, products = st.sampled_from([0, 1, 2, 3, 4, 11]), st.sampled_from(PRODUCTS)
# Part of every step, since Hypothesis leaves whole rules out of an example.
prunings = st.sets(st.tuples(products, days), min_size=1)


class Archive(RuleBasedStateMachine):
    """`held` has for each day the file whose clocks the archive should hold, and `inbox` what lies in the input."""

    def __init__(self, reprocess, folder, solutions):
        super().__init__()
        self.reprocess, self.folder, self.solutions = reprocess, folder, solutions
        self.held, self.removed, self.inbox = {}, {}, {product: {} for product in PRODUCTS}

    def path(self, product, day):
        return self.folder / product / self.solutions(product, 0)[day].name

    def put(self, product, day, version):
        self.inbox[product][day] = self.solutions(product, version)[day]
        self.path(product, day).parent.mkdir(exist_ok=True)
        shutil.copy(self.inbox[product][day], self.path(product, day))

    def prune(self, gone):
        for product, day in gone:
            self.inbox[product].pop(day, None)
            self.path(product, day).unlink(missing_ok=True)

    def run(self, product=None, replace=False, **options):
        for day, file in self.inbox.get(product, {}).items():
            is_lesser = day in self.held and product == "igr" and self.held[day].name.startswith("igs")
            if file and (replace or not (is_lesser or self.removed.get((file.name[:3], day)) == file)):
                self.held[day] = file
                self.removed = {key: each for key, each in self.removed.items() if each != file}
        given = [self.path(product, day) for day in self.inbox.get(product, ())]
        with warnings.catch_warnings(action="ignore", category=ca.ClockarrayWarning):
            self.reprocess(given, self.folder / "out", interval="1h", skip_bad=True, replace=replace, **options)
            expected = in_memory(list(self.held.values()), reading={"interval": "1h"})
            assert_archive_is(self.folder / "out", expected, exactly=False)

    @initialize(product=products, some=st.sets(days, min_size=3))
    def begin(self, product, some):
        for day in some:
            self.put(product, day, 0)
        self.run(product)

    @rule(
        product=products,
        day=days,
        version=st.integers(0, 1),
        replace=st.sampled_from([False, False, True]),
        gone=prunings,
    )
    def add_or_change_a_file(self, product, day, version, replace, gone):
        self.prune(gone)
        self.put(product, day, version)
        self.run(product, replace)

    @rule(product=products, day=days, damage=st.sampled_from(["cut", "page", "misdated"]), gone=prunings)
    def break_a_file(self, product, day, damage, gone):
        self.prune(gone)
        self.put(product, day, 0)
        text, self.inbox[product][day] = self.path(product, day).read_text(), None
        broken = {"cut": text[:-30], "page": "<html>", "misdated": text.replace(" 202", " 208")}
        self.path(product, day).write_text(broken[damage])
        self.run(product)

    @precondition(lambda self: len(self.held) > 1)
    @rule(data=st.data(), gone=prunings)
    def remove_a_day(self, data, gone):
        self.prune(gone)
        file = self.held.pop(day := data.draw(st.sampled_from(sorted(self.held))))
        self.removed[file.name[:3], day] = file
        self.run(remove=FIRST + day)


def test_the_archive_is_one_run_in_memory_whatever_happens_to_its_files(reprocess, tmp_path_factory):
    @functools.cache
    def solutions(product, version):
        ds = ca.simulate(12, network=NETWORK, start=str(FIRST), seed=2 * version + PRODUCTS.index(product))
        clocks = ds[["phase", "sigma"]].reset_coords(drop=True).isel(epoch=slice(None, None, 12))
        return ca.to_rinex(clocks, tmp_path_factory.mktemp("solution"), product=product)

    run_state_machine_as_test(
        lambda: Archive(reprocess, tmp_path_factory.mktemp("machine"), solutions),
        settings=settings(max_examples=4, stateful_step_count=8, phases=[Phase.generate]),
    )
