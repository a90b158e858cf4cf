name: Tests

on:
  push:
  pull_request:

permissions:
  contents: read

jobs:
  test:
    name: ${{ matrix.os }}, PyAV ${{ matrix.pyav }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 40
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
        pyav: [18, 19]
        include:
          - pyav: 18
            python: "3.11"
          - pyav: 19 # it needs Python 3.12 or later
            python: "3.13"
    env:
      PIP_CONSTRAINT: ${{ github.workspace }}/constraints.txt
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Choose PyAV
        shell: bash
        run: echo "av==${{ matrix.pyav }}.*" > constraints.txt

      # Some tests use FFmpeg as an outside reader. The runners have Chrome already.
      - if: runner.os == 'Linux'
        run: sudo apt-get update -qq && sudo apt-get install -qq --no-install-recommends ffmpeg
      - if: runner.os == 'macOS'
        run: brew install ffmpeg
      - if: runner.os == 'Windows'
        run: choco install ffmpeg --no-progress

      # The README's commands. On Windows these steps run in PowerShell, and the one between them in cmd.exe.
      - run: python scripts/run upscale samples/bunny.mp4 out.mp4 --scale 3
      - if: runner.os == 'Windows'
        shell: cmd
        run: python scripts/run upscale samples/bunny.mp4 out.mkv --scale 3
      - run: python scripts/test
