"""Damaged files are refused at their line, and what cannot be carried over is named."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spatial_stock as ss
from spatial_stock.faults import InputError
from spatial_stock.importers import IMPORTERS
from spatial_stock.model.model import Model
from tests.importers.ss3 import sample
from tests.importers.ss3.sample import files, line, lines, short, write

read = IMPORTERS["ss3"].read
WEIGHTS = "6\n" + "".join(
    f"-2001 1 {sex} 1 1 {fleet} 0 0.1 0.2 0.3 0.4 0.5 0.6\n"
    for sex in (1, 2)
    for fleet in (-2, 0, 1, 2)
)
RICH = files(
    empirical=1,
    areas=2,
    settlement="3 1 2 0\n1 1 1 0\n1 1 2 0",
    shares=lines(0, 1),
    movement="1 2\n1 1 1 2 2 5",
    moves=lines(-2, 0),
    blocks="1\n1\n2003 2004",
    environment="1\n2002 1 2\n-9999 0 0",
    discards="1\n1 2 30\n2003 7 1 0.2 0.3\n-9999 0 0 0 0",
    mean_sizes="1 30\n2003 7 1 1 2 0.1 0.2\n-9999 0 0 0 0 0 0",
    sizes_at_age="1\n2004 7 2 3 0 1 1 18 26 35 17 25 33 5 5 5 4 4 4\n-9999" + " 0" * 18,
    size_methods="1\n2\n2\n3\n0.001\n1\n-15 30\n1 2002 7 2 0 0 20 5 3 0 0",
    length_pattern="24 2 0 0",
    age_pattern="27 0 0 2",
    selectivity=line(27, 2, varying="201 2 2002 2003 3 1 1", bounds="15 45")
    + lines(-1, 4, 4.5, -2, -1, 20, 2, 3, 0, 25, 2, 0.8, 0)
    + lines(0, 0.5, 0, 1, 4, -1, 0)
    + short(1, 0.5, 0.3, 0),
    q_settings="1 0 1 0 1",
    q_lines=lines(0.1, 0.05),
    adjustments="4 1 0.5\n",
    lambdas="5 2 1 0.5 1\n",
) | {"wtatage.ss": f"{WEIGHTS}-9999{' 0' * 12}\n"}


@pytest.fixture(scope="module")
def rich(tmp_path_factory):
    """The texts of a model that uses most sections, its folder, and its import."""
    folder = write(tmp_path_factory.mktemp("rich") / "model", RICH)
    texts = RICH | {"ss3.par": sample.parameter_file(folder, parm_dev=[0.5, -1])}
    return texts, folder, read(write(folder, texts))


def spans_of_words(text):
    bare = re.sub("#.*", lambda comment: " " * len(comment[0]), text)
    return [word.span() for word in re.finditer(r"\S+", bare)]


def after_damage(rich, name, text):
    """The import, or None if it is refused with a place."""
    texts, folder, _ = rich
    write(folder, {name: text})
    try:
        return read(folder)
    except InputError as error:
        assert all(fault.place for fault in error.faults)
        return None
    finally:
        write(folder, {name: texts[name]})


NAMES = st.sampled_from([*RICH, "ss3.par"])


def test_the_rich_sample_has_a_posterior_density(rich, tmp_path):
    rich[2].write(tmp_path)
    model = Model(ss.load(tmp_path / "stock.yaml"))
    assert np.isfinite(model.evaluate(model.parameters.vector(rich[2].values)).log_posterior)


@settings(max_examples=80)
@given(NAMES, st.data())
def test_a_file_that_is_cut_off_is_refused_or_has_lost_nothing(rich, name, data):
    text = rich[0][name]
    found = after_damage(rich, name, text[: data.draw(st.integers(0, len(text) - 1))])
    assert found in (None, rich[2])


@settings(max_examples=200)
@given(NAMES, st.sampled_from(["lost", "doubled", "word", "comma"]), st.data())
def test_a_lost_spare_or_garbled_number_never_changes_the_model(rich, name, damage, data):
    text = rich[0][name]
    start, end = data.draw(st.sampled_from(spans_of_words(text)))
    word = text[start:end]
    new = {"lost": "", "doubled": f"{word} {word}", "word": f"{word}x", "comma": f"{word},5"}
    if not word.isalpha() or damage in ("lost", "doubled"):  # A fleet may have any name.
        assert after_damage(rich, name, text[:start] + new[damage] + text[end:]) in (None, rich[2])


ODD = [
    "0",
    "-1",
    "1",
    "2",
    "3",
    "0.5",
    "7",
    "999",
    "-999",
    "-9999",
    "1e9",
    "-1e40",
    "1e-300",
    "nan",
]


@settings(max_examples=300)
@given(NAMES, st.sampled_from(ODD), st.data())
def test_any_other_number_is_imported_or_refused_with_a_place(rich, name, number, data):
    text = rich[0][name]
    start, end = data.draw(st.sampled_from(spans_of_words(text)))
    found = after_damage(rich, name, text[:start] + number + text[end:])
    assert found is None or not re.search(r"\b(nan|inf)\b", found.hypothesis)


def test_a_short_row_is_refused_at_its_own_line(tmp_path):
    texts = files(index="2002 7 2 310\n2004 7 2 280 0.25\n")
    number = texts["data.ss"].splitlines().index("2002 7 2 310") + 1
    with pytest.raises(InputError, match=rf"data.ss:{number}: a row of indices needs 5 numbers"):
        read(write(tmp_path, texts))


LACKED = {
    "platoons": "3 0.7\n-1 0 0",
    "tags": "1 1 1 0 4\n1 1 2002 1 0 0 2 100\n1 2003 1 1 4",
    "sex_change": "1 -1 1",
    "shares": lines(3, 1, 0.5),
    "ballpark": 2003,
    "index": "2002 -7 2 310 0.2\n2003 -7 -2 1 1\n",
    "autocorrelation": line(0.3),
    "length_pattern": "8 0 0 0",
    "selectivity": lines(*[1] * 8),
}
NAMED = ["platoons", "tag releases", "hermaphroditism", "ballpark", "super-periods of indices"]
NAMED += ["autocorrelated recruitment", "selectivity pattern 8"]


def test_all_that_is_lacking_is_named_at_once_or_approximated(tmp_path):
    source = write(tmp_path / "source", files(**LACKED))
    with pytest.raises(InputError) as refused:
        read(source)
    summary = ss.import_ss3(source, tmp_path / "out", approximate=True)
    assert summary["failed_checks"] == []
    for found in (list(map(str, refused.value.faults)), summary["approximated"]):
        assert sorted(name for name in NAMED for each in found if name in each) == sorted(NAMED)
        assert len(found) == len(NAMED)


def test_rows_and_parameters_without_effect_are_counted(tmp_path):
    index = "2002 7 2 310 0.2\n2003 7 -2 1 1\n1990 7 2 5 1\n2006 7 2 240 0.2\n"
    texts = files(index=index, retrospective=-1, lambdas="4 1 1 0 1\n", cohort=line(1, 2))
    warnings = "\n".join(read(write(tmp_path, texts)).warnings)
    assert "negative year or fleet: 1." in warnings
    assert "outside the model's years: 2." in warnings
    assert "lambda of 0: 2." in warnings
    assert (
        f"left out: {texts['control.ss'].splitlines().index(line(1, 2).strip()) + 1}." in warnings
    )


def test_the_estimates_of_another_model_are_refused(tmp_path):
    write(tmp_path, {"ss.par": sample.parameter_file(write(tmp_path, files()))})
    with pytest.raises(InputError, match=r"ss.par:\d+: there are 2 values of selparm.*needs 0"):
        read(write(tmp_path, files(length_pattern="0 0 0 0", selectivity="")))


def test_results_of_other_inputs_bring_a_warning(tmp_path):
    run = sample.Run(tmp_path)
    rows = zip(sample.YEARS, run["total"] * [1, 1, 1.02, 1, 1, 1], strict=True)
    write(tmp_path / "source", {"ss_summary.sso": "".join(f"SSB_{y} {b} 1\n" for y, b in rows)})
    summary = ss.import_ss3(tmp_path / "source", tmp_path / "again")
    assert summary["agreement"]["largest_difference"] == pytest.approx(1 - 1 / 1.02)
    assert any("year 2003" in warning for warning in summary["warnings"])


@pytest.mark.parametrize("years", [0, 2])
def test_results_that_are_cut_off_bring_a_warning(tmp_path, years):
    results = "".join(f"SSB_{year} 100 1\n" for year in sample.YEARS[:years])
    imported = read(write(tmp_path, files() | {"ss_summary.sso": results}))
    assert any(f"only {years} of the model's 6 years" in each for each in imported.warnings)


@pytest.mark.parametrize("name", ["=1+1", "year", "../up", "NO", "Acoustic", "漁業", "3:{x}"])
def test_a_fleet_may_have_any_name(tmp_path, name):
    summary = ss.import_ss3(write(tmp_path / "source", files(fishery=name)), tmp_path / "out")
    assert summary["failed_checks"] == []
    assert list(summary["fleets"].values()) == [name, "Acoustic"]


def test_files_are_found_whatever_their_case_and_only_in_the_folder(tmp_path):
    texts = {name.upper(): text for name, text in files().items()}
    texts["STARTER.SS"] = texts["STARTER.SS"].replace("data.ss", r"C:\runs\data.ss")
    assert read(write(tmp_path / "a", texts)).tables == read(write(tmp_path / "b", files())).tables
    write(tmp_path, {"beside.ss": texts["DATA.SS"]})
    texts["STARTER.SS"] = files()["starter.ss"].replace("data.ss", "../beside.ss")
    with pytest.raises(InputError, match=r'STARTER.SS:1: there is no file "beside.ss"'):
        read(write(tmp_path / "a", texts))


def test_version_3_24_is_refused_with_the_way_out(tmp_path):
    texts = files() | {"starter.ss": files()["starter.ss"].replace("3.30", "999")}
    with pytest.raises(InputError, match="ss_trans"):
        read(write(tmp_path, texts))


def test_a_low_cap_on_f_and_a_missing_parameter_file_draw_warnings(tmp_path):
    texts = files(fishing="3 0.2 4")
    texts["starter.ss"] = texts["starter.ss"].replace("0 0 1 0 0 0 1 1 0", "1 0 1 0 0 0 1 1 0")
    usual = read(write(tmp_path, files())).warnings
    missing, cap = (w for w in read(write(tmp_path, texts)).warnings if w not in usual)
    assert "ss3.par, which is not here" in missing
    assert "the cap of 0.2 on fishing is not carried over" in cap


def test_mean_sizes_at_ages_that_are_never_selected_are_refused_by_name(tmp_path):
    texts = files(
        sizes_at_age="1\n2004 7 1 3 0 1 1 18 26 35 17 25 33 5 5 5 4 4 4\n-9999" + " 0" * 18,
        ages=sample.PARTS["ages"].replace("0.7 0.8", "0.7 0.01"),  # Age 6 is never misread.
        age_pattern="612 0 0 0",
        selectivity=sample.PARTS["selectivity"] + lines(3, 1),
    )
    with pytest.raises(InputError, match=r"data.ss:\d+: cannot import mean sizes at ages"):
        read(write(tmp_path, texts))
