#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# bound.sh BOUND: the clairvoyant bound, on cases that can be worked out by hand. A period is a second, so mW are mJ.
# shellcheck source=tests/unit/tap.sh
. "$GRACE_SOURCE/tests/unit/tap.sh"
bound=$1 work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
echo '1 1' >"$work/even"
printf '%s 1\n' 4 2 >"$work/uneven"

# on 'KEY=VALUE...' OPTION...: unless the keys differ, four cores that take 100 mW at half speed and 400 at the top.
on() {
	# shellcheck disable=SC2086 # a list of keys
	printf '%s\n' cpus=4 khz=500,1000 busy_mw=110,410 idle_mw=10 $1 >"$work/machine"
	"$bound" machine="$work/machine" period_us=1e6 jobs=1 "${@:2}"
}

# costs TITLE MJ LATE 'KEY=VALUE...' OPTION...
costs() { expect "$1" 0 "^bound_mj $2\\.000 unavoidable $3\$" on "$4" trace="$work/even" "${@:5}"; }

costs "one thread at the top speed" 400 0 '' load=1
costs "one thread mixes two speeds" 250 0 '' load=0.75
costs "two threads do that work on two slow cores" 200 0 '' load=1 threads=2
costs "four threads mix two speeds" 1000 0 '' load=3 threads=4
costs "eight threads have only four cores" 1000 0 '' load=3 threads=8
costs "the package is paid once, for half of the period" 230 0 package_mw=60 load=1 threads=4
costs "a dear package makes it race: a quarter of 1600 + 2000" 900 0 package_mw=2000 load=1 threads=4
costs "a job that cannot fit runs at the top speed, and is late" 2000 1 '' load=5 threads=4
costs "so is one whose threads are too few" 1200 1 '' load=3 threads=2

# Half a second at the top speed for the serial 0.5, which leaves half a second for 2 on four cores.
costs "a serial part that leaves no slack" 1000 0 '' load=2.5 threads=4 serial=0.2
# At half speed it would take 1 + 0.25 s. A second saved costs 200 mJ in the serial part, and 800 in the other.
costs "the serial part is the one to hurry" 250 0 '' load=1 threads=4 serial=0.5

# Two stages hold 1 and 0.5.
stages=(trace="$work/uneven" load=1.5 threads=2 pipeline=1)
expect "a pipeline runs each stage at its own speed" 0 '^bound_mj 500\.000 unavoidable 0$' on '' "${stages[@]}"
expect "on one clock, its light stage runs fast too" 0 '^bound_mj 600\.000 ' on simcpu=shared=1 "${stages[@]}"
expect "its heavy stage cannot be spread" 0 'unavoidable 1$' on '' "${stages[@]}" load=1.8

# One fast core, and two that do a quarter of its top speed's work for 20 mW.
board='cpus=3 little_cpus=2 little_khz=500 little_mw=30 little_ipc=0.5'
costs "little cores come first" 40 0 "$board" load=0.5 threads=3
costs "threads take turns on the fast core" 140 0 "$board" load=1 threads=3
costs "one thread has one core at a time" 100 0 "$board" load=0.5

# queued TITLE MJ LATE 'COST...' OPTION...: on one such core. A load of 1 makes the largest cost one period.
queued() {
	# shellcheck disable=SC2086 # a list of costs
	printf '%s 1\n' $4 >"$work/trace"
	expect "$1" 0 "^bound_mj $2\\.000 unavoidable $3\$" \
		"$bound" table="$work/table" trace="$work/trace" period_us=1e6 jobs="$(wc -w <<<"$4")" "${@:5}"
}
printf '%s\n' '500 110 10' '1000 410 10' >"$work/table"
queued "with no queue, a heavy job runs at the top speed" 500 0 '4 1 1' load=1
queued "a queue spreads it over the light jobs after it" 300 0 '4 1 1' load=1 queue=2
queued "but not over those before its release" 650 0 '1 1 4' load=1.5 queue=2
queued "a job longer than the queue is late" 1200 1 '4' load=3 queue=2

table=$GRACE_SOURCE/conf/power/m1-p.txt
real=(trace="$GRACE_SOURCE/tests/data/traces/box-mp4.txt" load=0.8 period_us=33333 jobs=600)
column() { awk -v n="$1" '!/^#/ { print $n }' "$table" | paste -sd ,; }
one_cpu='^bound_mj 21701\.641 unavoidable 6$'
expect "real costs on one CPU" 0 "$one_cpu" "$bound" table="$table" package_mw=165 "${real[@]}"
expect "one thread on four such cores costs the same" 0 "$one_cpu" \
	on "khz=$(column 1) busy_mw=$(column 2) idle_mw=0 package_mw=165" "${real[@]}"

expect "a laptop is refused" 2 'SMT and turbo' on chip=intel trace="$work/even"
expect "so is a machine with no power figures" 2 busy_mw on busy_mw= trace="$work/even"
expect "and threads on a table" 2 'needs machine' "$bound" table="$table" threads=2 "${real[@]}"
plan
