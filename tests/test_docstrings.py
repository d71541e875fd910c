"""Each public docstring names its arguments, says what it returns, and has an example that runs."""

import doctest
import inspect

import matplotlib.pyplot as plt
import pytest

import mcnar_nb as mc


def public():
    found = {name: getattr(mc, name) for name in mc.__all__}
    for module in (mc.datasets, mc.simulate):
        found |= {name: getattr(module, name) for name in module.__all__}
    for kind in (mc.Fit, mc.Fits, mc.Completion):
        found |= {f"{kind.__name__}.{name}": member for name, member in vars(kind).items() if name[0] != "_"}
    documented = (inspect.isfunction, inspect.isclass, lambda thing: isinstance(thing, property))
    return {
        name: thing
        for name, thing in found.items()
        if any(kind(thing) for kind in documented) and thing not in (mc.PanelError, mc.PanelWarning)
    }


PUBLIC = public()


@pytest.fixture(scope="module")
def names():
    "What the examples take as given."
    columns = {"outcome": "packs_per_capita", "treatment": "treated", "unit": "state", "time": "year"}
    sim = mc.simulate.two_treatments(size=30)
    given = {
        "mc": mc,
        "fit": mc.fit(mc.datasets.prop99(), **columns),
        "arms": mc.fit(sim.data, **sim.columns),
    }
    for kind, name in [
        (mc.Fits, "fits"),
        (mc.Completion, "result"),
    ]:  # their members go on from their own examples
        example = doctest.DocTestParser().get_doctest(inspect.getdoc(kind), {"mc": mc}, name, None, 0)
        doctest.DocTestRunner().run(example, clear_globs=False)
        given[name] = example.globs[name]
    return given


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, names, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), dict(names), name, None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    plt.close("all")
    assert attempted and not failed


@pytest.mark.parametrize("name", [name for name, thing in PUBLIC.items() if inspect.isfunction(thing)])
def test_arguments_and_result_are_described(name):
    prose = inspect.getdoc(PUBLIC[name]).partition("Example:")[0]
    arguments = set(inspect.signature(PUBLIC[name]).parameters) - {"self"}
    assert "Returns" in prose
    assert not {argument for argument in arguments if f"`{argument}`" not in prose}
