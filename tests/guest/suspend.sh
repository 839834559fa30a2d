# SPDX-License-Identifier: GPL-2.0-only
# lab: -s 3 -p athlon
# shellcheck shell=bash
# A suspend in mid-job leaves no giant sample and no burst of misses.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

# At the top speed every miss is the suspend's. An instruction takes 8 ns here, so the load is 80%.
start_graced '[scheduler]' 'speed_policy = none'
# 6.12 spins through the pause that stands in for sleep, so a longer one would trip any scheduler's watchdog.
echo 2 >/sys/module/suspend/parameters/pm_test_delay
echo freezer >/sys/power/pm_test
# In real time, or it would wait for the gap between two jobs. It starts no process, which would make jobs late.
(
	chrt --fifo --pid 1 $BASHPID
	for delay in 8 2.013 2.027; do
		pause $delay
		echo mem >/sys/power/state || exit
	done
) &
suspender=$!
sleep 0.5
actor level=only:0.1:1 >/tmp/actor &
sleep 5
budget=$(status '.tasks[0].budget_cycles')
check "the machine freezes three times, for 2 s each" wait $suspender
sleep 2
check "the reservation survives" status_is ".tasks[0] | .state == \"reserved\" and .budget_cycles > 0 and .budget_cycles < 1.1 * $budget and (.missed | numbers) <= 6"
end_job $!
holds "each suspend costs a job or two" "$(field missed </tmp/actor) <= 6"
holds "and one came in mid-job" "$(field missed </tmp/actor) >= 1"
finish
