-- SPDX-License-Identifier: GPL-2.0-only
-- For mpv: pauses for each of the given times, seeks twice, and goes through its playlist. It plays for a moment after
-- each step, and prints the frames that were dropped since it, as in "pause-15 0".
local PLAY_S = 1
local steps, dropped_before = {}, 0

local function dropped()
	return mp.get_property_number("frame-drop-count", 0) + mp.get_property_number("decoder-frame-drop-count", 0)
end

local function take(number)
	local step = steps[number]
	if not step then
		return mp.command("quit")
	end
	dropped_before = dropped()
	step.act(function()
		mp.add_timeout(PLAY_S, function()
			io.write(step.name, " ", dropped() - dropped_before, "\n")
			take(number + 1)
		end)
	end)
end

local function on_restart(go_on)
	local function once()
		mp.unregister_event(once)
		go_on()
	end
	mp.register_event("playback-restart", once)
end

-- mpv counts from 0 again after each of these.
local function add_jump(name, command)
	table.insert(steps, { name = name, act = function(go_on)
		dropped_before = 0
		on_restart(go_on)
		mp.command(command)
	end })
end

for seconds in mp.get_opt("pauses"):gmatch("%d+") do
	table.insert(steps, { name = "pause-" .. seconds, act = function(go_on)
		mp.set_property_bool("pause", true)
		mp.add_timeout(tonumber(seconds), function()
			mp.set_property_bool("pause", false)
			go_on()
		end)
	end })
end
add_jump("seek-1", "seek 3 exact")
add_jump("seek-2", "seek -5 keyframes")
add_jump("film-2", "playlist-next")
add_jump("film-3", "playlist-next")
on_restart(function() mp.add_timeout(1.5, function() take(1) end) end)
