# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# What the benchmarks of our own costs share. Source it after tests/guest/lib.sh. The guest runs at its top
# speed throughout, where a nanosecond is an instruction.
echo performance >/sys/devices/system/cpu/cpufreq/policy0/scaling_governor
echo "$(awk 'END { print $2 }' /proc/simcpu)" >/sys/devices/system/cpu/cpufreq/policy0/scaling_min_freq

# ratio TITLE FIGURE PEER LIMIT
ratio() { awk -v title="$1" "BEGIN { printf \"| %s | %.4g | %.4g | %.3f | %s |\n\", title, $2, $3, ($2) / ($3), \"$4\" }"; }
heading() { printf '\n| %s | graced | %s | ratio | aim |\n|---|---|---|---|---|\n' "$1" "$2"; }
