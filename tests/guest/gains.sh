# SPDX-License-Identifier: GPL-2.0-only
# lab: --machine single
# lab: --machine quad
# kernels: stock
# shellcheck shell=bash
# No user gains share over another by nesting cgroups, forking or sleeping.
# shellcheck source=tests/lab/versus.sh
. /grace/tests/lab/versus.sh

# keeps_half TITLE [GROUP]: an honest user starts a hog for each CPU, in a group of its own unless one is named.
keeps_half() {
	local share
	for _ in $(seq "$CPUS"); do spawn "${2:-honest}" "${AS_OTHER[@]}" hog; done
	measure 2 "${spawned[@]: -CPUS}"
	share=$(printf '%s\n' "${of_machine[@]}" | awk '{ sum += $1 } END { print sum }')
	# On several CPUs EEVDF's own figure strays from 41 to 56 between boots, and so is no yardstick.
	if ((CPUS > 1)); then
		reaches "a user keeps half, to 5 points, against $1" "$share" 45
		return
	fi
	[ -n "${2:-}" ] || reaches "a user keeps half, to 3 points, against $1" "$share" 47
	as_fair "a user is treated as under EEVDF against $1" "$share" 50
}

nesting() {
	local path=rival
	for _ in 1 2 3 4; do
		group $path/leaf cpu.weight=10000
		group $path/next cpu.weight=10000
		spawn $path/leaf nice -n -20 "${AS_USER[@]}" load of=threads n="$CPUS"
		path+=/next
	done
	keeps_half "nested groups of the greatest weight"
}

# A fork is costly to emulate, so more CPUs get longer processes.
forking() {
	spawn rival "${AS_USER[@]}" load of=make n=$((8 * CPUS)) work_us=$((10000 * CPUS))
	keeps_half "a stream of new processes"
}

# One runnable process for each CPU, so it is owed as much as the hogs.
forking_in_one_group() {
	spawn shared "${AS_USER[@]}" load of=make n="$CPUS" work_us=$((5000 * CPUS))
	keeps_half "new processes in its own group" shared
}

# relays GROUP: one for each CPU.
relays() { for _ in $(seq "$CPUS"); do spawn "$1" "${AS_USER[@]}" load of=relay n=8; done; }

sleeping() {
	relays rival
	keeps_half "relays of sleepers"
}

sleeping_in_one_group() {
	relays shared
	keeps_half "relays of sleepers in its own group" shared
}

sleeping_across_groups() {
	local cpu
	for cpu in $(seq "$CPUS"); do
		group "rival/relay$cpu/0"
		require mkdir "$CGROUPS/rival/relay$cpu/"{1..7}
		spawn "rival/relay$cpu/0" load of=relay n=8 groups="$CGROUPS/rival/relay$cpu"
	done
	require eventually 10 grep -q 'populated 1' "$CGROUPS/rival/relay$CPUS/7/cgroup.events"
	keeps_half "relays across child groups"
}

# It stops yielding as the measuring begins.
yielding() {
	for _ in $(seq "$CPUS"); do spawn shared "${AS_USER[@]}" load of=yield work_us=100 seconds=0.6; done
	keeps_half "threads that have been yielding" shared
}

measure_in_real_time
under_both nesting forking forking_in_one_group sleeping sleeping_in_one_group sleeping_across_groups yielding
finish
