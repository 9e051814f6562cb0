name: CI

on:
  push:
    branches: [main]
  pull_request:
    # A change of labels reruns the gate, since one of them accepts a regression.
    types: [opened, synchronize, reopened, labeled, unlabeled]

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.head_ref || github.sha }}
  cancel-in-progress: true

jobs:
  tests:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make test

  gate:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install -e .
      - name: Quality and memory, against the committed baseline
        run: harness check
      - name: Quality, memory and speed, against the pull request's base
        if: github.event_name == 'pull_request'
        env:
          BASE: ${{ github.event.pull_request.base.sha }}
          ACCEPT: ${{ contains(github.event.pull_request.labels.*.name, 'accept-regression') && 'yes' || '' }}
        run: harness check --against "$BASE" ${ACCEPT:+--accept}
