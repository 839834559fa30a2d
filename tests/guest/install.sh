# SPDX-License-Identifier: GPL-2.0-only
# lab: -S -B -p m1-p -t 1800
# prepare: tests/lab/videos
# prepare: tests/lab/installs
# prepare: tests/lab/registry
# kernels: stock
# shellcheck shell=bash
# Each way of installing GRACE does its main job, with the checkout out of sight.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh
cd / || exit
cp /lab/videos/small.mpg /tmp/film.mpg
cp /lab/videos/plugins/even.mp4 /tmp
install -o 1000 /lab/gstreamer.bin /tmp
mount -t tmpfs none /grace
mount -t tmpfs none /build

settings() { grep -r . /sys/devices/system/cpu/cpufreq/policy*/scaling_{governor,min_freq,max_freq}; }

start_playing() {
	check "$1: the service starts" systemctl start graced
	check "$1: the scheduler is attached" attached
	require grep -qx schedutil /sys/devices/system/cpu/cpufreq/policy0/scaling_governor
	"${AS_USER[@]}" grace-player --no-display --loop --exit-if-refused /tmp/film.mpg >/dev/null &
	player_pid=$!
	check "$1: a user's player is admitted" \
		eventually 20 status_is '.tasks[0] | .uid == 1000 and .state == "reserved" and .jobs > 25'
	says "$1: the user sees it" 'player-mpeg2video' "${AS_USER[@]}" gracectl status
}

# offers_levels NAME COMMAND...: a user's player, with no word of the plugin on its command line.
offers_levels() {
	"${AS_USER[@]}" env HOME=/tmp GST_REGISTRY=/tmp/gstreamer.bin "${@:2}" &
	check "deb: $1 offers its levels" eventually 60 status_is \
		".tasks[] | select(.name == \"$1\") | .uid == 1000 and .level == \"full\" and .queue == 8 and .jobs > 5"
	end_job $!
}

# Nothing is left behind, and the player has outlived its scheduler.
check_gone() {
	check "$1: the CPU is handed back" detached
	check "$1: no setting is changed" same "$(settings)" "$settings_before"
	kill "$player_pid"
	check "$1: the player ends well" wait "$player_pid"
}

# Not the governor that graced wants, so that there is something to restore.
echo performance >/sys/devices/system/cpu/cpufreq/policy0/scaling_governor
settings_before=$(settings)

# The lab's root forbids packages to start and stop services, and a real machine does not.
rm -f /usr/sbin/policy-rc.d
rm -f /var/lib/man-db/auto-update # indexing every manual page takes minutes here
check "the packages install" dpkg -i /lab/installs/deb/{graced,libgrace0,libgrace-dev,grace-{examples,mpv,gstreamer}}_*.deb
check "installing starts nothing" detached
says "pkg-config finds the library" -lgrace pkg-config --libs grace
start_playing deb
offers_levels mpv mpv --really-quiet --vo=null --loop /tmp/film.mpg
offers_levels gst-launch-1.0 gst-launch-1.0 -q playbin uri=file:///tmp/even.mp4 'video-sink=fakesink sync=true'
systemctl stop graced
check_gone deb
start_playing "deb, again"
require test -d /etc/graced -a -d /var/lib/graced -a -S /run/graced/socket
check "the packages are purged" dpkg --purge graced grace-{examples,mpv,gstreamer} libgrace-dev libgrace0
check_gone purge
check "purge: no file is left" test -z "$(ls -d /etc/graced /var/lib/graced /run/graced/socket /etc/mpv/scripts 2>/dev/null)"

for way in clone dist; do
	cp -a "/lab/installs/$way/." /
	hash -r
	ldconfig
	systemctl daemon-reload
	check "$way: mpv will load the plugin" test -f /etc/mpv/scripts/grace.so
	start_playing $way
	systemctl stop graced
	check_gone $way
	systemctl stop graced.socket
	(cd "/lab/installs/$way" && find . ! -type d -printf '/%P\0') | xargs -0 rm
done
finish
