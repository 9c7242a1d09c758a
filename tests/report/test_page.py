import html
import json
import os
import re
import subprocess

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import clockarray as ca
from benchmarks.scores import oadev
from clockarray.report import evidence, wording
from clockarray.report.attention import needing_attention

MARKUP = '<img src=x onerror="alert(1)">{{ 7*7 }}'

# Holds the report in a frame as wide as a phone, sorts a table both ways, and writes down what it saw.
PROBE = """<!DOCTYPE html><meta charset="utf-8"><pre></pre><script>
function look(frame) {
  const page = frame.contentDocument, table = page.getElementById("clocks");
  const column = [...table.tHead.rows[0].cells].find((cell) => cell.textContent == "ADEV 5 min");
  const sorted = () => {
    column.querySelector("button").click();
    return [...table.tBodies[0].rows].map((row) => row.cells[0].textContent);
  };
  document.querySelector("pre").textContent = JSON.stringify({
    rising: sorted(),
    falling: sorted(),
    pictures: [...page.images].map((image) => image.naturalWidth),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    loaded: frame.contentWindow.performance.getEntriesByType("resource").length,
    title: page.querySelector("h1").textContent,
  });
}
</script><iframe width="360" onload="look(this)" srcdoc="%s"></iframe>"""


@pytest.fixture(scope="module")
def page(scale, tmp_path_factory):
    named = scale.assign_coords(clock=[MARKUP if name == "CS01" else name for name in scale.clock.values])
    path = tmp_path_factory.mktemp("report") / "new" / "report.html"
    assert named.assign_attrs(source=MARKUP + "\udcff").igs.write_report(path, title=MARKUP) == path
    return path.read_text("utf-8")


def headlines(page):
    return re.findall("<strong>(.*?)</strong>", page)


def test_the_report_opens_with_the_stability_and_the_offset(page, scale):
    stability, offset, _ = headlines(page)
    mantissa, exponent = stability.split("×10")
    stated = float(f"{mantissa}e{exponent.translate(str.maketrans('⁻⁰¹²³⁴⁵⁶⁷⁸⁹', '-0123456789'))}")
    (true,) = oadev(scale.scale_free - scale.true_time, (86400,))
    assert 0.5 < stated / true < 2
    last = scale.scale.values[-1]  # the input is against GPS time
    assert float(offset.replace("−", "-").removesuffix(" ns")) == pytest.approx(last * 1e9, abs=0.05)


def test_with_enough_data_every_figure_is_drawn(page):
    assert "Not drawn" not in page
    assert page.count("data:image/svg+xml") == page.count("<figure>") == 13
    assert len(page) < 2e6


def test_text_from_files_stays_text_and_nothing_is_loaded(page):
    assert "<img src=x" not in page
    assert html.unescape(page).count(MARKUP) >= 4
    assert all(target.startswith(("data:", "#")) for target in re.findall(r'(?:src|href)="([^"]*)', page))
    assert not re.search(r"url\(|@import|https?:", page)


def test_in_a_narrow_browser_the_pictures_show_and_the_tables_sort(page, scale, program, tmp_path):
    (tmp_path / "probe.html").write_text(PROBE % html.escape(page), "utf-8")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", f"--user-data-dir={tmp_path / 'profile'}"]
    flags += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [program("chromium"), *flags, "--dump-dom", (tmp_path / "probe.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout
    seen = json.loads(html.unescape(re.search("<pre>(.*?)</pre>", dom)[1]))

    assert len(seen["pictures"]) == 13
    assert min(seen["pictures"]) > 700
    assert (seen["overflow"], seen["loaded"], seen["title"]) == (0, 0, MARKUP)
    assert seen["rising"][0].startswith("HM")
    assert seen["rising"][-1] == "QZ01"
    assert seen["falling"] == seen["rising"][::-1]


def test_planted_faults_call_for_attention_and_a_spike_does_not(scale):
    findings = {clock: "; ".join(texts) for clock, texts in needing_attention(evidence.Evidence(scale, None)).items()}
    assert "a reset of 1 ms on 2002-02-20" in findings["HM01"]
    assert "no data after 2002-02-26" in findings["HM03"]
    assert re.search(r"jumps of (1\.9\d?|2|2\.0\d) ns rms", findings["HM04"])
    assert findings["QZ01"] == "listed as a hydrogen maser, but too noisy on 12 days"
    assert "reset" not in findings.get("HM02", "")


def test_stored_jumps_of_earlier_years_show_a_rise(scale):
    days = pd.date_range(end="2002-02-28", periods=1000)
    jump = np.random.default_rng(0).normal(0, 100e-12, (3, 1000))
    jump[0, -100:] *= 5
    stored = xr.Dataset({"jump": (("clock", "boundary"), jump)}, {"clock": ["HM05", "HM06", "GONE"], "boundary": days})
    findings = needing_attention(evidence.Evidence(scale, stored.chunk(boundary=300)))
    assert re.search(r"jumps rose from \S+ ps to [45]\d\d ps rms on 2001-11-[12]", findings["HM05"][-1])
    assert not {"HM06", "GONE"} & set(findings)


def test_of_a_long_lazy_record_only_the_last_days_are_held_but_all_are_summed(scale, monkeypatch):
    monkeypatch.setattr(evidence, "_MOST_VALUES", scale.sizes["clock"] * 288 * 3 + 5)
    found = evidence.Evidence(scale.chunk(epoch=1000), None)
    assert found.recent_in_words == "From 2002-02-26 00:00 on."
    assert found.result.chunks
    assert found.jumps.sizes["boundary"] == 11
    weights = scale.weight.mean("epoch").to_series()
    np.testing.assert_allclose(found.summary.clocks["weight"][weights.index], weights)


def test_with_too_little_data_each_part_says_so(simulated, tmp_path):
    bare = simulated[["phase"]].reset_coords(drop=True).drop_attrs().isel(clock=[0, 1], epoch=slice(100))
    settings = ca.Settings(outlier_sigmas=8)
    page = bare.igs.ensemble(steer_to=None, settings=settings).igs.write_report(tmp_path / "r.html").read_text("utf-8")
    for reason in ("at least 4 clocks", "(predicted)", "needs two days", "No station has a position", "Not steered"):
        assert reason in page
    assert "8 (changed from 10)" in page
    assert not re.search(r"\bnan\b", re.sub("base64,.*", "", page))


def test_only_the_result_of_an_ensemble_has_a_report(simulated, scale, tmp_path):
    for wrong in (simulated, scale.phase, scale.sel(clock="HM01"), scale.isel(epoch=slice(0))):
        with pytest.raises(ca.ClockarrayError, match="A report needs"):
            ca.write_report(wrong, tmp_path / "report.html")
    assert not list(tmp_path.iterdir())


def test_numbers_read_as_the_field_writes_them():
    assert [wording.phase(s) for s in (-4.39e-4, 9.997e-10, 0, 2)] == ["−439 µs", "1 ns", "0 ps", "2 s"]
    assert [wording.deviation(value) for value in (1.44e-15, -9.96e-14)] == ["1.4×10⁻¹⁵", "−1.0×10⁻¹³"]
    assert [wording.duration(s) for s in (0.5, 300, 9900, 86400)] == ["0.5 s", "5 min", "165 min", "1 d"]
