"""Week 1997 from the IGS and three analysis centres."""

import numpy as np
import pytest

import clockarray as ca
from benchmarks.scores import as_in_the_paper, oadev, scale_difference

OTHERS = ["igr", "cod", "emr", "esa"]


@pytest.fixture(scope="module")
def weeks(data, finals):
    return {"igs": finals} | {name: ca.open_clocks(sorted(data.glob(f"*-week-1997/{name}*.Z"))) for name in OTHERS}


@pytest.mark.parametrize("seed", range(3))
def test_the_free_scale_gives_back_the_official_igst(finals, seed):
    before, igst = as_in_the_paper(finals, seed)
    assert oadev(igst, (86400,))[0] > 1e-14
    np.testing.assert_array_less(
        oadev(before.igs.ensemble().scale_free - igst, (300, 3600, 86400)), [1.3e-14, 3.5e-15, 1.6e-15]
    )


@pytest.mark.parametrize("product", OTHERS)
def test_other_products_give_the_finals_scale(weeks, product, method):
    difference = scale_difference(weeks["igs"].igs.ensemble(method), weeks[product].igs.ensemble(method))
    np.testing.assert_array_less(oadev(difference, (3600, 86400)), [5e-15, 1.5e-15])


def test_good_masers_keep_their_weight_though_their_receivers_reset(finals, method):
    result = finals.igs.ensemble(method).sel(clock=["WSRT", "YELL"])
    assert abs(result.phase.diff("epoch")).max() > 1e-4
    assert (result.weight.mean("epoch") > 0.005).all()


@pytest.mark.parametrize(
    ("product", "pairs"), [("igs", ["KOKB KOKV"]), ("cod", ["WAB1 WAB2", "KOKB KOKV", "WTZR WTZZ"])]
)
def test_receivers_on_one_maser_are_found(weeks, product, pairs):
    group = weeks[product].igs.ensemble("adaptive").group.isel(epoch=slice(144, None, 288))
    for pair in map(str.split, pairs):
        one, other = group.sel(clock=pair).values
        both = weeks[product].phase.sel(clock=pair, epoch=group.epoch).notnull().all("clock").values
        assert ((one == other) & (one > 0))[both].mean() > 0.5, pair
    assert not ((group.sel(clock="WSRT") == group.sel(clock="BRUX")) & (group.sel(clock="WSRT") > 0)).any()


@pytest.mark.parametrize("product", ["igs", *OTHERS])
def test_by_halves_the_adaptive_method_is_a_tenth_better_and_nowhere_worse(weeks, product):
    taus = (300, 1200, 3600, 10800, 21600)
    paper, adaptive = (weeks[product].igs.scale_stability(taus, method=name).deviation for name in ("igs", "adaptive"))
    assert (adaptive / paper).mean() < 0.9
    assert (adaptive / paper).max() < 1.05
