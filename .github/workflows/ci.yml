# The commands of `make lint`, `make test` and `make docs`, spelt out because Windows has no make.
# This workflow has not run yet.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    env:
      OMP_WAIT_POLICY: passive
      OPENBLAS_NUM_THREADS: "1"
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      - name: Install OpenMP, for LightGBM and XGBoost
        if: runner.os == 'macOS'
        run: brew install libomp
      - name: Install
        run: python -m pip install --editable ".[dev]"
      - name: Lint
        run: |
          ruff check .
          ruff format --check .
          mypy rooftop
          lint-imports --no-cache
      - name: Test
        run: python -m pytest --numprocesses 2 --dist loadfile
      - name: Build the manual
        run: python -m sphinx --fail-on-warning --fresh-env --quiet docs build/docs
