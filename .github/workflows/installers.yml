name: Installers

on:
  workflow_dispatch:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - if: runner.os == 'Linux'
        run: sudo apt-get update && sudo apt-get install -y $(cat installer/debian-libraries.txt) xvfb
      - if: runner.os == 'Windows'
        run: choco install innosetup --no-progress
      - run: python -m pip install -e ".[installer]"
      - run: python installer/build.py

      - name: Install and try the .deb
        if: runner.os == 'Linux'
        run: |
          sudo apt-get install -y ./dist/*.deb
          xvfb-run -a python installer/smoke.py /usr/bin/truelead
      - name: Install and try the Windows setup
        if: runner.os == 'Windows'
        run: |
          Start-Process (Get-Item dist/*-setup.exe).FullName -ArgumentList '/VERYSILENT','/SUPPRESSMSGBOXES' -Wait
          python installer/smoke.py "$env:LOCALAPPDATA/Programs/TrueLead/truelead.exe"
      - name: Mount and try the disk image
        if: runner.os == 'macOS'
        run: |
          hdiutil attach dist/*.dmg -mountpoint "$RUNNER_TEMP/image"
          python installer/smoke.py "$RUNNER_TEMP/image/TrueLead.app/Contents/MacOS/truelead"

      - uses: actions/upload-artifact@v4
        with:
          name: truelead-${{ runner.os }}
          path: |
            dist/*.deb
            dist/*.tar.xz
            dist/*-setup.exe
            dist/*.dmg
