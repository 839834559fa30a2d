# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# A user's desktop in a guest: Debian's PipeWire, Weston and players. Source it after tests/guest/lib.sh.
install -d -o 1000 -g 1000 -m 700 /tmp/home /run/user/1000
echo 'user:x:1000:1000::/tmp/home:/bin/bash' >>/etc/passwd
echo 'user:x:1000:' >>/etc/group
install -m 644 /lab/videos/film-* /tmp
# shellcheck disable=SC2034 # for the scenarios
FILM_S=12

# use_real_time yes|no: whether what starts from now on may raise its threads to real time, as rtkit would let it.
use_real_time() {
	local priority=0
	[ "$1" = no ] || priority=95
	IN_SESSION=(prlimit --rtprio="$priority:$priority" "${AS_USER[@]}"
		env HOME=/tmp/home XDG_RUNTIME_DIR=/run/user/1000 WAYLAND_DISPLAY=wl DISPLAY=:0)
}
use_real_time yes

# start_sound QUANTUM: PipeWire and its PulseAudio server, with a sink that discards the sound.
start_sound() {
	mkdir -p /etc/pipewire/pipewire.conf.d
	cat >/etc/pipewire/pipewire.conf.d/null.conf <<-END
		context.properties = { default.clock.quantum = $1 default.clock.min-quantum = $1 default.clock.max-quantum = $1
			vm.overrides = { default.clock.min-quantum = $1 } support.dbus = false }
		context.objects = [ { factory = adapter args = { factory.name = support.null-audio-sink node.name = null
			media.class = Audio/Sink
			audio.position = [ FL FR ] } } ]
	END
	"${IN_SESSION[@]}" pipewire 2>/dev/null &
	sound_pids=($!)
	require eventually 30 test -S /run/user/1000/pipewire-0
	"${IN_SESSION[@]}" wireplumber -p policy 2>/dev/null &
	sound_pids+=($!)
	"${IN_SESSION[@]}" pipewire-pulse 2>/dev/null &
	sound_pids+=($!)
	require eventually 30 test -S /run/user/1000/pulse/native
	pause 2
}

stop_sound() { end_job "${sound_pids[@]}"; }

# start_screen [OPTION...]: Weston, with no display. Its timeline says which frames it showed.
# shellcheck disable=SC2120 # the options are optional
start_screen() {
	printf '%s\n' '[shell]' panel-position=none {startup-,close-,}animation=none '[input-method]' path= >/tmp/weston.ini
	install -d -m 1777 /tmp/.X11-unix
	"${IN_SESSION[@]}" weston --backend=headless --renderer=pixman --width=800 --height=600 --socket=wl \
		--idle-time=0 --config=/tmp/weston.ini --logger-scopes=timeline "$@" 2>>/tmp/timeline &
	screen_pid=$!
	require eventually 30 test -S /run/user/1000/wl
	pause 2
}

stop_screen() { end_job "$screen_pid"; }

MPV=(mpv --no-config --load-{scripts,stats-overlay,console,select,positioning,commands,auto-profiles}"=no" --osc=no --ytdl=no
	--msg-level=all=no --vo=wlshm --hidpi-window-scale=no --sws-fast --sws-scaler=fast-bilinear --sws-allow-zimg=no)

# use_plugins yes|no: whether mpv and GStreamer offer their levels from now on. Otherwise discovery must find them.
use_plugins() {
	MPV_PLUGIN=() GSTREAMER_PLUGIN=(env GRACE_SOCKET=/nonexistent)
	[ "$1" = no ] || MPV_PLUGIN=(--script=/etc/mpv/scripts/grace.so) GSTREAMER_PLUGIN=()
}
use_plugins no

# play PLAYER FILM [OPTION...]: to its end, or for $PLAY_S. Each reaches the sound server another way: mpv directly,
# VLC as a PulseAudio client and GStreamer through ALSA. VLC is an X11 client, and needs start_screen --xwayland.
play() {
	local session=("${IN_SESSION[@]}" timeout --foreground -k 2 "${PLAY_S:-60}")
	case $1 in
	mpv) "${session[@]}" "${MPV[@]}" "${MPV_PLUGIN[@]}" "${@:3}" "$2" ;;
	vlc) "${session[@]}" vlc -q -I dummy --play-and-exit --no-video-title-show --no-osd --no-spu --avcodec-hw=none \
		--vout=xcb_x11 --aout=pulse "${@:3}" "$2" ;;
	gstreamer) "${session[@]}" "${GSTREAMER_PLUGIN[@]}" gst-launch-1.0 -q playbin "uri=file://$2" audio-sink=alsasink \
		'video-sink=capsfilter caps=video/x-raw,format=BGRx ! waylandsink' "${@:3}" ;;
	firefox) browse "$2" ;;
	esac 2>>/tmp/players.log
}

