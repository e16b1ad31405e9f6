import numpy as np
import pandas as pd
import pytest

from pqcore.common.errors import InputError
from pqcore.config.keys import Config
from pqcore.config.loading import Layer, file_layer, load_study
from pqcore.steps.config import config_class
from tests.project import keys_of

EXPECTED = {(16,): (Config().critical_id(), "1.05"), (1024,): ("0.001",)}


def read_points(path, **settings):
    return load_study([Layer("", {"points": str(path)} | settings)], config_class()).points


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "points.csv").write_bytes(text.encode(encoding))
    return keys_of(read_points(tmp_path / "points.csv"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "N0,j\n16,1.05\n16,critical\n1024,0.001\n",
        "N0;j\r\n16;1,05\r\n16;Critical\r\n1024,0;1,0E-03\r\n;\r\n",
        "sep=;\nn0 ; J\n16 ; 1.05\n16;1,050\n16;CRITICAL\n2^10;1e-3",
        "Étude, première\n\nnote\tj\tN0\né\t1.05\t16\n\n\tcritical\t16.0\n=1+1\t0.001\t1024\n",
        '"N0","j","note"\r"16","1,05","a, b"\r16 , "critical" ,\r1024,.001,"two\rlines"\r',
        "# N0 j\n16   1.05\n# a comment\n  16 critical\n1024 0.001\n",
        'note,N0,j\n#1,16,1.05\n"a" b,16,critical\n,1024,0.001\n',
    ],
)
def test_forms_of_one_file(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("size,coupling\n16,1\n", "no header with the columns N0 and j"),
        ("N0,j\n", "has 0 sizes"),
        ("N0,j,J\n16,1,2\n", "needs one column j, in any letter case. It has 2"),
        ("N0,j\n16,1\n16,1,05\n", "line 3.*more cells than the header"),
        ("N0,j,\n16,1,05\n", "line 2.*more cells than the header"),
        ("N0,j,note\n16,1.1,a\n16,1,05\n", "line 3.*decimal comma"),
        ("N0;j\n1.000;1\n", "line 2: N0.*thousands"),
        ("N0,j\n16.5,1\n", "line 2: N0.*whole number"),
        ("N0,j\n16,\n", "line 2: j"),
        ('N0,j\n16,"1\n5"\n', "j: .*not a finite number"),
        ("N0,j\n16,NaN\n", "line 2: j.*finite"),
        ("N0,j\n#N/A,1\n", "line 2: N0"),
        ("N0;j\n16,000;1.050\n", "line 2: N0.*thousands"),
        ("seed N0 j\n# N0 j sweep\n1 8 0.5\n", "line 1 or line 2 could be the header"),
        ("# N0 j\n8 2\n# j N0\n3 16\n", "line 3.*other columns"),
        ("# N0 j sweep\n# seed N0 j\n1 8 nan\n", "line 3: j"),
        ("N0,j\n3,16,1.05\n", "more cells than the header"),
        ("N0,j\nsixteen,one\n32,1\n", "line 2: N0"),
        ("N0,j\n1,critical\n", "undefined for N0 = 1"),
        ('N0,j,note\n16,1,"open\n32,1,\n', "quote"),
    ],
)
def test_errors_name_the_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_the_file_may_lie_beside_the_config_unless_that_is_ambiguous(tmp_path, monkeypatch):
    (tmp_path / "study").mkdir()
    (tmp_path / "study/config.yaml").write_text("points: p.csv")
    (tmp_path / "study/p.csv").write_text("N0,j\n4,1")
    monkeypatch.chdir(tmp_path)
    layers = [file_layer(tmp_path / "study/config.yaml")]
    assert keys_of(load_study(layers, config_class()).points) == {(4,): ("1.0",)}
    (tmp_path / "p.csv").write_text("N0,j\n5,1")
    with pytest.raises(InputError, match="full path"):
        load_study(layers, config_class())


SWEEP = pd.DataFrame({"seed": [1, 2], "N0": [8, 16], "j": [0.5, 1.25]})
SWEEP_POINTS = {(8,): ("0.5",), (16,): ("1.25",)}


@pytest.mark.parametrize("title", ["# N0 j sweep\n# seed N0 j", "# seed N0 j\n# N0 j are swept", "N0,j\nseed N0 j"])
def test_a_title_may_mention_the_columns(tmp_path, title):
    assert read(tmp_path, f"{title}\n1 8 0.5\n2 16 1.25\n") == SWEEP_POINTS


@pytest.mark.parametrize("comments", ["# ", "", "#", "% ", "// "])
@pytest.mark.parametrize("delimiter", [" ", ",", ", ", "\t", ";"])
@pytest.mark.parametrize("columns", [["N0", "j"], ["j", "N0"], ["seed", "N0", "j"]])
def test_what_savetxt_writes(tmp_path, comments, delimiter, columns):
    path = tmp_path / "points.txt"
    for separator in (" ", ",", ", ", "\t"):
        for title, footer in (("", ""), ("N0 j sweep\nrun 7\n", "the end" if comments.strip() else "")):
            for style in ("%.18e", "%g", "%.3f", "%10.4f", "%08.2f"):
                header = title + separator.join(columns)
                np.savetxt(path, SWEEP[columns], style, delimiter, header=header, footer=footer, comments=comments)
                assert keys_of(read_points(path)) == SWEEP_POINTS, path.read_text()


@pytest.mark.parametrize(
    "write",
    [
        *(lambda frame, sep=sep: frame.to_csv(sep=sep) for sep in ",; \t|"),
        lambda frame: frame.to_csv(index=False),
        lambda frame: frame.to_csv(index_label=False),
        lambda frame: frame.to_csv(quoting=1),
        lambda frame: frame.set_index(["N0", "j"]).to_csv(),
        lambda frame: frame.astype(float).to_csv(sep=";", decimal=",", float_format="%.3f"),
        lambda frame: frame.astype(float).to_csv(decimal=","),
        lambda frame: frame.to_string(),
        lambda frame: frame.set_axis([3, 7]).to_string(),
        lambda frame: frame.to_string(index=False),
        lambda frame: frame.to_markdown(),
    ],
)
@pytest.mark.parametrize("columns", [["N0", "j"], ["seed", "j", "N0"]])
def test_what_pandas_writes(tmp_path, write, columns):
    assert read(tmp_path, write(SWEEP[columns])) == SWEEP_POINTS


def test_a_cell_holds_one_number(tmp_path):
    assert read(tmp_path, "N0;j\n16 384;1\n0064;1\n") == {(64,): ("1.0",), (16384,): ("1.0",)}
