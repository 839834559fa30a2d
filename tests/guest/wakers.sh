# SPDX-License-Identifier: GPL-2.0-only
# lab: --machine single
# kernels: stock
# shellcheck shell=bash
# Short, frequent wakers and per-CPU kernel threads are not held behind a long reserved job.
# shellcheck source=tests/lab/versus.sh
. /grace/tests/lab/versus.sh

# Refreshing the VM statistics waits for a kworker on each CPU.
time_kworker() {
	local total_us=0 start_us us i
	slowest_us=0
	for ((i = 0; i < 200; i++)); do
		start_us=${EPOCHREALTIME/./}
		require put 1 /proc/sys/vm/stat_refresh
		us=$((${EPOCHREALTIME/./} - start_us))
		total_us=$((total_us + us)) slowest_us=$((us > slowest_us ? us : slowest_us))
		pause 0.017
	done
	wait_us=$((total_us / 200))
}

# start_job LOAD: in every 200 ms. Under EEVDF the same job runs unreserved.
start_job() {
	# shellcheck disable=SC2046 # two arguments
	actor patient=1 $(level "$1" 200000) >/tmp/long &
	job=$!
	pause 1
	! under_graced || require status_is '[.tasks[].servers[].budget_cycles] | add > 0'
}

# A light reservation runs slowly on purpose, and so fills its period.
beside_slow_job() {
	require each_policy scaling_min_freq 0
	start_job 0.3
	run_in / load of=frames period_us=5333 work_us=300 seconds=3
	as_fair "periods met by 300 us of work every 5.3 ms, beside a job at a low speed" "$(on_time "$said")" 100
	end_job "$job"
}

# beside HOGS: at one speed, so that only the waiting differs.
beside() {
	local where="beside a 120 ms job and $1 hogs"
	pin_top_speed
	(($1 == 0)) || spawn / load of=threads n="$1"
	start_job 0.6
	run_in / load of=frames period_us=5333 work_us=300 seconds=3
	as_fair "periods met by 300 us of work every 5.3 ms, $where" "$(on_time "$said")" 100
	at_most "its mean microseconds to finish, $where" "$(field mean_us <<<"$said")" 2
	at_most "their 99th percentile, $where" "$(field p99_us <<<"$said")" 2
	time_kworker
	at_most "mean microseconds to wait for a kworker, $where" "$wait_us" 2
	! under_graced || holds "and none waits for as long as two of best effort's turns" "$slowest_us < 2000"
	end_job "$job"
	! under_graced || within_target "the reserved job keeps its deadlines beside these and $1 hogs" "$(</tmp/long)"
}

measure_in_real_time
under_both beside_slow_job 'beside 0' 'beside 4'

# Sound that has no reservation cuts in.
reconfigure '[discovery]' 'auto = no'
pin_top_speed
spawn / hog
hog=$!
within_target "one sound client's long burst does not hold up another" "$(graph)" 0.01
spawn / graph every=1 work_us=4000 seconds=9
measure 2 $hog
holds "one that is heavy in every cycle leaves a hog its share" "${of_cpu[0]} > 40"
clear_up
finish
