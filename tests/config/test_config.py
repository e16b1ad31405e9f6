import json
import re
import resource

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from jsonschema import Draft202012Validator

from pqcore.common.errors import InputError
from pqcore.common.shipped import DEFAULT_CONFIG, SCHEMA
from pqcore.config.loading import Layer, file_layer, load_study, override_layer
from pqcore.config.yaml_reader import parse_yaml
from pqcore.engine.planning.planner import make_plan
from pqcore.engine.step import stored_stages
from pqcore.steps.config import config_class, json_schema
from pqcore.steps.registry import REGISTRY
from tests.project import CHECKOUT, EVERY_STEP, Project, keys_of

MODEL = config_class()
CLEAN = (
    "sizes: [256, 1024]\ncouplings: [critical, 0.001, 1.05]\ncritical: {method: susceptibility_peak}\nreport: false\n"
)


def load(*texts):
    return load_study([Layer("test", parse_yaml(text, "test") or {}) for text in texts], MODEL)


def couplings(text):
    return load(f"sizes: 100\ncouplings: {text}").points["j"].tolist()


def test_the_shipped_config_spells_out_the_defaults():
    assert load_study([file_layer(DEFAULT_CONFIG)], MODEL).resolved == load("").resolved


def test_the_commented_sections_of_the_shipped_config_are_valid():
    optional = DEFAULT_CONFIG.read_text().partition("# Off unless asked for:\n")[2].replace("# ", "")
    resolved = load(optional).resolved
    assert all(resolved[line.partition(":")[0]] for line in optional.splitlines())


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.upper(),
        CLEAN.replace("256", "2^8").replace("1024", "2**10"),
        CLEAN.replace("1024", "1 024"),
        CLEAN.replace("256", "256.0").replace("1024", "1.024e3").replace("0.001", "1e-3"),
        CLEAN.replace("256", "'256', 256").replace("1.05", '" 1.050 ", 1.05'),
        CLEAN.replace("[256, 1024]", "[1_024, {powers_of_two: [8, 8]}]"),
        CLEAN.replace("[256, 1024]", "{start: 1024, stop: 256, num: 2}"),
        CLEAN.replace("{method: susceptibility_peak}", "Susceptibility peak").replace("false", "No"),
        "---\n" + CLEAN.replace(": ", " :   ").replace("\n", "  \n\n"),
    ],
)
def test_spellings_of_one_config(text):
    assert load(text).resolved == load(CLEAN).resolved


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman"])
def test_encodings_and_line_ends(tmp_path, encoding):
    (tmp_path / "c.yaml").write_bytes(("# étude\n" + CLEAN).replace("\n", "\r\n").encode(encoding))
    assert load_study([file_layer(tmp_path / "c.yaml")], MODEL).resolved == load(CLEAN).resolved


