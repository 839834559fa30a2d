-- SPDX-License-Identifier: GPL-2.0-only
-- Prints how far mpv got in each film, and the frames that it dropped for being late.
mp.add_hook("on_unload", 50, function()
	io.write(string.format("reached %.2f dropped %d\n", mp.get_property_number("time-pos", 0),
		mp.get_property_number("frame-drop-count", 0) + mp.get_property_number("decoder-frame-drop-count", 0)))
	io.flush()
end)
