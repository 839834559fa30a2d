# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# What the benchmarks of our own costs share. Source it after tests/guest/lib.sh.

# at_least KHZ. At the top speed, a nanosecond is an instruction.
at_least() { each_policy scaling_min_freq "$1"; }
TOP_KHZ=$(top_khz)
at_least "$TOP_KHZ"

# ratio TITLE FIGURE PEER AIM
ratio() { awk -v title="$1" -v aim="$4" "BEGIN { printf \"| %s | %.10g | %.10g | %.2f | %s |\n\", title, $2, $3, ($2) / ($3), aim }"; }
heading() { printf '\n| %s | graced | %s | ratio | aim |\n|---|---|---|---|---|\n' "$1" "$2"; }
