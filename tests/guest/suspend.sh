# SPDX-License-Identifier: GPL-2.0-only
# lab: -s 3 -p athlon
# shellcheck shell=bash
# A suspend in mid-job leaves no giant sample and no burst of misses.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

start_graced
actor level=only:0.075:1 >/tmp/actor &
sleep 5
budget=$(status '.tasks[0].budget_cycles')
# 6.12 spins through the pause that stands in for sleep, so a longer one would trip any scheduler's watchdog.
echo 2 >/sys/module/suspend/parameters/pm_test_delay
echo freezer >/sys/power/pm_test
for _ in 1 2 3; do
	check "the machine freezes for 2 s" sh -c 'echo mem >/sys/power/state'
	sleep 2
done
check "the reservation survives" status_is ".tasks[0] | .budget_cycles < 1.1 * $budget and .missed <= 6"
end_job $!
holds "each suspend costs a job or two" "$(field missed </tmp/actor) <= 6"
finish
