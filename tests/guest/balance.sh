# SPDX-License-Identifier: GPL-2.0-only
# lab: --machine quad
# kernels: stock
# shellcheck shell=bash
# Ordinary threads are spread over the CPUs by their weight.
# shellcheck source=tests/lab/versus.sh
. /grace/tests/lab/versus.sh

five_hogs() {
	for _ in 1 2 3 4 5; do spawn / hog; done
	measure 4 "${spawned[@]}"
	as_fair "the least share of five hogs on four CPUs" "$(least "${of_cpu[@]}")" 80
	reaches "which is at least 70%" "$(least "${of_cpu[@]}")" 70
}

badly_paired() {
	local pid
	for _ in 1 2; do spawn / taskset -c 0 hog; done
	for _ in 1 2; do spawn / taskset -c 1 nice -n 19 hog; done
	pause 0.5
	for pid in "${spawned[@]}"; do require taskset -pc 0,1 "$pid" >/dev/null; done
	measure 2 "${spawned[@]::2}"
	as_fair "the lesser share of two hogs that began on one CPU, with two at nice 19 on another" "$(least "${of_cpu[@]}")" 98.56
}

other_cgroup() {
	spawn lone hog
	spawn crowd load of=threads n=40
	measure 2 lone
	as_fair "one thread keeps a CPU against 40 in another cgroup" "${of_cpu[0]}" 100
}

tiny_processes() {
	seq 100 >/tmp/hundred
	xargs true </dev/null
	run_in / mean_us 1 xargs -a /tmp/hundred -P8 -n1 true
	at_most "microseconds for 100 tiny processes through xargs -P8" "$said" 2
}

# The shell stays ordinary: a real-time one would rebalance the threads that it preempts.
under_both five_hogs badly_paired other_cgroup tiny_processes
finish
