# SPDX-License-Identifier: GPL-2.0-only
# lab: -p athlon
# shellcheck shell=bash
# A task that overruns gets its budget back at its next period, however long the job that has the CPU meanwhile.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

yes '1000 1' | head -n 20 >/tmp/even.txt
start_graced '[scheduler]' 'stored_profiles = no'
# At 2.5 times its usual cost a job waits behind the other reservations, and at 8 it falls to best effort.
for spike in 2.5 8; do
	start_ns=$(ns_after 1)
	replay via=grace trace=/tmp/even.txt load=0.4 period_us=2e6 jobs=4 start_ns="$start_ns" >/tmp/long &
	short=$(replay via=grace trace=/tmp/even.txt load=0.1 period_us=20000 jobs=400 spike=$spike start_ns="$start_ns")
	wait $!
	within_target "jobs of $spike times the usual cost hold up only the next few" "$short" "$(awk "BEGIN { print $spike / 100 }")"
	within_target "and the long jobs keep their deadlines" "$(</tmp/long)"
done
finish