def test_a_path_in_an_unknown_code_page_is_not_guessed(tmp_path):
    (tmp_path / "c.yaml").write_bytes("results: étude".encode("cp1252"))
    with pytest.raises(InputError, match=r"results.*UTF-8"):
        load_study([file_layer(tmp_path / "c.yaml")], MODEL)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("{start: 0.8, stop: 1.2, step: 0.1}", [0.8, 0.9, 1.0, 1.1, 1.2]),
        ("{start: 0, stop: 1, step: 0.4}", [0, 0.4, 0.8]),
        ("{start: 0, stop: 1, num: 4}", [0, 0.333333333333, 0.666666666667, 1]),
        ("[1.030054796971118, -0.0]", [0, 1.030054796971118]),
        ("{scaled: {start: -0.3, stop: 0.3, step: 0.3}}", [0.97, 1, 1.03]),
        ("[2, {scaled: 1}, 1.1]", [1.1, 2]),
        ("[0.5,1,2]", [0.5, 1, 2]),
    ],
)
def test_couplings(text, expected):
    assert couplings(text) == expected


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("size: [32]", ["'size'", "32", "Did you mean 'sizes'"]),
        ("N0: 32", ["Did you mean 'sizes'"]),
        ("scaling: {fit_windw: [1, 2]}", ["scaling", "Did you mean 'fit_window'"]),
        ("sizes: 8\nSizes: 9", ["line 2", "repeated"]),
        ("sizes: [32.5]", ["sizes", "32.5", "whole number"]),
        ("sizes: {start: 1, stop: 10, num: 3}", ["sizes", "5.5"]),
        ("sizes: [1,024]", ["sizes", "leading zero"]),
        ("sizes: 32, 64", ["sizes", "brackets"]),
        ("sizes: [128 256]", ["sizes", "ambiguous", "commas"]),
        ("sizes: [ 32  64 128]", ["sizes", "ambiguous"]),
        ("stages: [0 128 256]", ["stages", "ambiguous"]),
        ("couplings: [0.5 1.  1.5]", ["couplings", "ambiguous"]),
        ("stopping: {thresholds: [8 128]}", ["stopping.thresholds", "ambiguous"]),
        ("sizes: 2\ncritical: curie_fit", ["undefined for N0 = 2", "Remove"]),
        ("scaling: {sizes: [2, 32, 64]}\ncritical: curie_fit", ["undefined for N0 = 2", "scaling.sizes"]),
        ("sizes: []", ["sizes", "empty"]),
        ("sizes: true", ["sizes", "true"]),
        ("sizes: 2^40", ["sizes", "4,294,967,296"]),
        ("sizes: [1, 2]", ["undefined for N0 = 1", "Remove"]),
        ("couplings: [-300.5]", ["couplings", "-300.5", "at least -300 and at most 300"]),
        ("couplings: [.nan]", ["couplings", "nan", "finite"]),
        ("couplings: [1e999]", ["couplings", "out of range"]),
        ("couplings: [1,05]", ["couplings", "Write 1.05"]),
        ("couplings: [0.9, 1,05]", ["couplings", "leading zero"]),
        ("couplings: [0,8, 1,2]", ["couplings", "Write 0.8"]),
        ("couplings: {start: 0,5, stop: 1, num: 3}", ["couplings", "decimal comma"]),
        ("couplings: [critcal]", ["Did you mean 'critical'"]),
        ("couplings: {start: 0, stop: 1, step: 0}", ["couplings", "never reaches"]),
        ("couplings: {start: 0, stop: 1, num: 3, step: 0.5}", ["is not a range"]),
        ("couplings: {scaled: -9000}", ["x = -9000", "N0 = 32"]),
        ("couplings: {start: 0, stop: 1, num: 1e6}", ["6,000,000 points", "2,000,000"]),
        ("stages: 1", ["stages", "[1]"]),
        ("stages: [40]", ["stages", "N0 = 32"]),
        ("stages: [1, 4000]", ["stages", "T = 4000"]),
        ("propagators: {T0: 8, M0: 3}", ["propagators", "M0 = 3", "even"]),
        ("propagators: [{T0: 2, M0: 4}]", ["propagators", "-2 to 2"]),
        ("propagators: [{T0: 2000, M0: 4}]", ["propagators", "T0 = 2000"]),
        ("propagators: [{T0: 2}]", ["propagators.M0", "missing"]),
        ("scaling: {sizes: [4, 8]}", ["fit_window", "Widen"]),
        ("stopping: true", ["stopping.thresholds", "missing"]),
        ("relaxation: {T: 5000}", ["relaxation.T", "5000"]),
        ("points: p.csv\nsizes: 8", ["points", "sizes", "Remove"]),
        ("points: nowhere.csv", ["nowhere.csv", "Check the path"]),
        ("results: ~nobody-at-all/x", ["results", "home folder"]),
        ("sizes: [8", ["not valid YAML"]),
        ("sizes: 8\n---\nsizes: 9", ["second YAML document"]),
        ("sizes: !!python/tuple [8]", ["tag"]),
        ("sizes: " + "[" * 50 + "]" * 50, ["levels deep"]),
        ("sizes: " + "[" * 100_000, ["line 1"]),
        ("sizes: 65536\nstages: all", ["memory", "Lower stages"]),
        ("sizes: 20000\nfinite_rate: {updates: 20000}", ["48.0 h", "finite_rate.updates"]),
        ("couplings: {start: 0, stop: 1, num: 9000}\nbatch_seconds: 0", ["216,000 jobs"]),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "",
)
def test_errors_name_the_key_the_value_and_the_fix(text, parts, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError) as raised:
        make_plan(load(text), REGISTRY)
    assert "\n" not in str(raised.value)
    assert [part for part in parts if part not in str(raised.value)] == []


_WORDS = st.sampled_from([*MODEL.model_fields, "start", "stop", "num", "step", "scaled", "T0", "M0", "T", "updates"])
_SCALARS = st.sampled_from(
    ["", "0", "3", "-1", "1.5", "1e400", "x", "true", "critical", "2^-3", "999^99", None, True, 2]
)


@given(
    st.dictionaries(
        _WORDS, st.recursive(_SCALARS, lambda inner: st.lists(inner) | st.dictionaries(_WORDS, inner)), max_size=2
    )
)
def test_any_config_is_valid_or_gets_a_message(settings):
    try:
        assert load_study([Layer("test", settings)], MODEL).points
    except InputError as error:
        assert str(error).endswith((".", "?"))


def test_later_layers_merge_sections_and_replace_ranges():
    study = load(
        "couplings: {start: 0, stop: 1, num: 5}\nscaling: {sizes: {powers_of_two: [5, 9]}, fit_window: [8, 64]}",
        "couplings: {start: 1, stop: 2, step: 1}\nscaling: {sizes: {start: 10, stop: 30, step: 10}}",
    )
    assert study.config.couplings.fixed == (1, 2)
    assert (study.config.scaling.sizes, study.config.scaling.fit_window) == ((10, 20, 30), (8, 64))


def test_overrides_are_parsed_like_the_file():
    study = load_study([override_layer(["Sizes=[8,2^4]", "couplings=[1,2]", "results={a}: b"])], MODEL)
    assert (keys_of(study.points), study.config.results) == (dict.fromkeys([(8,), (16,)], ("1.0", "2.0")), "{a}: b")
    with pytest.raises(InputError, match="leading zero"):
        load_study([override_layer(["couplings=[1,05]"])], MODEL)


