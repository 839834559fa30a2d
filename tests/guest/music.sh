# SPDX-License-Identifier: GPL-2.0-only
# prepare: tests/lab/videos
# lab: --machine single -t 1500
# shellcheck shell=bash
# kernels: stock
# Music at a quantum of 256 beside another program's film, with real-time rights and without.
# shellcheck source=tests/lab/versus.sh
. /grace/tests/lab/versus.sh
# shellcheck source=tests/lab/desktop.sh
. /grace/tests/lab/desktop.sh

# khugepaged locks a program's memory for milliseconds at random, which stops its sound.
require put never /sys/kernel/mm/transparent_hugepage/enabled

# film SECONDS [WRAPPER...]: with sound, and with no screen, so that only its timers show its rate.
film() { "${IN_SESSION[@]}" "${@:2}" "${MPV[@]}" --vo=null --length="$1" /tmp/film-30.mp4; }

# beside TITLE HOGS [WRAPPER...]
beside() {
	start_music
	start_hogs "$2"
	film 4 "${@:3}" &
	if under_graced && (($2 == 0)); then
		# The rate is of the last 1.5 s of timers, and start-up blurs the first ones.
		pause 3.8
		check "$1: the music is found" status_is 'any(.tasks[]; .name == "pw-play" and .role == "sound")'
		near "$1: and the rate of a film with no screen" "1e9 / $(status '.tasks[] | select(.name == "mpv" and .state == "reserved") | .period_ns')" 30 0.01
		check "$1: whose misses are unknown" status_is 'any(.tasks[]; .name == "mpv" and (.misses_known | not))'
	fi
	wait $!
	stop_hogs
	stop_music
	at_most "$1: underruns" "$underruns" 1
}

# The music has yet to be found, and the film has its budget.
during() {
	film 4 &
	film_pid=$!
	pause 2
	start_music
	at_most "$1: underruns" "$underruns" 1
	stop_music
	wait $film_pid
}

# Music that has been released stands for the moments before any music is found.
unreserved() {
	start_music
	! under_graced || require gracectl release pw-play >/dev/null
	start_hogs "$CPUS"
	film 3
	stop_hogs
	stop_music
	at_most "$1: underruns" "$underruns" 1
}

sound() {
	local rights times wrapper=()
	! under_graced || wrapper=(gracectl run --)
	for rights in yes no; do
		use_real_time $rights
		start_sound 256
		under_graced || [ $rights = no ] || film 0.1
		beside "real time $rights, idle" 0 "${wrapper[@]}"
		beside "real time $rights, beside hogs" $((4 * CPUS))
		during "real time $rights, starting in mid-film"
		unreserved "real time $rights, with no reservation"
		spend film 4
		# Real-time threads make schedutil run at the top speed. Without them there is little to save.
		if [ $rights = yes ]; then times=1; else times=1.15; fi
		at_most "real time $rights: the energy of the film alone" "$spent_mj" $times
		stop_sound
	done
}

under_both sound

# Its sound runs dry and stops, and it never sleeps.
install -m 644 /lab/videos/movie-hello.mp4 /tmp
start_sound 1024
start_hogs $((4 * CPUS))
"${IN_SESSION[@]}" gracectl run -- "${MPV[@]}" --vo=null --speed=4 /tmp/movie-hello.mp4 &
require eventually 20 status_is 'any(.tasks[]; .name == "mpv" and .role == "sound")'
pause 1.5
check "a player that is far behind keeps its reservation" status_is 'any(.tasks[]; .name == "mpv" and .state == "reserved")'
end_job $!
stop_hogs
stop_sound
finish
