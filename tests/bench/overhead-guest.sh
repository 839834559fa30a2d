# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# What the per-job path, the scheduling path, the solvers and the daemon's memory cost.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh
# shellcheck source=tests/bench/peers.sh
. /grace/tests/bench/peers.sh

rss_kb() { field VmRSS: <"/proc/$graced_pid/status"; }

# The CPU's busy time in percent, over 10 s after the warm-up. The tasks' own work is the same under both schedulers.
busy_with_ten() {
	local pids=() before
	for _ in $(seq 10); do
		replay via="$1" trace="$TRACES/box-mp4.txt" load=0.01 period_us=16667 jobs=1300 >/dev/null &
		pids+=($!)
	done
	sleep 10
	before=$(busy_ns)
	sleep 10
	echo "($(busy_ns) - $before) / 1e8"
	wait "${pids[@]}"
}

# The time in our BPF program for each job, with so many reservations.
bpf_ns_a_job() {
	local before_ns before_jobs
	bpf_ns() { bpftool -j prog show | jq '[.[].run_time_ns // 0] | add'; }
	actor copies="$1" period_us=$(($1 * 1000)) level=only:"$(awk "BEGIN { print 0.2 / $1 }")":1:2.2e5 >/dev/null &
	sleep $((3 + $1 / 100))
	status_is "(.tasks | length == $1) and all(.tasks[]; .jobs > 3)" || exit
	echo 1 >/proc/sys/kernel/bpf_stats_enabled
	before_jobs=$(status '[.tasks[].jobs] | add') before_ns=$(bpf_ns)
	sleep 10
	echo "($(bpf_ns) - $before_ns) / ($(status '[.tasks[].jobs] | add') - $before_jobs)"
	echo 0 >/proc/sys/kernel/bpf_stats_enabled
	end_job $!
}

ulimit -n 8192
yield_ns=$(cost of=yield) plain=$(busy_with_ten plain)
solvers=$(solve)
at_least 0
start_graced
job_ns=$(cost of=job n=400) level_ns=$(cost of=level n=100)
at_least "$TOP_KHZ"
reserved=$(busy_with_ten grace)
heading cost peer
ratio "beginning and ending a job, ns; a yield under EEVDF" "$job_ns" "$yield_ns" 4
ratio "reading the level, ns; a yield under EEVDF" "$level_ns" "$yield_ns" -
ratio "% of a CPU with ten 60 Hz tasks; under EEVDF" "$reserved" "$plain" "0.5 points more"
few=$(bpf_ns_a_job 100)
ratio "BPF ns a job with 1000 reservations; with 100" "$(bpf_ns_a_job 1000)" "$few" 2
stop_graced

start_graced
actor copies=100 period_us=5000 level=only:0.0001:1:2e4 >/dev/null &
sleep 4
status_is '(.tasks | length == 100) and all(.tasks[]; .jobs > 256)' || exit
before_kb=$(rss_kb)
sleep 51
after_kb=$(rss_kb)
status_is '[.tasks[].jobs] | add > 1.05e6' || exit
ratio "kB with 100 tasks after a million jobs; before" "$after_kb" "$before_kb" "1, under 16384"
end_job $!
stop_graced

printf '\n| solver | mean instructions | most | solved exactly | furthest from the linear bound |\n|---|---|---|---|---|\n'
jq -r 'if .tasks then "| \(.tasks) tasks of \(.levels) levels | \(.mean_ns) | \(.worst_ns) | \(.exact * 100)% | \(.gap * 1e6 | ceil / 1e4)% |"
	else "| a speed plan of \(.classes) classes and \(.speeds) speeds | \(.mean_ns) | | | |" end' <<<"$solvers"
