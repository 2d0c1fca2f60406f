import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spatial_stock as ss
from spatial_stock.cli import main
from spatial_stock.commands.fit import with_fit_penalties
from spatial_stock.commands.inputs import prepare, values_from
from spatial_stock.faults import InputError
from spatial_stock.importers import IMPORTERS
from spatial_stock.model.model import Model
from tests.importers import asap_files
from tests.importers.asap_files import AGES, YEARS, estimates_of, made_up, par_of, rdat_of, text_of

TEXT = text_of(made_up())
NUMBERS = [word.span() for word in re.finditer(r"#.*|\S+", TEXT) if word[0][0] != "#"]
SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=60)


def discards(m):
    for fleet, mortality in zip(m.fleets, (0.4, 1), strict=True):
        fleet.release_mortality, fleet.lambdas[1] = mortality, 2
        fleet.released[1:] = [1, 0.5, 0.1, 0, 0]
        fleet.rows[1][1:] = fleet.rows[0][1:] / 7
        fleet.cvs[1][:], fleet.sizes[1][1:] = 0.3, 12.6


def curve(m):
    m.phases["steepness"], m.steepness, m.scale_is_recruits = 2, (0, 0.9, 0.8), 0
    m.recruit_cvs[-2:] = 0.2, 0


def indices_of_every_kind(m):
    spring, old, autumn = m.indices
    vars(spring).update(units=1, month=-1, ages=(2, 4), weight=0.5)
    vars(old).update(used=1, link=1, units_at_age=1, pointer=3, month=0.3)
    vars(autumn).update(month=13, with_ages=0, guide=asap_files.guide(3))
    autumn.rows[0, 2] = 0
    m.phases["q_steps"] = 3


def penalties(m):
    m.phases |= {"q_steps": 2, "steepness": 2}
    m.start, m.steepness, m.scale, m.recruit_lambda = (2, 0.4, 2), (1, 0.2, 0.8), (3, 0.5, 900), 2
    for fleet in m.fleets:
        fleet.first_f, fleet.f_steps = (1, 0.3, 0.2), (0.5, 0.4)
    for index in m.indices:
        index.first_q, index.q_steps = (2, 0.6, 0.05), (1, 0.1)
    for guide in (*m.blocks, *(index.guide for index in m.indices)):
        guide.rows[guide.rows[:, 1] > 0, 2] = 1.5


def nothing_but_selectivity(m):
    m.phases, m.steepness = dict.fromkeys(m.phases, -1), (0, 0.9, 0.6)


def odd_biology_and_ages(m):
    m.fecundity_option, m.maturity = 1, m.maturity * 1000
    m.fleets[1].ages, m.fleets[1].lambdas[0] = (2, 4), 3
    m.blocks[0].rows[0] = m.indices[0].guide.rows[0] = [0, -1, 0, 0]
    m.fleets[0].sizes[0][1], m.fleets[0].rows[0][3, :AGES] = 0, 0
    m.indices[2].weight = 0
    vars(m.indices[1]).update(used=1, month=0)
    m.mortality[:], m.indices[1].guide.rows[:] = 0.2, [1, -1, 0, 0]


def everything(m):
    for change in (discards, curve, indices_of_every_kind):
        change(m)
    m.constants = 1


def changed(change, seed=0):
    m = made_up(seed)
    change(m)
    return m


def save(folder, m, name="stock", par=True):
    """The input file, with the results that the plain loops give."""
    folder.mkdir(exist_ok=True)
    p = estimates_of(m)
    results = asap_files.run(m, p)
    (folder / f"{name}.dat").write_text(text_of(m))
    (folder / f"{name}.rdat").write_text(rdat_of(p, results))
    if par:
        (folder / f"{name.upper()}.PAR").write_text(par_of(p))
    return folder / f"{name}.dat", results


def assert_agrees(summary, tolerance=1e-8):
    assert summary["failed_checks"] == []
    assert summary["agreement"]["largest_difference"] < tolerance
    for part in summary["agreement"]["likelihoods"]:
        assert part["ours"] == pytest.approx(part["theirs"], rel=2e-6, abs=1e-3), part["name"]


