import clockarray as ca
from clockarray.timescale.core import warm_up
from clockarray.timescale.core.filter import run_epochs


def test_what_is_compiled_ahead_is_what_the_ensemble_calls():
    warm_up.compile_filter()
    warm_up.compile_the_rest()
    for method in ("igs", "adaptive"):
        ca.simulate(1, network={"maser": 6}).igs.ensemble(method)
    assert len(run_epochs.signatures) == 1
    assert not warm_up.filter_awaits_caching()
