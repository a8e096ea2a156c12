import os
import shutil
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).parents[1]


def pictures(notebook):
    return sum("image/png" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", []))


@pytest.mark.parametrize("name", ["district", "surrogates", "national"])
def test_a_notebook_runs_and_draws_the_pictures_that_it_ships_with(name, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data_samples", tmp_path / "data_samples")
    (tmp_path / "notebooks").mkdir()
    monkeypatch.setenv("JUPYTER_DATA_DIR", os.fspath(tmp_path))  # so that no kernel of the user's stands in for ours
    notebook = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", as_version=4)
    shipped = pictures(notebook)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path / "notebooks"}}).execute()
    assert pictures(notebook) == shipped >= 2
