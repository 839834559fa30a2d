#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Which lines of a kernel's log fail a scenario: each form of 6.12's own fault passes, and nothing like it does.
# shellcheck source=tests/unit/tap.sh
. "$GRACE_SOURCE/tests/unit/tap.sh"

# warning MESSAGE FUNCTION CALLER...: laid out as the kernel does.
warning() {
	printf '%s\n' '------------[ cut here ]------------' "$1" \
		"WARNING: CPU: 0 PID: 87 at kernel/sched/deadline.c:265 $2+0x49a/0x5b0" 'Call Trace:'
	shift 2
	printf ' %s+0x10/0x20\n' "$@"
	echo '---[ end trace 0000000000000000 ]---'
}

# complains TITLE PATTERN RELEASE PART...: the complaints in a log of these parts match.
complaints_in() { printf '%s\n' "${@:2}" | "$GRACE_SOURCE/tests/lab/complaints" "$1"; }
complains() { expect "$1" 0 "$2" complaints_in "${@:3}"; }

offline='smpboot: CPU 1 is now offline' underflow='dl_rq->running_bw > old'
declare -A forms=(
	[an underflow as the CPU dies]=$(warning "$underflow" task_non_contending dl_server_stop sched_cpu_dying)
	[a second stop]=$(warning '' task_non_contending dl_server_stop sched_cpu_dying)
	[an underflow in the timer]=$(warning "$underflow" inactive_task_timer hrtimer_interrupt)
)
other=$(warning '' scx_ops_error hrtimer_interrupt)

for name in "${!forms[@]}"; do
	form=${forms[$name]}
	complains "$name is excused before the CPU is gone" '^$' 6.12.117 "$form" "$offline"
	complains "$name is excused after it" '^$' 6.12.117 "$offline" "$form"
	complains "$name counts on another kernel" WARNING 7.3.4 "$offline" "$form"
	complains "$name counts without hotplug" WARNING 6.12.117 "$form"
	complains "$name hides no warning after it" 'WARNING.*scx_ops_error' 6.12.117 "$offline" "$form" "$other"
	complains "$name hides no warning before it" 'WARNING.*scx_ops_error' 6.12.117 "$other" "$form" "$offline"
	complains "$name hides nothing in its midst" 'BUG: soft' 6.12.117 "$offline" "${form/Call/$'BUG: soft lockup\nCall'}"
done
complains "another warning in the timer counts" WARNING 6.12.117 "$offline" "$(warning '' inactive_task_timer hrtimer_interrupt)"
complains "an underflow elsewhere counts" WARNING 6.12.117 "$offline" "$(warning "$underflow" task_non_contending dequeue_task_dl)"
complains "a report that is cut short counts" WARNING 6.12.117 "$offline" "${other%%Call Trace*}"
complains "an ejection counts" 'runtime error' 6.12.117 'sched_ext: BPF scheduler "grace" disabled (runtime error)'
complains "a quiet log passes" '^$' 7.3.4 'sched_ext: BPF scheduler "grace" enabled' "$offline"
plan
