# Installs Runoff and runs its tests on each system that its users have.
name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: tests-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 120
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0  # a test installs Runoff from this clone
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - name: Make an environment
        run: |
          python -m venv .venv
          echo "$GITHUB_WORKSPACE/.venv/$PROGRAMS" >>"$GITHUB_PATH"
        env:
          PROGRAMS: ${{ runner.os == 'Windows' && 'Scripts' || 'bin' }}
      - name: Install
        run: |
          python -m pip install uv
          uv pip install --python .venv --compile-bytecode --constraint constraints.txt --editable '.[dev]'
          runoff doctor
      # A short temporary folder leaves room under Windows' limit on the length of a path.
      - name: Test
        run: pytest -n auto --dist loadgroup --basetemp "$RUNNER_TEMP/t"
      - name: Test the servers, faults and installs
        if: runner.os != 'Windows'  # these stop programs with POSIX signals
        run: pytest -n 2 --dist loadgroup --basetemp "$RUNNER_TEMP/t" -m slow
