# SPDX-License-Identifier: GPL-2.0-only
# lab: -p athlon
# shellcheck shell=bash
# A task that fell behind while schedutil dropped our requests gets its speed once they pass again.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

limit=$(find /sys/devices/system/cpu/cpufreq -name rate_limit_us)
usual_us=$(<"$limit")
start_graced
for load in 0.3 0.5; do
	# The requests are dropped from just before its first job, with the CPU at its lowest speed.
	start_ns=$(ns_after 3)
	replay via=grace trace="$TRACES/cup-mp4.txt" load=$load jobs=300 from=200 start_ns="$start_ns" >/tmp/replay &
	pause 2.9
	require put 100000000 "$limit"
	pause 0.5
	require put "$usual_us" "$limit"
	wait $!
	within_target "at $load, it recovers" "$(</tmp/replay)"
done
finish
