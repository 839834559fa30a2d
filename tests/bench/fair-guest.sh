# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Ordinary work under graced, against EEVDF in the same boot. The arguments are rows; with none, it measures all.
# shellcheck source=tests/lab/versus.sh
. /grace/tests/lab/versus.sh
# shellcheck source=tests/bench/peers.sh
. /grace/tests/bench/peers.sh
[ -n "${TOP_SPEED:-}" ] || at_least 0
THROUGHPUT=(pipe fork compute switch hackbench build xargs)
declare -A title aim figure

# row NAME AIM TITLE. The function row_NAME prints its figure, of which less is better.
row() { aim[$1]=$2 title[$1]=$3 && all+=("$1"); }

row pipe 1.10 "a round trip through pipes, ns"
row_pipe() { cost of=switch n=300; }

row fork 1.10 "a fork, exit and wait, ns"
row_fork() { cost of=fork n=300; }

row compute 1.10 "four CPU-bound processes, ns"
row_compute() { cost of=compute; }

row switch 1.15 "stress-ng --switch, ns"
row_switch() {
	stress-ng --switch "$CPUS" --switch-ops 20000 --metrics-brief --temp-path /tmp 2>&1 |
		awk '$4 == "switch" && $9 > 0 { printf "%.0f", 1e9 / $9; exit }'
}

row hackbench 1.10 "hackbench, us"
hackbench() { /lab/hackbench/hackbench "$@" >/dev/null; }
row_hackbench() { mean_us 1 hackbench --groups 2 --loops 30; }

row build 1.10 "a parallel build, us"
OBJECTS=({cost,load,forest,actor,tree,simplex,meter,hog}.o)
build() { make -sB -C /tmp -j $((CPUS + 1)) VPATH=/grace/tests/programs CFLAGS='-O1 -w -D_GNU_SOURCE' "$@"; }
row_build() { mean_us 1 build "${OBJECTS[@]}"; }

row xargs 1.10 "100 tiny processes through xargs -P8, us"
row_xargs() { mean_us 1 xargs -a /tmp/hundred -P8 -n1 true; }

row wake 2 "99th-percentile wake-up beside four hogs a CPU, ns"
row_wake() {
	load of=threads n=$((4 * CPUS)) &
	pause 0.3
	cost of=wake n=500
	end_job $!
}

row light 1.05 "a 60 Hz loop at 10% load, mJ"
row_light() { spend load of=frames work_us=1667 seconds=3 && echo "$spent_mj"; }

row steady 1.05 "a 60 Hz loop at 40% load, mJ"
row_steady() { spend load of=frames work_us=6667 seconds=3 && echo "$spent_mj"; }

BURSTS=(load of=frames period_us=300000 work_us=30000 seconds=3)
row bursts - "30 ms of work every 300 ms, mJ"
row_bursts() { spend "${BURSTS[@]}" && echo "$spent_mj"; }

row burst 1.05 "one of those bursts, us"
row_burst() { "${BURSTS[@]}" | field mean_us; }

# So that the first scheduler does not pay for reading the programs from the host.
warm_up() {
	case $1 in
	switch) stress-ng --switch 1 --switch-ops 10 --temp-path /tmp ;;
	hackbench) hackbench --groups 1 --fds 1 --loops 1 ;;
	build) build CFLAGS="-w -D_GNU_SOURCE" "${OBJECTS[@]}" ;;
	xargs) seq 100 >/tmp/hundred && xargs true </dev/null ;;
	*) cost of=fork n=10 ;;
	esac
}

take() {
	pause 0.3
	figure[$scheduler,$1]=$("row_$1")
	require is_true "${figure[$scheduler,$1]} > 0"
}

(($#)) || set -- "${all[@]}"
for name; do
	[ -n "${title[$name]:-}" ] || { echo "\"$name\" is no row: name any of ${all[*]}" && exit 2; }
	warm_up "$name" >/tmp/warm 2>&1 || { cat /tmp/warm && exit 1; }
done
under_both "${@/#/take }"
stop_graced

heading "${MACHINE:-this machine}" EEVDF
product=1 count=0
for name; do
	ratio "$name: ${title[$name]}" "${figure[graced,$name]}" "${figure[EEVDF,$name]}" "${aim[$name]}"
	[[ " ${THROUGHPUT[*]} " = *" $name "* ]] || continue
	product+=" * ${figure[graced,$name]} / ${figure[EEVDF,$name]}" count=$((count + 1))
done
((count < 2)) || awk "BEGIN { printf \"| the geometric mean of $count throughputs | | | %.2f | 1.00 |\n\", ($product)^(1 / $count) }"
