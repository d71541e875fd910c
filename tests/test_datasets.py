from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

from mcnar_nb.data import datasets


def test_prop99_is_the_published_panel(panels):
    pd.testing.assert_frame_equal(
        datasets.prop99(),
        pd.read_csv(panels / "prop99.csv").sort_values(["state", "year"], ignore_index=True),
    )


def test_castle_is_the_published_panel(panels):
    castle = datasets.castle().drop(columns="state")
    original = pd.read_stata(panels / "as-published" / "causaldata_castle.dta")
    np.testing.assert_allclose(castle, original[castle.columns], rtol=2e-7)  # Stata's single precision


def test_castle_keeps_its_columns_in_place_and_names_each_state_once():
    castle = datasets.castle()
    released = "sid year l_homicide post homicide unemployrt poverty l_police l_income popwt".split()
    assert list(castle) == [*released, "state"]
    names = castle.drop_duplicates(["sid", "state"]).sort_values("sid").state
    assert len(names) == names.nunique() == 50 and list(names) == sorted(names)
    assert set(datasets.prop99().state) < set(names)


def test_castle_names_agree_with_known_laws_and_populations():
    castle = datasets.castle()
    took_effect = castle.query("post == 1").groupby("state").year.min() - 1
    known = {"Florida": 2005, "Michigan": 2006, "Texas": 2007, "Ohio": 2008, "Montana": 2009}
    assert took_effect[list(known)].to_dict() == known
    by_size = castle.groupby("state").popwt.first().sort_values().index
    assert list(by_size[:2]) == ["Wyoming", "Vermont"]
    assert list(by_size[-4:]) == ["Florida", "New York", "Texas", "California"]


def test_prop99_gives_the_known_difference_in_differences():
    data = datasets.prop99()
    means = data.groupby([data.state == "California", data.year >= 1989]).packs_per_capita.mean()
    assert means.to_numpy() @ [1, -1, -1, 1] == pytest.approx(-27.35, abs=0.005)


@pytest.mark.parametrize("load", [datasets.prop99, datasets.castle])
def test_each_call_gives_a_fresh_frame(load):
    changed = load()
    changed["year"] = 0
    assert load().year.min() > 1900


def test_every_shipped_file_is_credited():
    folder = files("mcnar_nb.data") / "files"
    credits = (folder / "CREDITS.txt").read_text("utf-8")
    assert [file.name for file in folder.iterdir() if file.name not in credits] == ["CREDITS.txt"]
