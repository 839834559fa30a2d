# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# For scenarios that compare graced with EEVDF in one boot. Source it in place of tests/guest/lib.sh.
# A scenario's cases run twice. Under EEVDF each comparison notes its figure, and under graced it makes its check.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh
CGROUPS=/sys/fs/cgroup
# shellcheck disable=SC2034 # for the scenarios
CPUS=$(nproc)
declare -A eevdf
spawned=() made=()

# under_both CASE...: runs those functions under each scheduler, and clears up after each.
under_both() {
	local each
	# The first run of a program reads it from the host.
	for each in 'load of=frames seconds=0.02' 'hog ms=1' 'actor seconds=0' 'nice setsid taskset 1 setpriv true' meter; do
		$each >/dev/null 2>&1
	done
	require put +cpu $CGROUPS/cgroup.subtree_control
	for scheduler in EEVDF graced; do
		[ $scheduler = EEVDF ] || { start_graced '[scheduler]' 'stored_profiles = no' && pause 0.5; }
		for each; do
			$each
			clear_up
		done
	done
}

under_graced() { [ "$scheduler" = graced ]; }

# So that a crowd cannot hold up the measuring. What this shell starts is still ordinary.
measure_in_real_time() { require chrt --reset-on-fork --fifo -p 1 $$; }

# group PATH [FILE=VALUE...]: makes a cgroup and its parents, if need be, and writes those files.
group() {
	local path=$CGROUPS name pair
	for name in ${1//\// }; do
		if [ ! -d "$path/$name" ]; then
			require put +cpu "$path/cgroup.subtree_control"
			require mkdir "$path/$name"
			[ "$path" != $CGROUPS ] || made+=("$path/$name")
		fi
		path+=/$name
	done
	for pair in "${@:2}"; do require put "${pair#*=}" "$path/${pair%%=*}"; done
}

# move PID GROUP. The root is "/".
move() { require put "$1" "$CGROUPS/$2/cgroup.procs"; }

# spawn GROUP COMMAND...: starts it there in the background, as $!, until the case ends.
spawn() {
	group "$1"
	(move $BASHPID "$1" && exec "${@:2}") &
	spawned+=($!)
}

# run_in GROUP COMMAND...: runs it there, and leaves its output in $said.
# shellcheck disable=SC2034 # for the scenarios
run_in() {
	group "$1"
	said=$(move $BASHPID "$1" && "${@:2}") || echo "not ok - $2 failed: $said"
}

clear_up() {
	local path
	# The shell would report each death by SIGKILL.
	{
		((!${#spawned[@]})) || end_job -KILL "${spawned[@]}"
		for path in "${made[@]}"; do put 1 "$path/cgroup.kill"; done
	} 2>/dev/null
	for path in "${made[@]}"; do
		require eventually 30 grep -q 'populated 0' "$path/cgroup.events"
		require find "$path" -depth -type d -delete
	done
	spawned=() made=()
}

# Sets $used_us to the CPU time of a cgroup, or of a process's first thread. It starts no process.
read_used_us() {
	if [[ $1 = [0-9]* ]]; then
		[[ $(<"/proc/$1/sched") =~ sum_exec_runtime[\ :]+([0-9]+)\.([0-9]{3}) ]] || return
		used_us=$((10#${BASH_REMATCH[1]}${BASH_REMATCH[2]}))
	else
		read -r _ used_us <"$CGROUPS/$1/cpu.stat"
	fi
}

# measure SECONDS PID|GROUP...: after half a second to settle, sets ${of_cpu[@]} and ${of_machine[@]} to the
# percentage that each gets of one CPU, and of all.
# shellcheck disable=SC2034 # for the scenarios
measure() {
	local seconds=$1 each before_us=() start_us span_us i=0 part
	shift
	pause 0.5
	start_us=${EPOCHREALTIME/./}
	for each; do require read_used_us "$each" && before_us+=("$used_us"); done
	pause "$seconds"
	span_us=$((${EPOCHREALTIME/./} - start_us)) of_cpu=() of_machine=()
	for each; do
		require read_used_us "$each"
		part=$(((used_us - before_us[i]) * 10000 / span_us))
		printf -v "of_cpu[$i]" %.2f "${part}e-2"
		printf -v "of_machine[$i]" %.2f "$((part / CPUS))e-2"
		i=$((i + 1))
	done
}

least() { printf '%s\n' "$@" | sort -g | head -n 1; }

# mean_us COUNT COMMAND...: how long it takes.
mean_us() {
	local start_us=${EPOCHREALTIME/./} i
	for ((i = 0; i < $1; i++)); do "${@:2}" || return; done
	echo $(((${EPOCHREALTIME/./} - start_us) / $1))
}

# on_time 'jobs 600 missed 3': as a percentage.
on_time() { awk '$1 == "jobs" { printf "%.1f", 100 - 100 * $4 / $2 }' <<<"$1"; }

# At the top speed, a nanosecond is an instruction.
pin_top_speed() { require each_policy scaling_min_freq "$(top_khz)"; }

# level LOAD PERIOD_US: actor's arguments for one level, whose cost it declares truly.
level() { awk -v khz="$(top_khz)" "BEGIN { print \"period_us=$2 level=only:$1:1:\" $1 * $2 * khz / 1000 }"; }

# noted TITLE FIGURE: true under EEVDF, whose figure it keeps. Otherwise it sets $peer to that figure.
noted() {
	under_graced && peer=${eevdf[$1]} && return 1
	eevdf[$1]=$2
	echo "# EEVDF: $1: $2"
}

# as_fair TITLE PERCENT IDEAL: within 3 points of EEVDF's, or nearer the ideal.
as_fair() { noted "$1" "$2" || holds "$1" "($2 - $peer)^2 <= 3^2 || ($2 - $3)^2 < ($peer - $3)^2"; }

# at_most TITLE FIGURE TIMES: that many times EEVDF's.
at_most() { noted "$1" "$2" || holds "$1" "$2 <= $3 * $peer"; }

# reaches TITLE FIGURE FLOOR: whatever EEVDF's is.
reaches() { noted "$1" "$2" || holds "$1" "$2 >= $3"; }
