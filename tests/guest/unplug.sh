# SPDX-License-Identifier: GPL-2.0-only
# lab: -c 2 -p athlon -t 600
# shellcheck shell=bash
# A CPU that wakes a thread on its way offline strands no irq_work, which would freeze the machine later.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

CYCLES=16
online=/sys/devices/system/cpu/cpu1/online

# unplug TITLE [WRAPPER...]: takes CPU 1 offline and back, again and again, from a shell under that wrapper.
unplug() {
	local title=$1 counts
	shift
	counts=$(straggler "$* sh -ec 'for _ in \$(seq $CYCLES); do echo 0 >$online; echo 1 >$online; done'")
	holds "$title, the dying CPU wakes threads" "$(field wakes <<<"$counts") >= $CYCLES / 2"
	holds "and strands no irq_work" "$(field stranded <<<"$counts") == 0"
}

start_graced
unplug "on an idle machine"
unplug "for an adopted program" gracectl run --

taskset -c 0 actor period_us=20000 level=only:0.6:1 >/dev/null &
actor=$!
require eventually 10 status_is '.tasks[0] | .state == "reserved" and .jobs > 50'
unplug "beside a reservation"
start_hogs 2
unplug "beside a reservation and hogs"
stop_hogs
end_job $actor

# On 7.3, detaching waits for an irq_work on the CPU that asks for it.
require taskset -apc 1 "$graced_pid"
stop_graced
check "graced stops on the CPU that was away" detached
finish
