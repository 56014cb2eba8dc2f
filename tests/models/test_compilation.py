import numpy as np
import pytest

import stockbench as sb
from stockbench.models import compilation


def test_a_graph_is_built_again_only_if_its_source_or_its_cache_changes(tmp_path, monkeypatch):
    source, built = tmp_path / "model.py", []
    monkeypatch.setattr(compilation, "_folder", lambda: tmp_path / "cache")

    def graph():
        import pytensor.tensor as pt

        built.append(x := pt.dvector())
        return [x], [2 * x]

    def compile_for(text):
        source.write_text(text)
        assert compilation.compiled(graph, [source])(np.ones(2))[0].tolist() == [2, 2]
        return len(built)

    assert [compile_for(text) for text in "aab"] == [1, 1, 2]
    for path in (tmp_path / "cache").iterdir():
        path.write_bytes(path.read_bytes()[:100])
    with pytest.warns(sb.StockbenchWarning, match="cannot be read"):
        assert compile_for("a") == 3
    assert compile_for("a") == 3
    monkeypatch.setattr(compilation, "_folder", lambda: source / "cache")
    with pytest.warns(sb.StockbenchWarning, match="cannot be cached"):
        assert compile_for("a") == 4
