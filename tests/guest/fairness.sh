# SPDX-License-Identifier: GPL-2.0-only
# lab: -p athlon
# kernels: stock
# shellcheck shell=bash
# Ordinary work: weights, bounded waits, and nothing ticking when nothing is reserved.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

# ratio PID PID: of their CPU time over ten seconds. It ends both.
ratio() {
	local was now
	sleep 1
	read -ra was < <(cpu_ms "$1" "$2")
	sleep 10
	read -ra now < <(cpu_ms "$1" "$2")
	ratio="(${now[0]} - ${was[0]}) / (${now[1]} - ${was[1]} + 0.5)"
	end_job "$1" "$2"
}
against_hog() {
	local plain
	hog &
	plain=$!
	"$@" hog &
	ratio $plain $!
}
weighted() {
	mkdir -p /sys/fs/cgroup/weighted
	echo "$1" >/sys/fs/cgroup/weighted/cpu.weight
	echo $BASHPID >/sys/fs/cgroup/weighted/cgroup.procs
	exec "$2"
}
switches() { awk '/^voluntary_ctxt/ { print $2 }' "/proc/$graced_pid/status"; }

start_graced
against_hog nice -n 5
holds "nice 5 gets a third" "$ratio > 2.7 && $ratio < 3.4"
against_hog chrt --idle 0
holds "SCHED_IDLE gets crumbs" "$ratio > 50"
against_hog chrt --batch 0
holds "SCHED_BATCH gets its equal part" "$ratio > 0.9 && $ratio < 1.1"
echo +cpu >/sys/fs/cgroup/cgroup.subtree_control
against_hog weighted 400
holds "cpu.weight 400 gets four times as much" "$ratio > 0.22 && $ratio < 0.28"

for _ in 1 2 3 4; do
	nice -n -20 hog &
	hog_pids+=($!)
done
hog &
require chrt --idle -p 0 $!
sleep 15
holds "the lightest task beside the heaviest still runs every two seconds" \
	"$(awk '/^nonvoluntary/ { print $2 }' /proc/$!/status) >= 8"
idler=$!
before_ms=$(cpu_ms $idler)
sleep 3
holds "and for long enough to get somewhere" "$(cpu_ms $idler) - $before_ms > 0.3"
turns=$(awk '/^nonvoluntary/ { print $2 }' /proc/$idler/status)
require chrt --fifo 1 bash -ec "for i in {1..40}; do renice \$((18 + i % 2)) $idler >/dev/null; sleep 0.2; done"
holds "also while its priority keeps changing" "$(awk '/^nonvoluntary/ { print $2 }' /proc/$idler/status) >= $turns + 4"
end_job $idler
stop_hogs

# The wait for a per-CPU kworker, which refreshing the VM statistics takes.
longest_kworker_wait_ms() {
	local longest=0 start
	for _ in $(seq 10); do
		start=${EPOCHREALTIME/./}
		echo 1 >/proc/sys/vm/stat_refresh || return
		((longest = ${EPOCHREALTIME/./} - start > longest ? ${EPOCHREALTIME/./} - start : longest))
		sleep 0.2
	done
	echo $((longest / 1000))
}
actor period_us=10000000 level=only:0.8:1:8e9 >/dev/null &
long=$!
sleep 10
holds "a pinned kworker behind an 8 s job waits under 100 ms" "$(longest_kworker_wait_ms) < 100"
actor period_us=10000000 level=only:0.01:1:1e8 >/dev/null &
sleep 7
check "a task with a later deadline joins it" status_is '.tasks | length == 2'
check "and its wait does not trip the watchdog" test "$(</sys/kernel/sched_ext/enable_seq)" = "$enable_seq"
end_job -KILL "$long" $!

actor copies=200 period_us=10000000 level=only:5:1:1e6 >/dev/null &
throttled=$!
sleep 20
require status_is '.tasks | length == 200'
holds "beside 200 throttled threads a sleeper is late by under a second" "$(cost of=wake n=200) < 1e9"
turns() { cat /proc/$throttled/task/*/status | awk '/^Pid/ { tid = $2 } /^nonvoluntary/ { print tid, $2 }' | sort; }
before=$(turns)
sleep 3
holds "and each of them runs within 3 s" "$(wc -l <<<"$before") == 200 && $(comm -12 <(turns) - <<<"$before" | wc -l) == 0"
end_job -KILL $throttled

# Threads that wait for EDF must not, on their way past the best-effort queue, starve that instead.
for _ in 1 2 3 4; do
	actor period_us=10000000 level=only:20:1:2e9 workers=63 >/dev/null &
	hog_pids+=($!)
done
sleep 8
# The last to start adds its threads behind the others' jobs.
require eventually 30 status_is '[.tasks[].threads] | add == 256'
holds "beside 256 reserved threads a sleeper is late by under 3 s" "$(cost of=wake n=10) < 3e9"
end_job -KILL "${hog_pids[@]}"
hog_pids=()

sleep 35
before=$(switches) interrupts=$(awk '/LOC:/ { print $2 }' /proc/interrupts)
sleep 120
holds "with nothing registered graced wakes at most 6 times a minute" "$(switches) - $before <= 12"
holds "and no timer ticks" "$(awk '/LOC:/ { print $2 }' /proc/interrupts) - $interrupts < 120 * 20"
hog ms=200
idle_ns() { awk '$2 == 300000 { print $4 }' /proc/simcpu; }
before=$(idle_ns)
pause 2
holds "after a burst the speed falls to idle" "$(idle_ns) - $before > 1.98e9"
finish
