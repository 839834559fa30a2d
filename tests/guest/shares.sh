# SPDX-License-Identifier: GPL-2.0-only
# lab: --machine single
# shellcheck shell=bash
# A crowd in one cgroup or session takes no more from the others than under EEVDF.
# shellcheck source=tests/lab/versus.sh
. /grace/tests/lab/versus.sh

other_cgroup() {
	spawn lone hog
	spawn crowd load of=threads n=40
	measure 2 lone
	as_fair "one thread against 40 in another cgroup" "${of_cpu[0]}" 50
}

other_session() {
	require test "$(</proc/sys/kernel/sched_autogroup_enabled)" = 1
	spawn / setsid load of=threads n=20
	spawn / setsid hog
	measure 2 $!
	as_fair "against 20 in another session" "${of_cpu[0]}" 50
}

heavy_child() {
	group parent/child cpu.weight=10000
	spawn lone hog
	spawn parent/child hog
	measure 2 lone
	as_fair "against a child cgroup of weight 10000, whose parent has 100" "${of_cpu[0]}" 50
}

light_build() {
	group build cpu.weight=5
	spawn lone hog
	spawn build load of=make n=8 work_us=3000
	measure 2 lone
	as_fair "against a build in a cgroup of weight 5" "${of_cpu[0]}" 95.24
}

frames_beside_build() {
	spawn build load of=make n=32 work_us=50000
	pause 0.5
	run_in player load of=frames work_us=4000 seconds=4
	as_fair "frames shown by a 60 Hz loop beside a build in another cgroup" "$(on_time "$said")" 100
}

command_beside_crowd() {
	spawn crowd load of=threads n=300
	pause 0.5
	run_in terminal mean_us 4 hog ms=20
	at_most "microseconds for a 20 ms command beside 300 threads in another cgroup" "$said" 2
}

reniced() {
	spawn / nice -n 19 hog
	pause 0.2
	spawn / load of=threads n=16
	pause 2
	require renice --priority 0 "${spawned[0]}" >/dev/null
	measure 3 "${spawned[0]}"
	as_fair "a hog among 16, after a renice from 19 to 0" "${of_cpu[0]}" 5.88
}

measure_in_real_time
under_both other_cgroup other_session heavy_child light_build frames_beside_build command_beside_crowd reniced
finish
