-- Everyone may talk, and the audio drops to GSM when a relay cannot carry it.

local duty = require "duty"

ct.media(function(s) return { talk = ct.anyone } end)

require("business").offer("majority")

-- Anyone on a network can claim to be a relay, so what follows from pressure
-- without a vote should be harmless, and easy to undo.
ct.poll {
  label  = "Save Bandwidth",
  hidden = true,
  notify = "A relay is short of bandwidth, so the audio is now GSM",
  set    = { audio = "gsm 4" },
}

local pressed = false
local look = duty.start("Save Bandwidth", function(s) return pressed and s.audio ~= "gsm 4" end)

ct.on("pressure", function(s, _, dropped)
  if dropped == "video" then return end
  pressed = true
  ct.after(5, function() pressed = false end)
  look(s)
end)
