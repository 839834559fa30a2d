# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# desktop-guest.sh PLAYER [demo]: one player's part of ./dev bench desktop. The demo plays $OUT/film.mp4, and less.
# shellcheck source=tests/lab/versus.sh
. /grace/tests/lab/versus.sh
# shellcheck source=tests/lab/desktop.sh
. /grace/tests/lab/desktop.sh
player=$1 demo=${2:-} film=30
[ ! -f "$OUT/film.mp4" ] || install -m 644 "$OUT/film.mp4" /tmp/film-30.mp4
# It converts and composites in software here, which a full-sized film would make two CPUs' work.
[ "$player" != firefox ] || film=small-24

# watch COMPANY
watch() {
	watch_film "$player" $film
	echo "run $player $1 $scheduler $shown $shown_later $spent_mj"
}

# tells_truth FPS
tells_truth() {
	near "$player at $1 frames a second: the rate" "1e9 / $(last_played .period_ns)" "$1" 0.01
	if [ -z "$(last_played .missed)" ]; then
		check "$player at $1 frames a second: only the browser's misses are unknown" test "$player" = firefox
	else
		holds "$player at $1 frames a second: the misses" "($(last_played '100 * .missed / .frames') - (100 - $shown))^2 <= 3^2"
	fi
}

alone() {
	watch alone
	at_most "$player alone: energy" "$spent_mj" 1
	! under_graced || [ -n "$demo" ] || tells_truth "${film#small-}"
}

build() {
	spawn . "${AS_OTHER[@]}" load of=make n=16 work_us=50000
	watch build
}

hogs() {
	start_hogs 40
	watch hogs
	stop_hogs
	if [ "$player" = firefox ]; then
		at_most "firefox beside 40 hogs: frames dropped, by its own count" "$(field dropped <<<"$said")" 0.5
	else
		reaches "$player beside 40 hogs: shown" "$shown" 85
		reaches "$player beside 40 hogs: shown after 2 s" "$shown_later" 95
	fi
}

rates() {
	local fps
	under_graced && [ "$player" != firefox ] || return 0
	for fps in 24 60; do
		watch_film "$player" $fps
		tells_truth $fps
	done
}

start_sound 1024
if [ "$player" = vlc ]; then start_screen --xwayland; else start_screen; fi
[ "$player" != firefox ] || start_browser
warm_up "$player"
if [ -n "$demo" ]; then
	under_both alone build
	"${AS_USER[@]}" gracectl history >"$OUT/history"
else
	under_both alone rates build hogs
fi
finish
