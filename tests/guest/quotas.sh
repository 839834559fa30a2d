# SPDX-License-Identifier: GPL-2.0-only
# lab: --machine single
# lab: --machine quad -k stock
# shellcheck shell=bash
# cpu.max holds, for ordinary threads and for reservations.
# shellcheck source=tests/lab/versus.sh
. /grace/tests/lab/versus.sh

# quota GROUP PERCENT: of one CPU, in every 100 ms.
quota() { group "$1" "cpu.max=$(($2 * 1000)) 100000"; }

lone_thread() {
	quota capped 30
	spawn capped hog
	measure 2 capped
	as_fair "a hog under a quota of 30%" "${of_cpu[0]}" 30
}

# The kernel stops and starts a thread in place for each change.
changing_policy() {
	quota capped 30
	spawn capped load of=policy work_us=1000
	measure 1 capped
	as_fair "a hog that keeps changing its policy, under that quota" "${of_cpu[0]}" 30
}

nested() {
	quota outer $((40 * CPUS))
	quota outer/tight $((10 * CPUS))
	quota outer/loose $((90 * CPUS))
	spawn outer/tight load of=threads n="$CPUS"
	spawn outer/loose load of=threads n="$CPUS"
	spawn free load of=threads n="$CPUS"
	measure 2 outer outer/tight free
	as_fair "a quota of 40% of the machine covers a group's children" "${of_machine[0]}" 40
	as_fair "a child keeps to its own 10%" "${of_machine[1]}" 10
	as_fair "and a group with no quota gets the rest" "${of_machine[2]}" 60
}

# For longer than the watchdog allows a thread to wait.
tiny_then_lifted() {
	spawn capped load of=threads n=100
	pause 0.3
	quota capped 1
	measure 6 capped
	as_fair "100 threads under a quota of 1%" "${of_cpu[0]}" 1
	! under_graced || check "do not trip the watchdog" same "$(attached && cat /sys/kernel/sched_ext/enable_seq)" "$enable_seq"
	group capped cpu.max=max
	measure 1 capped
	as_fair "and have the machine once it is lifted" "${of_machine[0]}" 100
}

# One slice puts the group seconds into debt. It is measured before the stall rule runs any of its threads.
eased_in_debt() {
	local percent
	for percent in 50 100; do
		spawn capped/inner load of=threads n=$((2 * CPUS))
		pause 0.1
		group capped 'cpu.max=1000 1000000'
		pause 0.1
		if ((percent < 100)); then quota capped $((percent * CPUS)); else group capped cpu.max=max; fi
		measure 0.3 capped
		as_fair "a group in debt soon has a new limit of $percent% of the machine" "${of_machine[0]}" "$percent"
		clear_up
	done
}

# It declares a tenth of a CPU, and never sleeps.
greedy_reservation() {
	quota capped 30
	spawn capped actor patient=1 level=only:2:1:$(($(top_khz) * 4)) >/tmp/greedy
	measure 2 capped
	as_fair "a greedy reservation under a quota of 30%" "${of_cpu[0]}" 30
	! under_graced || omits "had been admitted" refused level cat /tmp/greedy
}

fitting_reservation() {
	quota capped 60
	spawn capped load of=threads n=$((4 * CPUS))
	# shellcheck disable=SC2046 # two arguments
	spawn capped actor patient=1 $(level 0.2 20000) >/tmp/fitting
	measure 3 capped
	end_job $!
	unset 'spawned[-1]'
	as_fair "a reservation and hogs share their group's quota of 60%" "${of_cpu[0]}" 60
	reaches "deadlines that it keeps beside them" "$(on_time "$(</tmp/fitting)")" 95
}

measure_in_real_time
under_both lone_thread changing_policy nested tiny_then_lifted eased_in_debt greedy_reservation fitting_reservation
finish
