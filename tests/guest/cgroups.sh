# SPDX-License-Identifier: GPL-2.0-only
# lab: --machine single
# kernels: stock
# shellcheck shell=bash
# Shares follow the tree of cgroups, however deep or wide it is, and as it changes.
# shellcheck source=tests/lab/versus.sh
. /grace/tests/lab/versus.sh

# Enough threads to use the whole machine.
fill() { spawn "$1" load of=threads n="$CPUS"; }

idle_group() {
	group background cpu.idle=1
	fill normal
	fill background
	measure 2 normal
	as_fair "a group against one with cpu.idle" "${of_machine[0]}" 99.7
	group background cpu.idle=0 cpu.weight=100
	measure 2 normal
	as_fair "and once that is cleared" "${of_machine[0]}" 50
}

changes() {
	group heavy cpu.weight=400
	fill other
	fill light
	pause 0.5
	move $! heavy
	measure 2 heavy
	as_fair "a process that moves to a group of weight 400" "${of_machine[0]}" 80
	group heavy cpu.weight=25
	measure 2 heavy
	as_fair "and when that weight falls to 25" "${of_machine[0]}" 20
}

deep_tree() {
	local deep=a/b/c/d/e/f/g/h/i/j/k
	group $deep/heavy cpu.weight=300
	fill top
	fill a/b/c/d/e/f/middle
	fill $deep/heavy
	fill $deep/light
	measure 3 top a/b/c/d/e/f/middle $deep/heavy
	as_fair "a group beside a tree 12 deep" "${of_machine[0]}" 50
	as_fair "a leaf half way down that tree" "${of_machine[1]}" 25
	as_fair "the heavier of its two deepest leaves" "${of_machine[2]}" 18.75
}

wide_tree() {
	local few_ns
	run_in many/pipes taskset -c 0 cost of=switch n=25
	few_ns=$said
	require mkdir $CGROUPS/many/{0..999}
	run_in many/pipes taskset -c 0 cost of=switch n=25
	noted "a round trip among 1000 groups" "$said ns, from $few_ns" ||
		holds "1000 groups add at most a tenth to a round trip through pipes" "$said <= 1.1 * $few_ns"
	spawn many/pipes load of=processes n=100 groups=$CGROUPS/many
	require eventually 10 grep -q 'populated 1' $CGROUPS/many/99/cgroup.events
	fill lone
	measure 2 lone
	as_fair "a group beside a tree of 1000, of which 100 are busy" "${of_machine[0]}" 50
}

measure_in_real_time
pin_top_speed
under_both idle_group changes deep_tree wide_tree
finish