@pytest.mark.parametrize("settings", [EVERY_STEP, {"couplings": ["critical", {"start": 0, "stop": 2, "num": 5000}]}])
def test_the_resolved_config_is_the_same_study(settings):
    study = load(yaml.safe_dump(settings))
    again = load(yaml.safe_dump(study.resolved))
    assert (again.config, list(again.points)) == (study.config, list(study.points))


def test_stored_stages():
    assert stored_stages("auto", 1024) == range(1025)
    assert stored_stages("auto", 2048) == tuple(range(0, 2049, 32))
    assert stored_stages(4, 10) == (0, 3, 7, 10)
    assert stored_stages(9, 3) == range(4)
    assert stored_stages((0, 5, 50), 10) == (0, 5)


ALIASES = "a0: &a0 [1, 1]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}]\n" for n in range(1, 30))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("couplings: {start: 0, stop: 1, num: 1e12}", "1,000,000,000,000 values"),
        (ALIASES, "nested aliases"),
        ("#" * 2_000_000, "limit of 1 MB"),
        ("sizes: 4096\nstages: all\ncouplings: {start: 0, stop: 1, num: 40000}", "TB more disk"),
        ("sizes: 4096\nstages: all\nparameters: {h: {start: 0, stop: 1, num: 250000}}", "more disk"),
        ("sizes: 2^20\nstages: all\nparameters: {h: {start: 0, stop: 1, num: 50000}}", "of memory"),
        ("sizes: 8\nbatch_seconds: 0\nparameters: {h: {start: 0, stop: 1, num: 50000}}", "needs 800,000 jobs"),
    ],
    ids=["range", "aliases", "bytes", "disk", "disk by h", "memory by h", "jobs by h"],
)
def test_limits_refuse_before_any_job_under_a_memory_cap(tmp_path, text, message):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))

    (tmp_path / "config.yaml").write_text(text)
    assert message in Project(tmp_path).pqcore("run", status=2, preexec_fn=cap)
    assert not (tmp_path / "results").exists()


def test_the_schema_is_current():
    assert SCHEMA.read_text() == json_schema(), "Run: python -m pqcore.steps.config > config.schema.json"


def schema_errors(settings):
    return [error.message for error in Draft202012Validator(json.loads(SCHEMA.read_text())).iter_errors(settings)]


def test_the_schema_accepts_our_configs():
    optional = DEFAULT_CONFIG.read_text().partition("# Off unless asked for:\n")[2].replace("# ", "")
    texts = [path.read_text() for path in (DEFAULT_CONFIG, *CHECKOUT.glob("examples/**/*.yaml"))]
    texts += [
        optional,
        "sizes: [2^10, 1e3]\ncritical: curie\nscaling: off\ncouplings: {scaled: {start: 0, stop: 1, num: 3}}",
    ]
    for settings in (EVERY_STEP, load("").resolved, *map(yaml.safe_load, texts)):
        assert schema_errors(settings) == []


@pytest.mark.parametrize(
    "text",
    ["size: 8", "sizes: [2.5]", "couplings: [-301]", "critical: {method: currie}", "stopping: {}", "sizes: {start: 1}"],
)
def test_the_schema_marks_mistakes(text):
    assert schema_errors(yaml.safe_load(text))


def test_a_misspelt_variable_gets_the_names_as_they_are_stored():
    assert load("variables: [p_RQ]").config.variables == ("P_rq",)
    with pytest.raises(InputError, match="log_P"):
        load("variables: [nothing]")


@pytest.mark.parametrize(
    ("typed", "fractions"), [("[0.5]", "[0.5]"), ("[0, 0.25, 1]", "[0, 0.25, 1]"), ("0.5", "[0.5]")]
)
def test_fractions_as_stages_get_the_setting_to_write(typed, fractions):
    with pytest.raises(InputError) as refusal:
        load(f"stages: {typed}")
    assert str(refusal.value).endswith(f"write {{fractions: {fractions}}}.")
    assert load(f"stages: {{fractions: {fractions}}}").config.stages == {"fractions": tuple(json.loads(fractions))}


@pytest.mark.parametrize(
    "text",
    [
        "couplings: np.linspace(0.5, 1.5, 11)",
        "couplings: [critical, numpy.linspace(0.5, 1.5, num=11)]",
        "couplings: np.arange(0.5, 1.5, 0.1)",
        "couplings: 0.5:1.5:0.1",
        "couplings: [0.5:0.1:1.5]",
        "couplings: 0.5..1.5",
        "sizes: list(range(32, 128, 32))",
        "sizes: range(n)",
        "sizes: 32:128",
        "sizes: 2**np.arange(5, 11)",
        "stages: range(0, 33, 8)",
        "parameters: {h: np.geomspace(1e-3, 1, 4)}",
    ],
)
def test_a_range_of_another_language_gets_examples_that_are_valid(text):
    with pytest.raises(InputError, match="is not how a config writes a range") as refusal:
        load(text)
    examples = re.findall(r"{start.*?}", str(refusal.value))
    assert [len(load(f"couplings: {example}").config.couplings) for example in examples] == [11, 4]