@pytest.mark.parametrize(
    "change",
    [id, discards, curve, indices_of_every_kind, nothing_but_selectivity, odd_biology_and_ages],
)
def test_every_option_gives_the_numbers_and_likelihoods_of_plain_loops(change, tmp_path):
    file, results = save(tmp_path, changed(change))
    summary = ss.import_asap(file, tmp_path / "out")
    assert_agrees(summary)
    ours = sum(part["ours"] for part in summary["agreement"]["likelihoods"])
    assert ours == pytest.approx(sum(results.parts.values()), rel=2e-6)


def test_the_r_file_alone_gives_the_estimates_and_the_constants_are_allowed_for(tmp_path):
    file, results = save(tmp_path, changed(everything), par=False)
    summary = ss.import_asap(file, tmp_path / "out")
    assert_agrees(summary, 1e-6)
    assert len(summary["agreement"]["likelihoods"]) == 6
    run = ss.run(summary["hypothesis"], summary["values"])
    assert list(run.summary["spawning_biomass"].values()) == pytest.approx(results.ssb, rel=1e-6)


def test_with_every_penalty_on_the_posterior_changes_as_asaps_objective_does(tmp_path):
    m, ours, theirs = changed(penalties), [], []
    m.recruit_cvs[-1] = 0.2
    (tmp_path / "a.dat").write_text(text_of(m))
    for seed in (1, 2):
        results = asap_files.run(m, p := estimates_of(m, seed))
        (tmp_path / "a.par").write_text(par_of(p))
        summary = ss.import_asap(tmp_path / "a.dat", tmp_path / f"out{seed}")
        ours.append(ss.run(summary["hypothesis"], summary["values"]).summary["log_posterior"])
        theirs.append(sum(results.parts.values()) + results.penalty)
    assert ours[0] - ours[1] == pytest.approx(theirs[1] - theirs[0], abs=1e-3)
    assert "Our weak prior" not in Path(summary["hypothesis"]).read_text()


def test_the_constant_that_depends_on_the_recruits_counts_in_a_fit_and_nowhere_else(tmp_path):
    m = made_up()
    m.constants, m.recruit_lambda = 1, 2
    file, results = save(tmp_path, m)
    summary = ss.import_asap(file, tmp_path / "out")
    subject, values = prepare(summary["hypothesis"]), values_from(summary["values"])
    fitted = with_fit_penalties(subject)
    plain, once, again = (
        each.model.evaluate(each.model.parameters.vector(values)).log_prior
        for each in (subject, fitted, with_fit_penalties(fitted))
    )
    assert plain - once == pytest.approx(2 * np.log(results.numbers[:, 0]).sum())
    assert again == once
    assert not subject.model.hypothesis.file.penalties


def test_a_fleet_does_not_fish_in_a_year_with_no_catch(tmp_path):
    m = made_up()
    m.fleets[1].rows[0][2] = 0
    summary = ss.import_asap(save(tmp_path, m)[0], tmp_path / "out")
    catch = ss.run(summary["hypothesis"], summary["values"]).tables["catch"]
    by_year = catch[catch.fleet == "hook_line"].groupby("year").numbers.sum()
    assert list(by_year.index[by_year == 0]) == [2003]
    said = "\n".join(summary["warnings"])
    assert "the catch is 0 in 1 year(s)" in said
    assert "Our numbers at age and" in said  # The made-up estimates did fish then.


def test_the_highest_f_is_that_of_the_most_selected_age(tmp_path):
    m = made_up()
    m.blocks[0].rows[:AGES] = [0.1, -1, 0, 0]
    m.fleets[0].blocks, m.fleets[0].first_f = [1] * len(m.fleets[0].blocks), (0, 0.9, 8)
    file, results = save(tmp_path, m)
    values = json.loads(Path(ss.import_asap(file, tmp_path / "with")["values"]).read_text())
    (alone := tmp_path / "alone").mkdir()
    summary = ss.import_asap(shutil.copy(file, alone), tmp_path / "without")
    spawners = ss.run(summary["hypothesis"], values).summary["spawning_biomass"]
    assert list(spawners.values()) == pytest.approx(results.ssb, rel=1e-8)