# warm_up PLAYER...: the first run of each reads it from the host, and fills its caches.
warm_up() {
	local player
	for player; do play "$player" /tmp/film-short.mp4; done
	forget_shown
}

# Weston's timeline has a line for each surface that a repaint takes a new frame from. This prints the times of those
# for the busiest surface, since forget_shown.
shown_times() {
	awk -F '[][,: ]+' '/"core_flush_damage"/ { count[$8]++; times[$8] = times[$8] sprintf("%.4f\n", $3 + $4 / 1e9) }
		END { for (s in count) if (count[s] > count[best]) best = s; printf "%s", times[best] }' /tmp/timeline
}
forget_shown() { : >/tmp/timeline; }
has_shown() { (($(grep -c '"core_flush_damage"' /tmp/timeline) >= $1)); }

# watch_film PLAYER FPS [OPTION...]: plays a film. Sets $spent_mj, and the percentage of its frames that Weston
# showed: $shown of them all, and $shown_later of all but the first 2 s.
# shellcheck disable=SC2034 # for the scenarios
watch_film() {
	forget_shown
	spend play "$1" "/tmp/film-$2.mp4" "${@:3}"
	pause 0.1
	read -r shown shown_later < <(shown_times | awk -v fps="${2#small-}" -v s=$FILM_S '{ at[NR] = $1 }
		END { for (i in at) later += at[i] > at[NR] - (s - 2); printf "%.1f %.1f\n", 100 * NR / fps / s, 100 * later / fps / (s - 2) }')
}

# last_played FILTER: of the newest program with video in graced's history.
last_played() { gracectl history --json | jq -r "[.programs[] | select(.role == \"video\")] | last | $1 | values"; }

# start_music: another program's, until stop_music. That sets $underruns, as PipeWire counts them.
# Those before it is first seen playing are left out: a cycle may come while the program is still starting.
start_music() {
	"${IN_SESSION[@]}" pw-play /tmp/film-music.ogg &
	music_pid=$!
	require eventually 30 is_music_playing
	underruns=$(count_underruns)
	pause 1
}

stop_music() {
	underruns=$(($(count_underruns) - underruns))
	end_job "$music_pid"
}

# pw-top's first table has no figures yet.
sound_table() { "${IN_SESSION[@]}" pw-top -b -n 2 | awk '/QUANT/ { tables++ } tables == 2'; }
is_music_playing() { sound_table | grep -q '^R.*pw-play'; }
count_underruns() { sound_table | awk '$NF == "pw-play" { print $9 }'; }

# Firefox takes minutes to start beside a crowd, so one stays open. Its page plays the film whenever a script appears.
start_browser() {
	local home=/tmp/home/firefox
	install -d -o 1000 -g 1000 $home
	printf 'user_pref(%s);\n' '"media.autoplay.default", 0' '"browser.dom.window.dump.enabled", true' \
		'"datareporting.policy.dataSubmissionEnabled", false' '"browser.aboutwelcome.enabled", false' \
		'"browser.shell.checkDefaultBrowser", false' '"browser.startup.homepage_override.mstone", "ignore"' \
		'"termsofuse.bypassNotification", true' '"browser.preonboarding.enabled", false' \
		'"toolkit.telemetry.reportingpolicy.firstRun", false' '"dom.ipc.processPrelaunch.enabled", false' >$home/user.js
	cp /grace/tests/lab/film.html /tmp
	"${IN_SESSION[@]}" firefox-esr --profile $home --kiosk file:///tmp/film.html >/tmp/browser.log 2>>/tmp/players.log &
	browser_pid=$!
	require eventually 300 grep -q '^ready' /tmp/browser.log
	pause 10
}

stop_browser() { end_job "$browser_pid"; }

# browse FILM: plays it there, and prints "frames 360 dropped 3" as the browser counts them.
browse() {
	local number=$(($(grep -c '^frames' /tmp/browser.log) + 1)) limit_s=$((SECONDS + 120))
	echo "play('file://$1')" >/tmp/next.js && mv /tmp/next.js /tmp/play-$number.js
	until (($(grep -c '^frames' /tmp/browser.log) == number)); do
		((SECONDS < limit_s)) || return 1
		pause 0.25
	done
	tail -n 1 /tmp/browser.log
}

# play_with_controls SECONDS...: mpv pauses for each, seeks, and goes on to films of other rates. See controls.lua.
play_with_controls() {
	cp /grace/tests/lab/controls.lua /tmp
	PLAY_S=300 play mpv /tmp/film-30.mp4 --script=/tmp/controls.lua "--script-opts=pauses=$*" /tmp/film-{24,60}.mp4
}
