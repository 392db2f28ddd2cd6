name: CI

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 4 * * 1"

permissions:
  contents: read

jobs:
  test:
    if: github.event_name != 'schedule'
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    # scripts/setup names Debian's packages. The tests of --confine need Landlock and seccomp
    # listeners, and Linux 6.12 or later. One test mounts a folder, and one locks a terminal's speed.
    # A container's usual profiles refuse these.
    container:
      image: rust:1.95-bookworm
      options: --init --security-opt seccomp=unconfined --security-opt apparmor=unconfined --cap-add SYS_PTRACE --cap-add SYS_ADMIN
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - run: git config --global --add safe.directory "$PWD"
      # The image has the minimal toolchain.
      - run: rustup component add rustfmt clippy && rustup target add wasm32-wasip2
      - run: .ci/run

  advisories:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: EmbarkStudios/cargo-deny-action@v2
        with:
          command: check advisories