def test_several_files_are_areas_that_each_keep_their_own_results(tmp_path):
    models = {"north": made_up(), "south": changed(everything, 5)}
    models["south"].spawning = 0.1
    files = [save(tmp_path / name, m)[0] for name, m in models.items()]
    summary = ss.import_asap(files, tmp_path / "out")
    assert_agrees(summary)
    assert summary["areas"] == ["north", "south"]
    assert summary["agreement"]["outputs"][0]["cells"] == 2 * YEARS * AGES
    with pytest.raises(InputError, match="given twice"):
        ss.import_asap([files[0], files[0]], tmp_path / "twice")
    files[1].write_text(TEXT.replace("2001", "2000", 1).replace("\n2007\n", "\n2006\n"))
    with pytest.raises(InputError, match=r"south.stock.dat:\d+: this row of index 1 is for"):
        ss.import_asap(files, tmp_path / "shifted")
    files[1].write_text(re.sub(r"(?m)^200\d\b", lambda year: str(int(year[0]) + 1), TEXT))
    with pytest.raises(InputError, match="its years are 2002-2007, and those of"):
        ss.import_asap(files, tmp_path / "later")


def test_what_we_lack_is_refused_all_at_once_or_else_listed(tmp_path, capsys):
    m = made_up()
    m.ignore_guesses, m.start, m.fleets[0].rows[0][1, -1] = 1, (1, 0.5, 1), -999
    m.indices[0].rows[0, 4] = -999
    (tmp_path / "a.dat").write_text(text_of(m))
    command = ["import", "asap", tmp_path / "a.dat", "--out", tmp_path / "out"]
    assert main(command) == 2
    refused = capsys.readouterr().err.splitlines()
    assert not (tmp_path / "out").exists()
    assert main([*command, "--approximate", "--json"]) == 0
    listed = json.loads(capsys.readouterr().out)["approximated"]
    words = ["initial guesses", "exponential decline", "total catch of 0 or less", "a negative"]
    for word, refusal, note in zip(words, refused, listed, strict=True):
        assert re.search(rf"a.dat:\d+: cannot import .*{word}.* With --approximate", refusal)
        assert word in note
    assert (tmp_path / "out" / "stock.yaml").read_text().count("# Approximated:") == 4


def test_names_stay_text_and_never_collide(tmp_path):
    m = made_up()
    names = ["../x: {y}", "x y", "x_y_catch", "unused", "=null # \x1b"]
    for each, name in zip([*m.fleets, *m.indices], names, strict=True):
        each.name = name
    (tmp_path / "a.dat").write_text(text_of(m).replace("A made-up stock", 'a: "b" #c\x07'))
    summary = ss.import_asap(tmp_path / "a.dat", tmp_path / "out")
    hypothesis = ss.load(summary["hypothesis"])
    assert hypothesis.source == 'a.dat: a: "b" #c\x07'
    assert len(Model(hypothesis).observations) == 8
    assert 'switched off, and so not imported: "unused"' in summary["warnings"][0]


def test_results_of_another_model_are_not_used(tmp_path):
    file, _ = save(tmp_path, changed(indices_of_every_kind))
    file.write_text(TEXT)
    summary = ss.import_asap(file, tmp_path / "out")
    assert (summary["values"], summary["agreement"]) == (None, None)
    assert sum("of another model" in warning for warning in summary["warnings"]) == 2


def test_bad_estimates_draw_a_warning_and_a_bad_hypothesis_fails_its_check(tmp_path, capsys):
    m = made_up()
    file, _ = save(tmp_path, m)
    p = estimates_of(m)
    p.blocks[0][0] = -1
    (tmp_path / "STOCK.PAR").write_text(par_of(p))
    assert main(["import", "asap", file, "--out", tmp_path / "one"]) == 0
    assert "The source's estimates cannot be run" in capsys.readouterr().err
    m.recruit_cvs[:] = 1e-300
    file.write_text(text_of(m))
    assert main(["import", "asap", file, "--out", tmp_path / "two"]) == 3
    assert "the prior's sd is 0" in capsys.readouterr().err
    m.weights[2][0, 0] = -1
    file.write_text(text_of(m))
    assert main(["import", "asap", file, "--out", tmp_path / "three"]) == 2
    assert re.search(r"stock.dat:\d+: this row has a negative weight", capsys.readouterr().err)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    file = tmp_path_factory.mktemp("asap") / "stock.dat"

    def run(content):
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return IMPORTERS["asap"].read(file)

    return run


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace("\n", "\t\r\n") + "\x1a",
        lambda text: text.encode("utf-16"),
        lambda text: re.sub(r"(?m)^2002 (\S+) ", r"2002 \1\n", text),
        lambda text: re.sub(r"(?m)^([-\d].*)\n(?=[-\d])", r"\1 ", text),
        lambda text: re.sub(r"(?m)^([-\d].*)$", r"\1  # 12 more\n", text),
    ],
)
def test_the_way_of_saving_does_not_matter(read, resave):
    assert read(resave(TEXT))[:4] == read(TEXT)[:4]


