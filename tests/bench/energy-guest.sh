# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# energy-guest.sh SET...: the guest's half of the energy benchmark. Prints a line of JSON for each run.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh
# shellcheck source=tests/bench/compare.sh
. /grace/tests/bench/compare.sh
# shellcheck source=tests/bench/media.sh
. /grace/tests/bench/media.sh
PLAYER_FPS=60

at_each_load() {
	local hogs=$1 traces load
	shift
	for traces; do for load in 0.3 0.6 0.8; do cases+=("$hogs $load $traces"); done; done
}

# threaded HOGS 'LOAD TRACE [OPTION...]'...: beside hogs late frames are dropped, or a backlog would take minutes.
threaded() {
	local hogs=$1 case drop=''
	shift
	(($(nproc) >= 4)) || { echo "threaded cases need four CPUs: use --machine quad or big-little" >&2 && exit 2; }
	((!hogs)) || drop=' drop=1'
	for case; do cases+=("$hogs $case threads=4$drop"); done
}

# Four threads can use 2.7 CPUs' worth of big-little, and 2 without moving between its clusters.
if (($(hardware little_cpus))); then heavy=1.8; else heavy=2.6; fi

# play SCHEDULER HOGS [COMMAND...]: the command gets the player's process id before its first frame.
play() {
	load player grace-player --no-display --loop --level best --fps $PLAYER_FPS --frames $JOBS /tmp/Megamind.avi
	[ $# -lt 3 ] || "${@:3}" "${loaded_pids[player]}" || exit
	start_hogs "$2"
	metered eval 'go player; await player' || exit
	printf '{"table":"%s","case":"player","tasks":1,"hogs":%d,"scheduler":"%s","options":"%s",' "${MACHINE:-$TABLE}" "$2" "$1" "${*:3}"
	printf '"jobs":%d,"missed":%d,"mj":%s}\n' "$(score player frames)" "$(score player missed)" "$(metered_mj)"
	stop_hogs
}

# SCHED_DEADLINE is handed the budget that graced has learned.
compare_player() {
	local util
	cp /lab/videos/Megamind.avi /tmp
	start_graced
	play graced 4
	load player grace-player --no-display --loop --level best --fps $PLAYER_FPS /tmp/Megamind.avi
	go player
	sleep 5
	runtime_ns=$(status ".tasks[0].budget_cycles * 1e6 / $(top_khz) | round")
	end_job "${loaded_pids[player]}"
	stop_graced
	start_graced
	play graced 0
	stop_graced
	for hogs in 0 4; do play eevdf $hogs; done
	util=$(uclamp_for 1e-9 $((runtime_ns * PLAYER_FPS)))
	[ ! -e /proc/sys/kernel/sched_util_clamp_min ] || play uclamp 0 uclampset -m "$util" -M "$util" -p
}

player_under_deadline() {
	for hogs in 0 4; do play deadline $hogs chrt --deadline -T "$runtime_ns" -P $((1000000000 / PLAYER_FPS)) -p 0; done
}

cases=()
for set; do
	case $set in
	shared) at_each_load 0 box-mp4 megamind-avi movie-hello-mpeg ;;
	more) cases+=('0 0.6 cup-mp4' '0 0.8 movie-hello-ogg' '0 0.3 tree-avi' '0 0.6 debian-ogg') ;;
	codecs) cases+=('0 0.6 '{blupi-vp8,gnome-vp8,fillets-vp9,opencv-hevc,blupi-av1}) ;;
	held-out) at_each_load 0 held-out/{montage-vp8,together-vp8,together-vp9,together-av1,vtest-hevc} ;;
	held-out-old) at_each_load 0 held-out/{vtest-avi,movie-hello-mp4,phone-mp4,debian-mp3} ;;
	three) at_each_load 0 'box-mp4 megamind-avi movie-hello-mpeg' ;;
	hogs) cases+=('4 0.3 megamind-avi' '4 0.8 box-mp4' '4 0.6 box-mp4 megamind-avi movie-hello-mpeg') ;;
	threads)
		threaded 0 '0.8 box-mp4' '1.6 megamind-avi' "$heavy movie-hello-mpeg" '1.2 megamind-avi serial=0.2' \
			'1.2 megamind-avi pipeline=1'
		;;
	threads-held-out) threaded 0 '0.6 held-out/vtest-avi' '1.2 held-out/phone-mp4' "$heavy held-out/movie-hello-mp4" ;;
	threads-hogs) threaded $((3 * $(nproc))) '1.6 megamind-avi' "$heavy box-mp4" '1.2 megamind-avi pipeline=1' ;;
	player) compare_player ;;
	*)
		echo "\"$set\" is no set of cases: name shared, more, codecs, held-out, held-out-old, three, hogs, player, threads," \
			"threads-held-out or threads-hogs" >&2
		exit 2
		;;
	esac
done
((!${#cases[@]})) || compare "${cases[@]}"
[ -z "${runtime_ns:-}" ] || player_under_deadline
