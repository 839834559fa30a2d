# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Runs the player and the encoder in a guest. Source it after tests/guest/lib.sh.
declare -A loaded_pids

is_stopped() { [[ $(<"/proc/$1/stat") == *") T "* ]]; }

# load NAME PROGRAM ARGUMENTS...: starts it unprivileged and holds it just before its first job. Loading FFmpeg
# takes CPU time and lets the guest's clock jump, which must not happen while something is measured.
load() {
	local name=$1
	shift
	"${AS_USER[@]}" "$@" --name "$name" --paused >"/tmp/$name.score" 2>"/tmp/$name.log" &
	loaded_pids[$name]=$!
	until is_stopped $! 2>/dev/null; do
		kill -0 $! 2>/dev/null || { cat "/tmp/$name.log" && exit 1; }
		sleep 0.1
	done
}

go() { kill -CONT "${loaded_pids[$1]}"; }
await() { wait "${loaded_pids[$1]}"; }

# score NAME FIELD: from its last line. Empty if it never ran.
score() { field "$2" <"/tmp/$1.score"; }

# The thesis's codecs, at the periods of its Table 7.2. In a guest booted with -s 3, where an instruction takes 8
# cycles, they cost about what the thesis's did. Like those, they do not decode ahead.
declare -A CODEC_PERIOD_MS=([MPGDec]=50 [H263Enc]=150 [H263Dec]=40)
declare -A CODEC_COMMAND=(
	[MPGDec]='grace-player --no-display --queue 1 /tmp/thesis/film.mpg'
	[H263Enc]='grace-encoder /tmp/thesis/camera.y4m'
	[H263Dec]='grace-player --no-display --queue 1 /tmp/thesis/call.263'
)

# A few frames at each level, with no reservation, fetch the code that only frames run.
warm_codecs() {
	local name command level
	cp -r /lab/videos/thesis /tmp
	for name in "${!CODEC_COMMAND[@]}"; do
		read -ra command <<<"${CODEC_COMMAND[$name]}"
		for level in $("${command[@]}" --list-levels); do
			GRACE_SOCKET=/tmp/none "${command[@]}" --level "$level" --fps 100 --frames 4 >/dev/null 2>&1 || exit
		done
	done
}

# load_codec NAME MILLISECONDS [OPTION...]
load_codec() {
	local name=$1 period_ms=${CODEC_PERIOD_MS[$1]} length_ms=$2 command
	shift 2
	[ -d /tmp/thesis ] || warm_codecs
	read -ra command <<<"${CODEC_COMMAND[$name]}"
	load "$name" "${command[@]}" --loop --fps "$(awk "BEGIN { print 1000 / $period_ms }")" \
		--frames $((length_ms / period_ms)) "$@"
}

# Sleeps until so many milliseconds after start_clock, and starts no process to do it.
start_clock() { clock_us=${EPOCHREALTIME/./}; }
sleep_until() {
	local left_us=$((clock_us + $1 * 1000 - ${EPOCHREALTIME/./})) seconds
	((left_us > 0)) || return 0
	printf -v seconds %d.%06d $((left_us / 1000000)) $((left_us % 1000000))
	pause "$seconds"
}