@SEEDED
@given(st.integers(0, TEXT.index("-23456") + 5))
def test_a_file_that_is_cut_off_anywhere_is_refused_at_its_end(read, length):
    with pytest.raises(InputError) as caught:
        read(TEXT[:length])
    lines = enumerate(TEXT[:length].split("\n"), 1)
    last = max((n for n, line in lines if line and line[0] != "#"), default=1)
    assert caught.value.faults[-1].place.line == last


@SEEDED
@given(st.sampled_from(NUMBERS[:-1]), st.sampled_from(["", "1 1", "x", "0,5", "NA", "1e999"]))
def test_a_number_that_is_lost_doubled_or_garbled_is_refused(read, span, word):
    with pytest.raises(InputError) as caught:
        read(TEXT[: span[0]] + word + TEXT[span[1] :])
    assert all(fault.place.line for fault in caught.value.faults)


@SEEDED
@given(st.sampled_from(NUMBERS), st.sampled_from(["0", "-1", "2", "0.5", "-999", "1e40", "1e-300"]))
def test_any_other_number_gives_a_refusal_with_a_line_or_a_hypothesis(read, span, word):
    try:
        imported = read(TEXT[: span[0]] + word + TEXT[span[1] :])
    except InputError as error:
        assert all(fault.place.line for fault in error.faults)
    else:
        assert not re.search(r"\b(nan|inf|NA)\b", "".join([*imported.tables.values(), imported[1]]))


def test_a_number_that_slips_to_another_row_is_refused_at_its_own_line(read):
    lines = TEXT.split("\n")
    at = lines.index("# Part 6") + 2
    lines[at], _, moved = lines[at].rpartition(" ")
    with pytest.raises(InputError, match=f"stock.dat:{at + 1}: this line has 4 value"):
        read("\n".join(lines))
    lines[at + 2] += f" {moved}"
    with pytest.raises(InputError, match=f"stock.dat:{at + 1}: this line has 4 value"):
        read("\n".join(lines))


@pytest.mark.parametrize(("folder", "name"), asap_files.REAL)
def test_real_assessments_give_asaps_own_results(outside, tmp_path, folder, name):
    source = tmp_path / "source"
    file = asap_files.as_it_was_run(outside / "asap" / folder / name, source)
    summary = ss.import_asap(file, tmp_path / "out")
    run = ss.run(summary["hypothesis"], summary["values"])
    at_age, by_year, parts = (
        pd.read_csv(source / "expected" / f"{each}.csv")
        for each in ("at_age", "by_year", "likelihood")
    )
    np.testing.assert_allclose(run.tables["numbers"].numbers, at_age.numbers, rtol=1e-5)
    np.testing.assert_allclose(list(run.summary["spawning_biomass"].values()), by_year.ssb, 1e-5)
    names = ["catch.total", "index.fit.total", "catch.age.comp", "index.age.comp"]
    ours = [part["ours"] for part in summary["agreement"]["likelihoods"]]
    assert ours == pytest.approx(parts.set_index("part").value[names].tolist(), abs=0.005)


def test_the_two_black_sea_bass_files_pass_check(outside, tmp_path):
    files = [outside / "asap" / "black-sea-bass" / f"{area}.dat" for area in ("north", "south")]
    summary = ss.check(ss.import_asap(files, tmp_path)["hypothesis"]).summary
    assert (summary["areas"], len(summary["observations"])) == (["north", "south"], 16)
