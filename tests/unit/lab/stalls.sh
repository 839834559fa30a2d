#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Who gets the blame for an ejection, on two CPUs.
# shellcheck source=tests/unit/tap.sh
. "$GRACE_SOURCE/tests/unit/tap.sh"
reason='runnable task stall'

# host_log PAUSED_CPUS: those do not run from 94 s to 100 s. The host's clock is 1000 s ahead.
host_log() {
	awk -v paused="$1" 'BEGIN { for (s = 80; s < 110; s++) for (cpu = 0; cpu < 2; cpu++)
		print s + 1000, cpu, ran[cpu] += !(index(paused, cpu) && s > 94 && s <= 100) }'
}

# blame PAUSED_CPUS 'WITNESS LINE'...
blame() {
	"$GRACE_SOURCE/tests/lab/stalls" 2 <(printf '%s\n' "${@:2}") <(host_log "$1") 1000 \
		<<<"[  100.2] sched_ext: BPF scheduler \"grace\" disabled ($reason)"
}

both=({still,held}' '{0,1}' 94 100')
expect "a paused guest" 0 '^ejected at 100.2 s: the host paused the whole guest for 6.0 s$' blame 01 "${both[@]}"
expect "one paused CPU" 0 'paused the thread of CPU 1 for 6.0 s$' blame 1 {still,held}' 1 94 100'
expect "for whose lock the other spins" 0 'paused the thread of CPU 1 for' blame 1 "${both[@]}"
expect "CPUs that stand still while the host runs them" 0 'is ours: CPU 0 spent 6.0 s' blame '' "${both[@]}"
expect "real-time tasks" 0 'real-time tasks held CPU 1 for 6.0 s$' blame '' 'held 1 94 100'
expect "no witness was late" 0 'is ours: every CPU was running' blame ''
expect "idle CPUs are not paused ones" 0 'is ours: every' blame 01
expect "an old delay is no excuse" 0 'is ours: every' blame '' 'held 1 80 86'
expect "nor is a short one" 0 'is ours: every' blame 01 {still,held}' '{0,1}' 98 99.5'
reason='runtime error'
expect "a pause does not excuse an error" 0 'fault is ours.*runtime error' blame 01 "${both[@]}"
reason='unregistered from user space'
expect "stopping graced is no ejection" 0 '^$' blame ''
plan
