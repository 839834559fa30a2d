# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# The main job on arm64. Busy CPUs share one count of instructions here, so only a single CPU can judge deadlines.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh
FILM=(trace="$TRACES/box-mp4.txt" load=0.45)

# locked LOCK: a reserved thread shares it with an unreserved one.
locked() { "${AS_USER[@]}" load of=locked period_us=16667 work_us=3000 lock="$1" seconds=4; }

one_cpu() {
	local lock
	start_hogs 4
	said=$("${AS_USER[@]}" replay "${FILM[@]}" jobs=60)
	holds "beside four hogs, a replay misses most deadlines under EEVDF" "$(field missed <<<"$said") > 30"
	start_graced
	within_target "and keeps them with a reservation" "$("${AS_USER[@]}" replay via=grace "${FILM[@]}" jobs=300)"
	within_target "or, unmodified, under gracectl run" "$("${AS_USER[@]}" gracectl run -- replay "${FILM[@]}")"

	# graced finds a futex in the waiter's saved registers, which differ with the architecture.
	start_hogs 12
	for lock in mutex pi futex; do
		said=$(locked $lock)
		within_target "beside 16 hogs, a reservation keeps its deadlines with lock=$lock" "$said"
		holds "and did find the lock held" "$(field contended <<<"$said") > 0"
	done
	stop_graced
	start_graced '[scheduler]' 'inheritance = no'
	said=$(locked mutex)
	holds "which it does not without inheritance" "$(field missed <<<"$said") > 0.05 * $(field jobs <<<"$said")"
}

two_cpus() {
	start_graced
	start_hogs 4
	"${AS_USER[@]}" replay via=grace trace="$TRACES/box-mp4.txt" load=0.2 threads=2 &
	check "on two CPUs, a reservation of two threads runs beside hogs" eventually 20 status_is '.tasks[0].jobs > 60'
	end_job $!
}

require same "$(uname -m)" aarch64
if [ "$(nproc)" = 1 ]; then one_cpu; else two_cpus; fi
says "gracectl doctor agrees" 'graced can run here' gracectl doctor
stop_graced
check "a stop hands the CPUs back" detached
finish
